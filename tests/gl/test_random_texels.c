/* SPDX-License-Identifier: MIT */

/* Runs random sequences of texture, view, image, copy, clear and mapping calls on this driver
 * and on the distribution's llvmpipe. A sequence on which they differ is shrunk and printed.
 *
 *   SEQUENCES=100000 SEED=2 test_random_texels
 */
#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "texel_steps.h"

#define DIED 0

/* A process can load only one driver, and a failure may end it. */
struct worker {
   bool is_reference;
   pid_t process;
   int socket;
};

static _Noreturn void
serve(int socket, bool is_reference)
{
   glutil_on_missing_glsl = NULL; /* a child cannot skip its parent's test */
   if (is_reference) {
      unsetenv("__EGL_VENDOR_LIBRARY_FILENAMES");
      setenv("GALLIUM_DRIVER", "llvmpipe", true);
      setenv("LIBGL_ALWAYS_SOFTWARE", "true", true);
      setenv("LP_NUM_THREADS", "0", true);

      /* An older Mesa would cut short the cache's index, which a newer host has mapped. */
      setenv("MESA_SHADER_CACHE_DISABLE", "true", true);
   }
   steps_open(is_reference);
   if (is_reference ==
       !!strncmp((const char *)glGetString(GL_RENDERER), "llvmpipe", strlen("llvmpipe")))
      glutil_die("one side must be llvmpipe, and the other must not: install libegl-mesa0");

   for (struct sequence sequence; read(socket, &sequence, sizeof(sequence)) == sizeof(sequence);) {
      const uint64_t hash = steps_run(&sequence) | 1;
      if (write(socket, &hash, sizeof(hash)) != sizeof(hash))
         break;
   }
   _exit(0);
}

static void
stop(struct worker *worker)
{
   kill(worker->process, SIGKILL);
   waitpid(worker->process, NULL, 0);
   close(worker->socket);
   worker->process = 0;
}

static void
ask(struct worker *worker, const struct sequence *sequence)
{
   if (!worker->process) {
      int ends[2];
      assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
      fflush(NULL);
      worker->process = fork();
      assert_int_not_equal(worker->process, -1);
      close(ends[!worker->process]);
      worker->socket = ends[!!worker->process];
      if (!worker->process)
         serve(worker->socket, worker->is_reference);
   }
   send(worker->socket, sequence, sizeof(*sequence), MSG_NOSIGNAL);
}

static uint64_t
answer(struct worker *worker)
{
   uint64_t hash;
   if (read(worker->socket, &hash, sizeof(hash)) == sizeof(hash))
      return hash;
   stop(worker);
   return DIED;
}

static struct worker ours, reference = {.is_reference = true};

static bool
agree(const struct sequence *sequence)
{
   ask(&ours, sequence);
   ask(&reference, sequence);
   const uint64_t got = answer(&ours), wanted = answer(&reference);
   return got == wanted && got != DIED;
}

static void
shrink_and_print(struct sequence sequence)
{
   for (uint32_t i = sequence.count; i--;) {
      struct sequence shorter = sequence;
      memmove(shorter.steps + i, shorter.steps + i + 1,
              (--shorter.count - i) * sizeof(struct step));
      if (!agree(&shorter))
         sequence = shorter;
   }

   print_error("with formats %u:\n", sequence.formats);
   for (const struct step *s = sequence.steps; s < sequence.steps + sequence.count; s++) {
      print_error("   %s a=%u b=%u level=%u layer=%u levels=%u layers=%u value=%u\n", step_name(*s),
                  s->a, s->b, s->level, s->layer, s->levels, s->layers, s->value);
   }
}

/* A child asks, since the workers must not inherit a driver that has started. */
static bool
has_compute_shaders(void)
{
   enum { HAS_NONE = 77 };
   int status = 0;
   const pid_t child = fork();
   if (!child) {
      glutil_open_context(GLUTIL_CORE);
      _exit(epoxy_gl_version() < 43 ? HAS_NONE : 0);
   }
   waitpid(child, &status, 0);
   return !WIFEXITED(status) || WEXITSTATUS(status) != HAS_NONE;
}

static void
random_calls_agree_with_llvmpipe(void **state)
{
   uint64_t random = setting("SEED", 1), done = 0;
   const uint64_t count = setting("SEQUENCES", 150);
   if (!has_compute_shaders())
      skip();

   for (; done < count; done++) {
      struct sequence sequence = {MOST_STEPS, glutil_random(&random, 9)};
      for (size_t i = 0; i < sizeof(sequence.steps); i++)
         ((uint8_t *)sequence.steps)[i] = glutil_random(&random, 240);
      if (!agree(&sequence)) {
         shrink_and_print(sequence);
         break;
      }
   }
   if (ours.process)
      stop(&ours);
   if (reference.process)
      stop(&reference);
   assert_int_equal(done, count);
}

int
main(int argc, char **argv)
{
   ADD_TEST(random_calls_agree_with_llvmpipe);
   return run_added_tests(argc, argv);
}
