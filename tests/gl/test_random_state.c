/* SPDX-License-Identifier: MIT */

/* Changes one piece of fixed-function state between two draws, on this driver and on the
 * distribution's llvmpipe. A change on which they differ is shrunk and printed.
 *
 *   ROUNDS=100 SEED=2 test_random_state
 */
#include <math.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fixed_state.h"

/* Filters and interpolation may each round their own way. */
#define TOLERANCE (4.5f / 255)

static int reference; /* a socket: a process can load only one driver */
static struct picture got, wanted;

#define AS_REFERENCE "--reference"

static int
serve(void)
{
   open_fixed_scene();
   if (!is_llvmpipe())
      glutil_die("the reference must be llvmpipe: install libegl-mesa0");

   for (struct change change; read(STDIN_FILENO, &change, sizeof(change)) == sizeof(change);) {
      draw_change(&change, &wanted);
      if (write(STDIN_FILENO, &wanted, sizeof(wanted)) != sizeof(wanted))
         break;
   }
   _exit(0);
}

/* It starts anew, so that the paths to another build of Mesa are forgotten. */
static _Noreturn void
become_reference(int socket)
{
   unsetenv("__EGL_VENDOR_LIBRARY_FILENAMES");
   unsetenv("LD_LIBRARY_PATH");
   unsetenv("LD_PRELOAD");
   setenv("GALLIUM_DRIVER", "llvmpipe", true);
   setenv("LIBGL_ALWAYS_SOFTWARE", "true", true);
   setenv("LP_NUM_THREADS", "0", true);
   setenv("GALLIVM_PERF", "nopt", true); /* most of its time goes into compiling */

   /* An older Mesa would cut short the cache's index, which a newer host has mapped. */
   setenv("MESA_SHADER_CACHE_DISABLE", "true", true);
   dup2(socket, STDIN_FILENO);
   execl("/proc/self/exe", "test_random_state", AS_REFERENCE, NULL);
   glutil_die("cannot start the reference");
}

static pid_t
start_reference(void)
{
   int ends[2];
   assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
   fflush(NULL);
   const pid_t process = fork();
   assert_int_not_equal(process, -1);
   close(ends[!process]);
   reference = ends[!!process];
   if (!process)
      become_reference(reference);
   return process;
}

static bool
differ(const float a[4], const float b[4])
{
   bool found = false;
   for (unsigned i = 0; i < 4; i++)
      found |= !(fabsf(a[i] - b[i]) <= TOLERANCE);
   return found;
}

#define FOR_EACH_PIXEL(width)                                                                      \
   for (unsigned target = 0; target < TARGETS; target++)                                           \
      for (unsigned y = 0; y < HALF_SIDE; y++)                                                     \
         for (unsigned x = 0; x < (width); x++)

static bool
agree(const struct change *change, bool report)
{
   assert_int_equal(send(reference, change, sizeof(*change), MSG_NOSIGNAL), sizeof(*change));
   draw_change(change, &got);
   assert_int_equal(read(reference, &wanted, sizeof(wanted)), sizeof(wanted));

   FOR_EACH_PIXEL(2 * HALF_SIDE)
   {
      const float *a = got.pixels[target][y][x], *b = wanted.pixels[target][y][x];
      if (!differ(a, b))
         continue;
      if (report)
         print_error("   pixel %u,%u is %.3f %.3f %.3f %.3f, not %.3f %.3f %.3f %.3f\n", x, y, a[0],
                     a[1], a[2], a[3], b[0], b[1], b[2], b[3]);
      return false;
   }
   return true;
}

static bool
halves_differ(const struct picture *picture)
{
   bool found = false;
   FOR_EACH_PIXEL(HALF_SIDE)
   {
      found |= differ(picture->pixels[target][y][x], picture->pixels[target][y][x + HALF_SIDE]);
   }
   return found;
}

static void
shrink_and_print(struct change change)
{
   for (unsigned i = piece_count; i--;) {
      struct change simpler = change;
      simpler.values[i] = 0;
      if (change.values[i] && is_comparable(&simpler) && !agree(&simpler, false))
         change = simpler;
   }

   print_error("%s changes to %u, after", piece_name(change.piece), change.new_value);
   for (unsigned i = 0; i < piece_count; i++) {
      if (change.values[i])
         print_error(" %s=%u", piece_name(i), change.values[i]);
   }
   print_error("\n");
   agree(&change, true);
}

static void
a_lone_change_agrees_with_llvmpipe(void **state)
{
   uint64_t random = setting("SEED", 1), wrong = 0, visible = 0;
   const uint64_t count = setting("ROUNDS", 2) * piece_count;
   const pid_t process = start_reference();
   open_fixed_scene();
   assert_false(is_llvmpipe());

   for (uint64_t i = 0; i < count; i++) {
      const struct change change = random_change(&random, i % piece_count);
      if (agree(&change, false)) {
         visible += halves_differ(&wanted);
      } else {
         shrink_and_print(change);
         wrong++;
      }
   }
   close(reference);
   waitpid(process, NULL, 0);
   glutil_close_context();
   assert_int_equal(wrong, 0);

   /* Otherwise the scene would prove little. */
   assert_in_range(visible, count / 3, count);
}

int
main(int argc, char **argv)
{
   if (argc == 2 && !strcmp(argv[1], AS_REFERENCE))
      return serve();
   ADD_TEST(a_lone_change_agrees_with_llvmpipe);
   return run_added_tests(argc, argv);
}
