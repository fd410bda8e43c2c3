/* SPDX-License-Identifier: MIT */
#include "glutil.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

void
glutil_die(const char *format, ...)
{
   va_list arguments;
   va_start(arguments, format);
   fprintf(stderr, "%s: ", program_invocation_short_name);
   vfprintf(stderr, format, arguments);
   fputc('\n', stderr);
   va_end(arguments);
   exit(2);
}

const EGLint glutil_reports_loss[2] = {EGL_CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY,
                                       EGL_LOSE_CONTEXT_ON_RESET};

static EGLDisplay
display(void)
{
   return eglGetPlatformDisplayEXT(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
}

EGLContext
glutil_try_context(enum glutil_api api, EGLContext share, const EGLint *option)
{
   const EGLint attributes[] = {
      EGL_CONTEXT_MAJOR_VERSION,
      api == GLUTIL_COMPAT ? 2 : 3,
      EGL_CONTEXT_MINOR_VERSION,
      api == GLUTIL_CORE ? 2
      : api == GLUTIL_ES ? 0
                         : 1,
      option ? option[0] : EGL_NONE,
      option ? option[1] : 0,
      EGL_NONE,
   };
   if (!eglInitialize(display(), NULL, NULL) ||
       !eglBindAPI(api == GLUTIL_ES ? EGL_OPENGL_ES_API : EGL_OPENGL_API))
      return EGL_NO_CONTEXT;
   return eglCreateContext(display(), EGL_NO_CONFIG_KHR, share, attributes);
}

void
glutil_make_current(EGLContext context)
{
   if (!eglMakeCurrent(display(), EGL_NO_SURFACE, EGL_NO_SURFACE, context))
      glutil_die("cannot make the context current: EGL error %#x", eglGetError());
}

EGLContext
glutil_open_context(enum glutil_api api)
{
   EGLContext context = glutil_try_context(api, EGL_NO_CONTEXT, glutil_reports_loss);
   if (!context)
      context = glutil_try_context(api, EGL_NO_CONTEXT, NULL); /* not every driver can report one */
   if (!context)
      glutil_die("no OpenGL context: see mydrv-run --check");
   glutil_make_current(context);
   return context;
}

void
glutil_check_context(void)
{
   GLenum (*status)(void) = (GLenum(*)(void))eglGetProcAddress(
      epoxy_is_desktop_gl() ? "glGetGraphicsResetStatusARB" : "glGetGraphicsResetStatusKHR");
   glFinish();
   if (status() != GL_NO_ERROR)
      glutil_die("the context was lost");
}

void
glutil_close_context(void)
{
   glutil_check_context();
   glutil_close_lost_context();
}

void
glutil_close_lost_context(void)
{
   EGLContext context = eglGetCurrentContext();
   glutil_make_current(EGL_NO_CONTEXT);
   eglDestroyContext(display(), context);
}

GLuint
glutil_buffer(GLenum target, size_t size, const void *data)
{
   GLuint name;
   glGenBuffers(1, &name);
   glBindBuffer(target, name);
   glBufferData(target, (GLsizeiptr)size, data, GL_DYNAMIC_DRAW);
   return name;
}

void *
glutil_coherent_buffer(GLenum target, size_t size, GLuint *name)
{
   const GLbitfield access =
      GL_MAP_READ_BIT | GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
   glGenBuffers(1, name);
   glBindBuffer(target, *name);
   glBufferStorage(target, (GLsizeiptr)size, NULL, access | GL_DYNAMIC_STORAGE_BIT);
   return glMapBufferRange(target, 0, (GLsizeiptr)size, access);
}

GLuint
glutil_framebuffer(GLenum format, GLsizei width, GLsizei height)
{
   GLuint color, framebuffer;
   glGenRenderbuffers(1, &color);
   glBindRenderbuffer(GL_RENDERBUFFER, color);
   glRenderbufferStorage(GL_RENDERBUFFER, format, width, height);
   glGenFramebuffers(1, &framebuffer);
   glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, color);
   glViewport(0, 0, width, height);
   glClear(GL_COLOR_BUFFER_BIT);
   return framebuffer;
}

GLuint
glutil_vertex_array(void)
{
   GLuint name;
   glGenVertexArrays(1, &name);
   glBindVertexArray(name);
   return name;
}

void (*glutil_on_missing_glsl)(void);

