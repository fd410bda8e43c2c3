/* SPDX-License-Identifier: MIT */

/* Preloaded into a renderer on ANGLE, gives it the OpenGL ES 3.0 that ANGLE has on Metal, and
 * puts ANGLE's reason for each error into its log.
 */
#define GL_GLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <GL/glcorearb.h>
#include <stdio.h>

#define REAL(name) ((__typeof__(&(name)))eglGetProcAddress(#name))

#define EGL_CONTEXT_OPENGL_BACKWARDS_COMPATIBLE_ANGLE 0x3483

static EGLContext
create_context(EGLDisplay display, EGLConfig config, EGLContext share, const EGLint *asked)
{
   static const EGLint only_3_0[] = {EGL_CONTEXT_MAJOR_VERSION, 3,
                                     EGL_CONTEXT_OPENGL_BACKWARDS_COMPATIBLE_ANGLE, EGL_FALSE,
                                     EGL_NONE};
   return eglCreateContext(display, config, share, only_3_0);
}
__typeof__(&eglCreateContext) epoxy_eglCreateContext = create_context;

static void
report(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length, const GLchar *text,
       const void *data)
{
   if (type == GL_DEBUG_TYPE_ERROR)
      fprintf(stderr, "ANGLE: %s\n", text);
}

/* The renderer has tried out its formats, which raises errors, before it compiles a shader. */
static void
compile_with_reports(GLuint shader)
{
   REAL(glEnable)(GL_DEBUG_OUTPUT);
   ((PFNGLDEBUGMESSAGECALLBACKPROC)eglGetProcAddress("glDebugMessageCallbackKHR"))(report, NULL);
   REAL(glCompileShader)(shader);
}
__typeof__(&glCompileShader) epoxy_glCompileShader = compile_with_reports;
