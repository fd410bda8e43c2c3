/* SPDX-License-Identifier: MIT */

/* scenes NAME: in one submission, one unit of the GPU uses what another has written.
 *
 * Each ends with a green picture, and exits with 1 if it is not.
 */
#include <string.h>

#include "glutil.h"

enum { SIDE = 16 };

#define HEAD "#version 430\n"
#define COVERING_TRIANGLE                                                                          \
   "void main() { gl_Position = vec4(gl_VertexID % 2 * 4 - 1, gl_VertexID / 2 * 4 - 1, 0, 1); }"
#define FRAGMENT(declarations, color)                                                              \
   declarations "out vec4 color; void main() { color = " color "; }"
#define GREEN "vec4(0, 1, 0, 1)"

static GLuint picture;

static void
use(struct glutil_sources sources)
{
   sources.head = HEAD;
   glUseProgram(glutil_program(&sources));
}

static void
cover(const char *fragment)
{
   use((struct glutil_sources){.vertex = COVERING_TRIANGLE, .fragment = fragment});
   glDrawArrays(GL_TRIANGLES, 0, 3);
}

static void
render_to(GLenum target, GLenum attachment, GLenum format)
{
   GLuint texture, framebuffer;
   glGenTextures(1, &texture);
   glBindTexture(target, texture);
   if (target == GL_TEXTURE_2D)
      glTexStorage2D(target, 1, format, SIDE, SIDE);
   else
      glTexStorage2DMultisample(target, 4, format, SIDE, SIDE, GL_TRUE);

   glGenFramebuffers(1, &framebuffer);
   glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
   glFramebufferTexture(GL_FRAMEBUFFER, attachment, texture, 0);
   glEnable(GL_DEPTH_TEST);
   glDepthFunc(GL_ALWAYS);
   cover(FRAGMENT("", GREEN));
   glBindFramebuffer(GL_FRAMEBUFFER, picture);
}

static void
color_texture(void)
{
   render_to(GL_TEXTURE_2D, GL_COLOR_ATTACHMENT0, GL_RGBA8);
   cover(FRAGMENT("uniform sampler2D t;", "texelFetch(t, ivec2(3), 0)"));
}

static void
depth_texture(void)
{
   render_to(GL_TEXTURE_2D, GL_DEPTH_ATTACHMENT, GL_DEPTH_COMPONENT32F);
   cover(FRAGMENT("uniform sampler2D t;", "vec4(0, 2 * texelFetch(t, ivec2(3), 0).x, 0, 1)"));
}

static void
samples(void)
{
   render_to(GL_TEXTURE_2D_MULTISAMPLE, GL_COLOR_ATTACHMENT0, GL_RGBA8);
   cover(FRAGMENT("uniform sampler2DMS t;", "texelFetch(t, ivec2(3), 2)"));
}

static GLuint
storage(void)
{
   const GLuint buffer = glutil_buffer(GL_SHADER_STORAGE_BUFFER, 64, NULL);
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffer);
   return buffer;
}

static void
computed_records(void)
{
   glBindBuffer(GL_DRAW_INDIRECT_BUFFER, storage());
   glutil_buffer(GL_ELEMENT_ARRAY_BUFFER, 12, (GLuint[]){0, 1, 2});
   use((struct glutil_sources){
      .compute =
         "layout(local_size_x = 10) in; layout(std430) buffer b { uint words[]; };"
         "shared uint values[10];"
         "void main() { uint i = gl_LocalInvocationIndex;"
         "   values[9 - i] = i == 9 ? 3 : i == 8 ? 1 : 0; barrier(); words[i] = values[i]; }"});
   glDispatchCompute(1, 1, 1);
   glMemoryBarrier(GL_COMMAND_BARRIER_BIT);

   use((struct glutil_sources){.vertex = COVERING_TRIANGLE, .fragment = FRAGMENT("", GREEN)});
   glMultiDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_INT, NULL, 2, 0);
}

static void
stored_uniforms(void)
{
   glBindBufferBase(GL_UNIFORM_BUFFER, 0, storage());
   cover(FRAGMENT("buffer b { vec4 value; };", "0 * (value = " GREEN ")"));
   glMemoryBarrier(GL_UNIFORM_BARRIER_BIT);
   cover(FRAGMENT("uniform u { vec4 value; };", "value"));
}

