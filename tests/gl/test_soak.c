/* SPDX-License-Identifier: MIT */

/* Memory and descriptors level off, in the program and in the renderer.
 *
 *   FRAMES=100000 CONTEXTS=1000 test_soak
 */
#include <dirent.h>
#include <inttypes.h>
#include <limits.h>
#include <unistd.h>

#include "harness.h"
#include "renderer.h"

/* Allocators and the driver's cache may still grow by this much after the first half. */
#define SLACK_KIB 8192

struct usage {
   long kib, descriptors;
};

static pid_t renderer;
static uint64_t seed = 1;

/* The renderer closes a fence's descriptor only after it has signalled it, so the least counts. */
static long
descriptors_of(pid_t process)
{
   char path[64];
   long least = LONG_MAX;

   snprintf(path, sizeof(path), "/proc/%d/fd", process);
   for (unsigned reading = 0; reading < 20; reading++) {
      DIR *descriptors = opendir(path);
      long count = 0;
      while (readdir(descriptors))
         count++;
      closedir(descriptors);
      least = count < least ? count : least;
      usleep(5000);
   }
   return least;
}

static struct usage
usage_of(pid_t process)
{
   struct usage usage = {.descriptors = descriptors_of(process)};
   char path[64], line[128];

   snprintf(path, sizeof(path), "/proc/%d/status", process);
   FILE *status = fopen(path, "r");
   while (fgets(line, sizeof(line), status)) {
      if (!strncmp(line, "VmRSS:", 6))
         usage.kib = strtol(line + 6, NULL, 10);
   }
   fclose(status);
   return usage;
}

static void
assert_levels_off(void (*step)(void), uint64_t count)
{
   const pid_t processes[] = {getpid(), renderer};
   struct usage usage[2][COUNT_OF(processes)];

   for (unsigned half = 0; half < 2; half++) {
      for (uint64_t i = 0; i < count / 2; i++)
         step();
      glFinish();
      for (size_t i = 0; i < COUNT_OF(processes); i++)
         usage[half][i] = usage_of(processes[i]);
   }
   assert_gl_error(GL_NO_ERROR);

   for (size_t i = 0; i < COUNT_OF(processes); i++) {
      print_message("%s: %ld then %ld KiB, %ld then %ld descriptors\n", i ? "renderer" : "program",
                    usage[0][i].kib, usage[1][i].kib, usage[0][i].descriptors,
                    usage[1][i].descriptors);
      assert_in_range(usage[1][i].kib, 1, usage[0][i].kib + SLACK_KIB);
      assert_in_range(usage[1][i].descriptors, 1, usage[0][i].descriptors);
   }
}

static void
set_up_drawing(void)
{
   glutil_framebuffer(GL_RGBA8, 8, 8);
   glEnableVertexAttribArray(0);
}

static void
frame(void)
{
   static const uint8_t zeros[1 << 14];
   GLuint texture, query;
   const GLuint buffer =
      glutil_buffer(GL_ARRAY_BUFFER, 256 * (1 + glutil_random(&seed, 64)), zeros);
   glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, NULL);

   glGenTextures(1, &texture);
   glBindTexture(GL_TEXTURE_2D, texture);
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
   glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1 + (GLsizei)glutil_random(&seed, 64), 64, 0, GL_RGBA,
                GL_UNSIGNED_BYTE, zeros);
   glEnable(GL_TEXTURE_2D);

   glGenQueries(1, &query);
   glBeginQuery(GL_SAMPLES_PASSED, query);
   for (GLint i = 0; i < 16; i++)
      glDrawArrays(GL_TRIANGLES, i, 3);
   glEndQuery(GL_SAMPLES_PASSED);
   glDeleteSync(glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0));

   glDeleteQueries(1, &query);
   glDeleteTextures(1, &texture);
   glDeleteBuffers(1, &buffer);
   glFlush();
}

static void
short_lived_context(void)
{
   EGLContext lasting = eglGetCurrentContext();
   glutil_open_context(GLUTIL_COMPAT);
   set_up_drawing();
   frame();
   glutil_close_context();
   glutil_make_current(lasting);
}

static void
frames_level_off(void **state)
{
   assert_levels_off(frame, setting("FRAMES", 6000));
}

static void
contexts_level_off(void **state)
{
   assert_levels_off(short_lived_context, setting("CONTEXTS", 60));
}

int
main(int argc, char **argv)
{
   renderer = renderer_start();
   glutil_open_context(GLUTIL_COMPAT);
   set_up_drawing();
   ADD_TEST(frames_level_off);
   ADD_TEST(contexts_level_off);
   return run_added_tests(argc, argv);
}
