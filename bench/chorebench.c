/* SPDX-License-Identifier: MIT */

/* Times one of the chores of chores.c. With no argument, lists them.
 *
 *   chorebench [CHORE [FRAMES]]
 *
 * The row gives microseconds for a frame and, under bench/counted, the renderer's counts for one.
 */
#include <stdio.h>
#include <string.h>

#include "chores.h"
#include "hostcount.h"

enum { WARM_FRAMES = 4, MOST_FRAMES = 10000 };

/* As a swap would, lets two frames be in flight. */
static void
end_frame(int number)
{
   static GLsync fences[2];
   GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0), *oldest = &fences[number % 2];
   glFlush();
   if (*oldest) {
      glClientWaitSync(*oldest, 0, UINT64_MAX);
      glDeleteSync(*oldest);
   }
   *oldest = fence;
}

static void
draw_frames(const struct chore *chore, int first, int count)
{
   for (int number = first; number < first + count; number++) {
      chore->frame(number);
      end_frame(number);
   }
   glFinish();
}

static bool
picture_is_right(const struct chore *chore)
{
   float pixel[4] = {0};
   glReadPixels(0, 0, 1, 1, GL_RGBA, GL_FLOAT, pixel);
   return pixel[0] == chore_sum && (!chore->is_right || chore->is_right()) &&
          glGetError() == GL_NO_ERROR;
}

static bool
measure(const struct chore *chore, int frames)
{
   glutil_open_context(GLUTIL_COMPAT);
   if (epoxy_gl_version() < 43)
      glutil_die("the chores need OpenGL 4.3 with the compatibility profile");
   if (chore->extension && !epoxy_has_gl_extension(chore->extension))
      glutil_die("%s needs %s", chore->name, chore->extension);

   glutil_framebuffer(GL_RGBA32F, CHORE_TARGET_SIDE, CHORE_TARGET_SIDE);
   glEnable(GL_BLEND);
   glBlendFunc(GL_ONE, GL_ONE);
   chore->prepare();
   draw_frames(chore, 0, WARM_FRAMES);

   _Atomic uint64_t *counts = map_host_counts();
   uint64_t before[HOST_COUNTS] = {0}, during[HOST_COUNTS] = {0};
   for (int i = 0; counts && i < HOST_COUNTS; i++)
      before[i] = counts[i];
   const double start = glutil_seconds();
   draw_frames(chore, WARM_FRAMES, frames);
   const double microseconds = (glutil_seconds() - start) * 1e6 / frames;
   for (int i = 0; counts && i < HOST_COUNTS; i++)
      during[i] = counts[i] - before[i];

   const bool right = picture_is_right(chore);
   glutil_check_context();
   printf("%s  wall %.1f  counts", chore->name, microseconds);
   for (int i = 0; counts && i < HOST_COUNTS; i++)
      printf(" %.2f", (double)during[i] / frames);
   printf("  %s\n", right ? "ok" : "WRONG");
   return right;
}

int
main(int argc, char **argv)
{
   const long frames = argc > 2 ? strtol(argv[2], NULL, 10) : 20;
   if (frames < 1 || frames > MOST_FRAMES)
      glutil_die("FRAMES must be from 1 to 10,000, or the sums are not exact");

   for (const struct chore *chore = chores; chore->name; chore++) {
      if (argc < 2)
         puts(chore->name);
      else if (!strcmp(argv[1], chore->name))
         return !measure(chore, (int)frames);
   }
   if (argc > 1)
      glutil_die("there is no chore '%s': with no argument, chorebench lists them", argv[1]);
   return 0;
}