static void
draw_vertices_from(GLuint buffer)
{
   glBindBuffer(GL_ARRAY_BUFFER, buffer);
   glVertexAttribPointer(0, 4, GL_FLOAT, GL_FALSE, 0, NULL);
   glEnableVertexAttribArray(0);
   use((struct glutil_sources){.vertex = "in vec4 at; void main() { gl_Position = at; }",
                               .fragment = FRAGMENT("", GREEN)});
   glDrawArrays(GL_TRIANGLES, 0, 3);
}

static void
captured_vertices(void)
{
   const GLuint buffer = glutil_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, 48, NULL);
   glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, buffer);
   use((struct glutil_sources){
      .vertex = COVERING_TRIANGLE, .fragment = FRAGMENT("", "vec4(1)"), .captured = "gl_Position"});
   glBeginTransformFeedback(GL_TRIANGLES);
   glDrawArrays(GL_TRIANGLES, 0, 3);
   glEndTransformFeedback();
   draw_vertices_from(buffer);
}

/* The copy overwrites what the first draw reads, and the second draw reads the copy. */
static void
copied_vertices(void)
{
   static const float nothing[12], triangle[12] = {-1, -1, 0, 1, 3, -1, 0, 1, -1, 3, 0, 1};
   const GLuint buffer = glutil_buffer(GL_COPY_WRITE_BUFFER, sizeof(nothing), nothing);
   glutil_buffer(GL_COPY_READ_BUFFER, sizeof(triangle), triangle);
   draw_vertices_from(buffer);
   glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_COPY_WRITE_BUFFER, 0, 0, sizeof(triangle));
   draw_vertices_from(buffer);
}

static void
two_formats(void)
{
   picture = glutil_framebuffer(GL_SRGB8_ALPHA8, SIDE, SIDE);
   cover(FRAGMENT("", GREEN));
   glEnable(GL_FRAMEBUFFER_SRGB);
   glDrawArrays(GL_TRIANGLES, 0, 3);
}

static void
sample_locations(void)
{
   GLuint framebuffer, depth;
   glCreateRenderbuffers(1, &depth);
   glNamedRenderbufferStorageMultisample(depth, 4, GL_DEPTH_COMPONENT32F, SIDE, SIDE);
   glGenFramebuffers(1, &framebuffer);
   glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_DEPTH_ATTACHMENT, GL_RENDERBUFFER, depth);
   glEnable(GL_DEPTH_TEST);
   glDepthFunc(GL_ALWAYS);
   cover(FRAGMENT("", GREEN));
   glDepthFunc(GL_LEQUAL);
   glDisable(GL_MULTISAMPLE);
   glDrawArrays(GL_TRIANGLES, 0, 3);

   glBindFramebuffer(GL_FRAMEBUFFER, picture);
   glDrawArrays(GL_TRIANGLES, 0, 3);
}

static void
second_source(void)
{
   glEnable(GL_BLEND);
   glBlendFunc(GL_SRC1_COLOR, GL_ZERO);
   cover("layout(location = 0) out vec4 a; layout(location = 0, index = 1) out vec4 b;"
         "void main() { a = vec4(1); b = " GREEN "; }");
   glDrawArrays(GL_TRIANGLES, 0, 3); /* the submission with the most draws is recorded */
}

static const struct {
   const char *name;
   void (*draw)(void);
} scenes[] = {
   {"color-texture", color_texture},
   {"depth-texture", depth_texture},
   {"samples", samples},
   {"computed-records", computed_records},
   {"stored-uniforms", stored_uniforms},
   {"captured-vertices", captured_vertices},
   {"copied-vertices", copied_vertices},
   {"two-formats", two_formats},
   {"sample-locations", sample_locations},
   {"second-source", second_source},
};

int
main(int count, char **arguments)
{
   for (unsigned i = 0; count == 2 && i < COUNT_OF(scenes); i++) {
      if (strcmp(arguments[1], scenes[i].name) != 0)
         continue;

      glutil_open_context(GLUTIL_CORE);
      glutil_vertex_array();
      picture = glutil_framebuffer(GL_RGBA8, SIDE, SIDE);
      glFinish();
      scenes[i].draw();
      glFinish();

      uint32_t pixel = 0;
      glReadPixels(SIDE / 2, SIDE / 2, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &pixel);
      return glGetError() != GL_NO_ERROR || pixel != 0xff00ff00;
   }
   glutil_die("give the name of a scene");
}
