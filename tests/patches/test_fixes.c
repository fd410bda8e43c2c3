/* SPDX-License-Identifier: MIT */

/* Faults of Mesa's shared code, for Mesa's own drivers. Each patch names its test and its driver.
 */
#include <epoxy/glx.h>
#include <string.h>
#include <unistd.h>

#include "harness.h"

static void
feedback_mode_has_the_base_instance(void **state)
{
   enum { SIDE = 16, BASE = 5 };
   GLfloat fed[3];

   glutil_open_context(GLUTIL_COMPAT);
   glutil_framebuffer(GL_RGBA8, SIDE, SIDE);
   glutil_program(&(struct glutil_sources){
      .head = shader_head(true),
      .vertex = "void main() { gl_Position = vec4(BASE_INSTANCE / 8.0 - 1.0, 0, 0, 1); }",
      .fragment = "out vec4 c; void main() { c = vec4(1); }",
   });
   glFeedbackBuffer(COUNT_OF(fed), GL_2D, fed);
   glRenderMode(GL_FEEDBACK);
   glDrawArraysInstancedBaseInstance(GL_POINTS, 0, 1, 1, BASE);
   assert_int_equal(glRenderMode(GL_RENDER), COUNT_OF(fed));
   assert_float_equal(fed[1], BASE, 0.01);
   glutil_close_context();
}

static unsigned
count_changes_of_vertex_buffer(const char *trace)
{
   FILE *file = fopen(trace, "r");
   char *line = NULL;
   size_t size = 0;
   unsigned long long last = 0;
   unsigned count = 0;

   assert_non_null(file);
   while (getline(&line, &size, file) > 0) {
      static const char member[] = "name='buffer.resource'><ptr>";
      const char *found = strstr(line, member);
      const unsigned long long buffer = found ? strtoull(found + strlen(member), NULL, 16) : last;
      count += buffer != last;
      last = buffer;
   }
   free(line);
   fclose(file);
   return count;
}

/* Gallium's trace driver shows what is bound. It starts with the first context. */
static void
draws_from_a_large_client_array_share_a_buffer(void **state)
{
   enum { VERTICES = 1 << 18, DRAWS = 100 };
   static GLfloat positions[VERTICES][4];
   char trace[] = "/tmp/mydrv-trace-XXXXXX";
   close(mkstemp(trace));
   setenv("GALLIUM_TRACE", trace, true);

   glutil_open_context(GLUTIL_COMPAT);
   glutil_framebuffer(GL_RGBA8, 1, 1);
   glEnableClientState(GL_VERTEX_ARRAY);
   glVertexPointer(4, GL_FLOAT, 0, positions);
   for (GLint i = 0; i < DRAWS; i++)
      glDrawArrays(GL_TRIANGLES, VERTICES / 2 + i * 1000, 3);
   glutil_close_context();

   const unsigned buffers = count_changes_of_vertex_buffer(trace);
   unlink(trace);
   assert_in_range(buffers, 1, DRAWS / 4);
}

static void
pipeline_statistics_are_offered(void **state)
{
   GLuint query, available = GL_FALSE;

   glutil_open_context(GLUTIL_CORE);
   assert_true(epoxy_has_gl_extension("GL_ARB_pipeline_statistics_query"));
   glGenQueries(1, &query);
   glBeginQuery(GL_VERTICES_SUBMITTED, query);
   glEndQuery(GL_VERTICES_SUBMITTED);
   glFinish();
   glGetQueryObjectuiv(query, GL_QUERY_RESULT_AVAILABLE, &available);
   assert_true(available);
   glutil_close_context();
}

static void
a_multisampled_pbuffer_is_read(void **state)
{
   const EGLint wanted[] = {
      EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RENDERABLE_TYPE, EGL_OPENGL_BIT, EGL_SAMPLES, 4,
      EGL_NONE,
   };
   EGLContext context = glutil_open_context(GLUTIL_COMPAT);
   EGLDisplay display = eglGetCurrentDisplay();
   EGLConfig config;
   EGLint count = 0;

   eglChooseConfig(display, wanted, &config, 1, &count);
   assert_int_equal(count, 1);
   EGLSurface surface = eglCreatePbufferSurface(
      display, config, (const EGLint[]){EGL_WIDTH, 4, EGL_HEIGHT, 4, EGL_NONE});
   assert_true(eglMakeCurrent(display, surface, surface, context));
   glDrawBuffer(GL_BACK);
   glReadBuffer(GL_BACK);
   glClearColor(0, 1, 0, 1);
   glClear(GL_COLOR_BUFFER_BIT);
   assert_int_equal(first_pixel(), 0xff00ff00);
   glutil_close_context();
}

static void
a_glx_pbuffer_with_alpha_is_flushed(void **state)
{
   Display *server = XOpenDisplay(NULL);
   int count = 0;
   assert_non_null(server);
   GLXFBConfig *configs = glXChooseFBConfig(
      server, 0, (int[]){GLX_DRAWABLE_TYPE, GLX_PBUFFER_BIT, GLX_ALPHA_SIZE, 8, None}, &count);
   GLXContext context =
      glXCreateContextAttribsARB(server, NULL, NULL, True, (int[]){GLX_SCREEN, 0, None});

   /* The X server's error ends the program. */
   for (int i = 0; i < count; i++) {
      const GLXPbuffer pbuffer = glXCreatePbuffer(
         server, configs[i], (int[]){GLX_PBUFFER_WIDTH, 4, GLX_PBUFFER_HEIGHT, 4, None});
      assert_true(glXMakeCurrent(server, pbuffer, context));
      glDrawBuffer(GL_FRONT);
      glClear(GL_COLOR_BUFFER_BIT);
      glFinish();
      XSync(server, False);
   }
   assert_int_not_equal(count, 0);
}

int
main(int argc, char **argv)
{
   ADD_TEST(draws_from_a_large_client_array_share_a_buffer);
   ADD_TEST(feedback_mode_has_the_base_instance);
   ADD_TEST(pipeline_statistics_are_offered);
   ADD_TEST(a_multisampled_pbuffer_is_read);
   ADD_TEST(a_glx_pbuffer_with_alpha_is_flushed);
   return run_added_tests(argc, argv);
}
