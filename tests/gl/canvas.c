/* SPDX-License-Identifier: MIT */
#include "canvas.h"

void
open_canvas(void)
{
   GLuint depth;
   glutil_open_context(GLUTIL_COMPAT);
   glutil_framebuffer(GL_RGBA8, CANVAS, CANVAS);
   glGenRenderbuffers(1, &depth);
   glBindRenderbuffer(GL_RENDERBUFFER, depth);
   glRenderbufferStorage(GL_RENDERBUFFER, GL_DEPTH24_STENCIL8, CANVAS, CANVAS);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_DEPTH_STENCIL_ATTACHMENT, GL_RENDERBUFFER, depth);
   glClear(GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
   glOrtho(0, CANVAS, 0, CANVAS, -1, 1);
}

GLuint
use_shaders(const char *vertex, const char *geometry, const char *fragment)
{
   char with_output[4096];
   snprintf(with_output, sizeof(with_output), "%s%s",
            fragment && *fragment == '#' ? "" : "out vec4 c;",
            fragment ? fragment : "void main() { c = vec4(1); }");
   return glutil_program(&(struct glutil_sources){
      .head = "#version 330 compatibility\n",
      .vertex = vertex ? vertex : "void main() {" COVER "}",
      .geometry = geometry,
      .fragment = with_output,
   });
}

uint32_t
pixel_at(int x, int y)
{
   uint32_t pixel = 0xdeadbeef;
   glReadPixels(x, y, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &pixel);
   return pixel;
}

int
count_lit(int x, int y, int width, int height)
{
   uint32_t pixels[CANVAS * CANVAS] = {0};
   int count = 0;
   glReadPixels(x, y, width, height, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
   for (int i = 0; i < width * height; i++)
      count += (pixels[i] & 0xffffff) != 0;
   return count;
}

GLuint
plain_texture(GLenum target)
{
   GLuint texture;
   glGenTextures(1, &texture);
   glBindTexture(target, texture);
   glTexParameteri(target, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
   glTexParameteri(target, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
   return texture;
}