static void
attach(GLuint program, GLenum stage, const char *head, const char *body)
{
   if (!body)
      return;

   char log[1024] = "";
   GLint compiled = GL_TRUE;
   const GLuint shader = glCreateShader(stage);
   if (!shader && glutil_on_missing_glsl)
      glutil_on_missing_glsl();
   glShaderSource(shader, 2, (const char *[]){head ? head : "", body}, NULL);
   glCompileShader(shader);
   glGetShaderiv(shader, GL_COMPILE_STATUS, &compiled);
   glGetShaderInfoLog(shader, sizeof(log), NULL, log);
   if (!compiled && glutil_on_missing_glsl &&
       (strstr(log, "not supported") || strstr(log, "unsupported in")))
      glutil_on_missing_glsl();
   if (!compiled)
      glutil_die("a shader does not compile: %s", log);
   glAttachShader(program, shader);
   glDeleteShader(shader);
}

GLuint
glutil_program(const struct glutil_sources *sources)
{
   const GLuint program = glCreateProgram();
   attach(program, GL_VERTEX_SHADER, sources->head, sources->vertex);
   attach(program, GL_TESS_CONTROL_SHADER, sources->head, sources->tess_control);
   attach(program, GL_TESS_EVALUATION_SHADER, sources->head, sources->tess_evaluation);
   attach(program, GL_GEOMETRY_SHADER, sources->head, sources->geometry);
   attach(program, GL_FRAGMENT_SHADER, sources->head, sources->fragment);
   attach(program, GL_COMPUTE_SHADER, sources->head, sources->compute);
   if (sources->captured)
      glTransformFeedbackVaryings(program, 1, &sources->captured, GL_INTERLEAVED_ATTRIBS);
   glLinkProgram(program);

   char log[1024] = "";
   GLint linked = GL_TRUE;
   glGetProgramiv(program, GL_LINK_STATUS, &linked);
   glGetProgramInfoLog(program, sizeof(log), NULL, log);
   if (!linked)
      glutil_die("a program does not link: %s", log);
   glUseProgram(program);
   return program;
}

#define MOST_COUNTERS 16

GLuint
glutil_start_counting(void)
{
   char group[16] = "";
   if (epoxy_has_gl_extension("GL_AMD_performance_monitor"))
      glGetPerfMonitorGroupStringAMD(0, sizeof(group) - 1, NULL, group);
   if (strcmp(group, "mydrv") != 0)
      return 0;

   GLuint monitor, counters[MOST_COUNTERS];
   GLint count;
   glGetPerfMonitorCountersAMD(0, &count, NULL, MOST_COUNTERS, counters);
   glGenPerfMonitorsAMD(1, &monitor);
   glSelectPerfMonitorCountersAMD(monitor, GL_TRUE, 0, count, counters);
   glBeginPerfMonitorAMD(monitor);
   return monitor;
}

struct glutil_counts
glutil_stop_counting(GLuint monitor)
{
   struct glutil_counts counts = {0};
   const struct {
      const char *name;
      uint64_t *value;
   } wanted[] = {
      {"draws", &counts.draws},
      {"draw-packets", &counts.draw_packets},
      {"packets", &counts.packets},
      {"uploaded-bytes", &counts.uploaded_bytes},
      {"downloaded-bytes", &counts.downloaded_bytes},
      {"flushes", &counts.flushes},
   };
   struct {
      GLuint group, counter;
      uint64_t value;
   } rows[MOST_COUNTERS];
   GLint size = 0;

   glEndPerfMonitorAMD(monitor);
   glGetPerfMonitorCounterDataAMD(monitor, GL_PERFMON_RESULT_AMD, sizeof(rows), (GLuint *)rows,
                                  &size);
   glDeletePerfMonitorsAMD(1, &monitor);
   if (!size)
      glutil_die("the driver's counters gave no result");

   for (size_t row = 0; row < size / sizeof(*rows); row++) {
      char name[32] = "";
      glGetPerfMonitorCounterStringAMD(0, rows[row].counter, sizeof(name) - 1, NULL, name);
      for (size_t i = 0; i < COUNT_OF(wanted); i++) {
         if (!strcmp(name, wanted[i].name))
            *wanted[i].value = rows[row].value;
      }
   }
   return counts;
}

/* Knuth's MMIX multiplier; only the high bits are any good. */
uint32_t
glutil_random(uint64_t *state, uint32_t limit)
{
   *state = *state * 6364136223846793005u + 1442695040888963407u;
   return (uint32_t)((*state >> 32) * limit >> 32);
}

double
glutil_seconds(void)
{
   struct timespec now;
   clock_gettime(CLOCK_MONOTONIC, &now);
   return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}
