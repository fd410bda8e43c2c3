/* SPDX-License-Identifier: MIT */

/* Queries, conditions and fences. */
#include <string.h>
#include <unistd.h>

#include "probe.h"

static void
a_fence_is_signalled_while_drawing_goes_on(void **state)
{
   glutil_open_context(GLUTIL_COMPAT);
   glutil_framebuffer(GL_RGBA32F, 1024, 1024);
   glRectf(-1, -1, 1, 1);
   GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);

   for (int frames = 0; glClientWaitSync(fence, 0, 0) == GL_TIMEOUT_EXPIRED; frames++) {
      assert_in_range(frames, 0, 5000);
      glRectf(-1, -1, 1, 1);
      glFlush();
   }
   glDeleteSync(fence);
   glutil_close_context();
}

static void
a_converting_blit_is_conditional(void **state)
{
   GLuint source, query;
   const GLuint target = open_with_shader("void main() { discard; }");
   glCreateFramebuffers(1, &source);
   glNamedFramebufferTexture(source, GL_COLOR_ATTACHMENT0, mipmapped(GL_RGB8, 0), 0);
   glGenQueries(1, &query);
   glBeginQuery(GL_ANY_SAMPLES_PASSED, query);
   glDrawArrays(GL_POINTS, 0, 1);
   glEndQuery(GL_ANY_SAMPLES_PASSED);

   glBeginConditionalRender(query, GL_QUERY_WAIT);
   glBlitNamedFramebuffer(source, target, 0, 0, 2, 2, 0, 0, 1, 1, GL_COLOR_BUFFER_BIT, GL_LINEAR);
   glEndConditionalRender();
   assert_int_equal(first_pixel(), 0);
   glutil_close_context();
}

static void
the_query_of_a_condition_may_be_deleted(void **state)
{
   GLuint query;
   glutil_open_context(GLUTIL_COMPAT);
   glutil_framebuffer(GL_RGBA8, 4, 4);
   glGenQueries(1, &query);
   glBeginQuery(GL_SAMPLES_PASSED, query);
   glRectf(0, 0, 1, 1);
   glEndQuery(GL_SAMPLES_PASSED);

   glBeginConditionalRender(query, GL_QUERY_WAIT);
   glBeginQuery(GL_SAMPLES_PASSED, query);
   glEndQuery(GL_SAMPLES_PASSED);
   glCopyTexImage2D(GL_TEXTURE_2D, 0, GL_RGB8, 0, 0, 4, 4, 0);
   glDeleteQueries(1, &query);
   glRectf(0, 0, 1, 1);
   glEndConditionalRender();
   assert_context_works();
}

/* More than the host is left to keep. QUERIES sets their number. */
static void
many_queries_keep_their_results(void **state)
{
   const GLsizei count = (GLsizei)setting("QUERIES", 9000);
   GLuint *queries = malloc(count * sizeof(*queries));
   open_with_shader("void main() { c = vec4(1); }");
   glGenQueries(count, queries);
   for (GLsizei i = 0; i < count; i++) {
      glBeginQuery(GL_PRIMITIVES_GENERATED, queries[i]);
      glDrawArrays(GL_POINTS, 0, 1 + i % 3);
      glEndQuery(GL_PRIMITIVES_GENERATED);
   }
   for (GLsizei i = 0; i < count; i++)
      assert_int_equal(result_of(queries[i]), 1 + i % 3);
   glDeleteQueries(count, queries);
   free(queries);
   assert_context_works();
}

static void
a_polled_query_becomes_available(void **state)
{
   GLuint query, available = 0;
   open_with_shader("void main() { c = vec4(1); }");
   glGenQueries(1, &query);
   glBeginQuery(GL_PRIMITIVES_GENERATED, query);
   glDrawArrays(GL_POINTS, 0, 2);
   glEndQuery(GL_PRIMITIVES_GENERATED);
   for (int polls = 0; !available; polls++, usleep(1000)) {
      assert_in_range(polls, 0, 60000);
      glGetQueryObjectuiv(query, GL_QUERY_RESULT_AVAILABLE, &available);
   }
   assert_int_equal(result_of(query), 2);
   glutil_close_context();
}

static void
count_message(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length,
              const GLchar *text, const void *count)
{
   *(unsigned *)count += strstr(text, "hard edges") != NULL;
}

static void
each_context_gets_a_warning_once(void **state)
{
   for (unsigned round = 0; round < 2; round++) {
      unsigned count = 0;
      glutil_make_current(glutil_try_context(GLUTIL_COMPAT, EGL_NO_CONTEXT,
                                             (EGLint[]){EGL_CONTEXT_OPENGL_DEBUG, EGL_TRUE}));
      require_virtio();
      glEnable(GL_DEBUG_OUTPUT_SYNCHRONOUS);
      glDebugMessageCallback(count_message, &count);
      glutil_framebuffer(GL_RGBA8, 4, 4);
      glEnable(GL_POINT_SMOOTH);
      for (unsigned i = 0; i < 3; i++) {
         glPointSize((float)i + 2);
         glBegin(GL_POINTS);
         glVertex2f(0, 0);
         glEnd();
      }
      glFinish();
      assert_int_equal(count, 1);
      glutil_close_context();
   }
}

int
main(int argc, char **argv)
{
   ADD_TEST(a_fence_is_signalled_while_drawing_goes_on);
   ADD_TEST(a_converting_blit_is_conditional);
   ADD_TEST(the_query_of_a_condition_may_be_deleted);
   ADD_TEST(many_queries_keep_their_results);
   ADD_TEST(a_polled_query_becomes_available);
   ADD_TEST(each_context_gets_a_warning_once);
   return run_added_tests(argc, argv);
}
