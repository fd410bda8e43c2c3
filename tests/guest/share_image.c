/* SPDX-License-Identifier: MIT */

/* share-image LAUNCHER...: draws to an image, and hands it and a fence as
 * descriptors to a copy of itself, which LAUNCHER may put on another driver.
 * Each side must see what the other drew.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "glutil.h"

enum { SIDE = 64, MOST_LAUNCHER_WORDS = 16, IMAGE_FD = 100, FENCE_FD };
enum { RED = 0xff, GREEN = 0xff00 };

static void
paint(uint32_t color)
{
   glClearColor(color == RED, color == GREEN, 0, 0);
   glClear(GL_COLOR_BUFFER_BIT);
}

static void
expect(const char *who, uint32_t color)
{
   static uint32_t pixels[SIDE * SIDE];
   glReadPixels(0, 0, SIDE, SIDE, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
   for (size_t i = 0; i < COUNT_OF(pixels); i++) {
      if (pixels[i] != color)
         glutil_die("the %s sees %#x instead of %#x", who, pixels[i], color);
   }
   printf("%s: %s\n", who, glGetString(GL_RENDERER));
}

static GLuint
attach_new_texture(void)
{
   GLuint framebuffer, texture;
   glGenFramebuffers(1, &framebuffer);
   glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
   glGenTextures(1, &texture);
   glBindTexture(GL_TEXTURE_2D, texture);
   glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, texture, 0);
   return texture;
}

static void
import(EGLint fourcc, EGLint stride)
{
   EGLDisplay display = eglGetCurrentDisplay();
   const EGLint layout[][2] = {
      {EGL_WIDTH, SIDE},
      {EGL_HEIGHT, SIDE},
      {EGL_LINUX_DRM_FOURCC_EXT, fourcc},
      {EGL_DMA_BUF_PLANE0_FD_EXT, IMAGE_FD},
      {EGL_DMA_BUF_PLANE0_OFFSET_EXT, 0},
      {EGL_DMA_BUF_PLANE0_PITCH_EXT, stride},
      {EGL_NONE},
   };
   EGLImageKHR image = eglCreateImageKHR(display, EGL_NO_CONTEXT, EGL_LINUX_DMA_BUF_EXT, NULL,
                                         (const EGLint *)layout);
   EGLSyncKHR fence =
      eglCreateSyncKHR(display, EGL_SYNC_NATIVE_FENCE_ANDROID,
                       (EGLint[]){EGL_SYNC_NATIVE_FENCE_FD_ANDROID, FENCE_FD, EGL_NONE});
   if (!image || !fence || !eglWaitSyncKHR(display, fence, 0))
      glutil_die("cannot import the image or the fence: EGL error %#x", eglGetError());

   attach_new_texture();
   glEGLImageTargetTexture2DOES(GL_TEXTURE_2D, image);
   expect("importer", RED);
   paint(GREEN);
   glFinish();
}

static void
run_importer(char **launcher, int count, char *self, int fourcc, EGLint stride)
{
   char numbers[2][16], *command[MOST_LAUNCHER_WORDS + 5];
   if (count > MOST_LAUNCHER_WORDS)
      glutil_die("the launcher has more than %d words", MOST_LAUNCHER_WORDS);
   snprintf(numbers[0], sizeof(numbers[0]), "%d", fourcc);
   snprintf(numbers[1], sizeof(numbers[1]), "%d", stride);
   memcpy(command, launcher, count * sizeof(char *));
   memcpy(command + count, (char *[]){self, "--import", numbers[0], numbers[1], NULL},
          5 * sizeof(char *));

   const pid_t child = fork();
   if (!child) {
      execvp(command[0], command);
      _exit(127);
   }
   int status;
   if (child < 0 || waitpid(child, &status, 0) != child || status)
      glutil_die("the importer failed");
}

static void export(char **launcher, int count, char *self)
{
   EGLDisplay display = eglGetCurrentDisplay();
   const GLuint texture = attach_new_texture();
   glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, SIDE, SIDE);
   EGLImageKHR image = eglCreateImageKHR(display, eglGetCurrentContext(), EGL_GL_TEXTURE_2D_KHR,
                                         (EGLClientBuffer)(uintptr_t)texture, NULL);
   int fourcc, fd;
   EGLint stride;
   if (!image || !eglExportDMABUFImageQueryMESA(display, image, &fourcc, NULL, NULL) ||
       !eglExportDMABUFImageMESA(display, image, &fd, &stride, NULL))
      glutil_die("cannot export the image: EGL error %#x", eglGetError());

   paint(RED);
   EGLSyncKHR fence = eglCreateSyncKHR(display, EGL_SYNC_NATIVE_FENCE_ANDROID, NULL);
   glFlush();
   if (dup2(fd, IMAGE_FD) < 0 || dup2(eglDupNativeFenceFDANDROID(display, fence), FENCE_FD) < 0)
      glutil_die("cannot export the fence: EGL error %#x", eglGetError());

   run_importer(launcher, count, self, fourcc, stride);
   expect("exporter", GREEN);
}

int
main(int argc, char **argv)
{
   glutil_open_context(GLUTIL_ES);
   if (argc == 4 && !strcmp(argv[1], "--import"))
      import(atoi(argv[2]), atoi(argv[3]));
   else
      export(argv + 1, argc - 1, argv[0]);
   return 0;
}
