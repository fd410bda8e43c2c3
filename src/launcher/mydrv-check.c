/* SPDX-License-Identifier: MIT */

/* The second half of `mydrv-run --check`: opens the driver and says what it offers. */
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GL/gl.h>
#include <stdbool.h>
#include <stdio.h>

#include "mydrv/virtio_gpu_probe.h"

static bool
describe(EGLDisplay display, const char *label, EGLenum api, EGLint major, EGLint minor)
{
   const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, major, EGL_CONTEXT_MINOR_VERSION, minor,
                             EGL_NONE};
   eglBindAPI(api);
   EGLContext context = eglCreateContext(display, EGL_NO_CONFIG_KHR, EGL_NO_CONTEXT, version);
   const bool opened = context && eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, context);

   if (opened && major == 2 && api == EGL_OPENGL_API)
      printf("renderer:   %s\n", (const char *)glGetString(GL_RENDERER));
   printf("%-11s %s\n", label, opened ? (const char *)glGetString(GL_VERSION) : "none");
   eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, EGL_NO_CONTEXT);
   eglDestroyContext(display, context);
   return opened;
}

static void
mention_native_context(void)
{
   bool other_gpus;
   const int fd = mydrv_open_virtio_gpu(&other_gpus);
   if (fd < 0)
      return;
   if (mydrv_offers_native_context(fd))
      puts("default:    the device offers a native context, so mydrv-default leaves it to the "
           "distribution's driver");
   close(fd);
}

int
main(void)
{
   mention_native_context();
   fflush(stdout);

   EGLDisplay display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
   if (!eglInitialize(display, NULL, NULL))
      return 1; /* the driver has said why */

   const bool works = describe(display, "compat:", EGL_OPENGL_API, 2, 1);
   describe(display, "core:", EGL_OPENGL_API, 3, 2);
   describe(display, "es:", EGL_OPENGL_ES_API, 2, 0);
   eglTerminate(display);
   return !works;
}
