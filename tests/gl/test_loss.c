/* SPDX-License-Identifier: MIT */

/* What a program sees when the renderer dies, and when it is only slow. */
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include "renderer.h"
#include "scene.h"

static const record two[] = {{3, 1, 10, 0, 0}, {2, 2, 40, 5, 1}};

static void
open_context(bool robust)
{
   EGLContext context =
      glutil_try_context(GLUTIL_COMPAT, EGL_NO_CONTEXT, robust ? glutil_reports_loss : NULL);
   assert_non_null(context);
   glutil_make_current(context);
   scene_create(GL_UNSIGNED_INT);
}

static void
draw_with_every_call(void)
{
   for (enum call call = 0; call < CALL_COUNT; call++)
      scene_draw((struct draws){call, GL_POINTS, GL_UNSIGNED_INT, two, 2, WRITTEN_BY_GPU});
}

static void
a_reset_is_reported_and_a_new_context_draws(void **state)
{
   for (unsigned round = 0; round < 3; round++) {
      renderer_start();
      open_context(true);
      scene_read_parameters();
      draw_with_every_call();
      scene_check();
      assert_int_equal(glGetGraphicsResetStatus(), GL_NO_ERROR);

      draw_with_every_call();
      renderer_kill();
      assert_int_equal(glGetGraphicsResetStatus(), GL_UNKNOWN_CONTEXT_RESET);
      glDrawArrays(GL_POINTS, 0, 1);
      assert_gl_error(GL_CONTEXT_LOST);
      assert_null(glutil_try_context(GLUTIL_COMPAT, EGL_NO_CONTEXT, NULL));
      glutil_close_lost_context();
   }
}

/* Most programs never ask for the status, and go on calling. */
static void
waits_return_and_mappings_stay(void **state)
{
   GLuint query, buffer, result = 0;
   renderer_start();
   open_context(false);
   uint32_t *mapping = glutil_coherent_buffer(GL_COPY_READ_BUFFER, 1 << 20, &buffer);
   mapping[1000] = 7;

   glGenQueries(1, &query);
   glBeginQuery(GL_SAMPLES_PASSED, query);
   draw_with_every_call();
   glEndQuery(GL_SAMPLES_PASSED);
   renderer_kill();

   GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
   assert_in_range(glClientWaitSync(fence, GL_SYNC_FLUSH_COMMANDS_BIT, GL_TIMEOUT_IGNORED),
                   GL_ALREADY_SIGNALED, GL_CONDITION_SATISFIED);
   glGetQueryObjectuiv(query, GL_QUERY_RESULT_AVAILABLE, &result);
   assert_true(result);

   mapping[0] = 1;
   draw_with_every_call();
   glReadPixels(0, 0, 1, 1, GL_RGBA, GL_FLOAT, (float[4]){0});
   glFinish();
   assert_int_equal(mapping[0] + mapping[1000], 8);
   glDeleteSync(fence);
   glutil_close_context();
}

static void
a_new_context_leaves_the_old_ones_mappings_alone(void **state)
{
   GLuint buffer;
   renderer_start();
   open_context(false);
   EGLContext old = eglGetCurrentContext();
   uint32_t *mapping = glutil_coherent_buffer(GL_COPY_WRITE_BUFFER, 64, &buffer);
   mapping[1] = 7;
   glutil_buffer(GL_COPY_READ_BUFFER, 4, &(uint32_t){1});
   glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_COPY_WRITE_BUFFER, 0, 0, 4);
   glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_COPY_WRITE_BUFFER, 0, 8, 4);
   glFlush();
   renderer_kill();

   renderer_start();
   open_context(false);
   glFinish();
   assert_int_equal(mapping[1], 7);
   eglDestroyContext(eglGetCurrentDisplay(), old);
   glutil_close_context();
   renderer_kill();
}

static void *
resume_later(void *renderer)
{
   sleep(2);
   kill(*(pid_t *)renderer, SIGCONT);
   return NULL;
}

static void
a_slow_host_is_not_a_lost_one(void **state)
{
   pthread_t waker;
   pid_t renderer = renderer_start();
   open_context(true);

   kill(renderer, SIGSTOP);
   pthread_create(&waker, NULL, resume_later, &renderer);
   draw_with_every_call();
   scene_check();
   pthread_join(waker, NULL);

   assert_int_equal(glGetGraphicsResetStatus(), GL_NO_ERROR);
   glutil_close_context();
   renderer_kill();
}

/* A wait would never end, so the alarm fails the test. */
static void
making_resources_does_not_wait(void **state)
{
   enum { FEW = 8, MANY = 200, PATIENCE_SECONDS = 60 };
   GLuint textures[MANY];
   const pid_t renderer = renderer_start();
   open_context(true);
   glFinish();

   kill(renderer, SIGSTOP);
   alarm(PATIENCE_SECONDS);
   glCreateTextures(GL_TEXTURE_2D, MANY, textures);
   for (GLsizei i = 0; i < MANY; i++) {
      if (i == FEW)
         kill(renderer, SIGCONT);
      glTextureStorage2D(textures[i], 1, GL_RGBA8, 1 + i, 1);
      glutil_buffer(GL_COPY_READ_BUFFER, 1000 + i, NULL);
   }
   alarm(0);

   draw_with_every_call();
   scene_check();
   glutil_close_context();
   renderer_kill();
}

int
main(int argc, char **argv)
{
   ADD_TEST(a_reset_is_reported_and_a_new_context_draws);
   ADD_TEST(waits_return_and_mappings_stay);
   ADD_TEST(a_new_context_leaves_the_old_ones_mappings_alone);
   ADD_TEST(a_slow_host_is_not_a_lost_one);

   /* Renderer 0.10 reads back through each resource's own memory, which has to be waited for. */
   if (setting("MYDRV_TEST_NEW_RENDERER", false))
      ADD_TEST(making_resources_does_not_wait);
   return run_added_tests(argc, argv);
}
