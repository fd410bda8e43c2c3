/* SPDX-License-Identifier: MIT */
#include "renderer.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "harness.h"

static char folder[] = "/tmp/mydrv-test.XXXXXX";
static char socket_path[sizeof(folder) + 8];
static pid_t renderer;

static void
clean_up(void)
{
   renderer_kill();
   rmdir(folder);
}

/* With an environment of its own, so that it renders with the distribution's driver. */
static _Noreturn void
become_renderer(const char *socket_option)
{
   const int nowhere = open("/dev/null", O_WRONLY);
   dup2(nowhere, STDOUT_FILENO);
   dup2(nowhere, STDERR_FILENO);
   prctl(PR_SET_PDEATHSIG, SIGKILL);
   execvpe("virgl_test_server",
           (char *[]){"virgl_test_server", "--use-egl-surfaceless", "--no-fork",
                      (char *)socket_option, NULL},
           (char *[]){NULL});
   _exit(127);
}

pid_t
renderer_start(void)
{
   if (!socket_path[0]) {
      assert_non_null(mkdtemp(folder));
      snprintf(socket_path, sizeof(socket_path), "%s/socket", folder);
      setenv("VTEST_SOCKET_NAME", socket_path, true);
      atexit(clean_up);
   }

   char option[sizeof(socket_path) + 16];
   snprintf(option, sizeof(option), "--socket-path=%s", socket_path);
   renderer = fork();
   if (!renderer)
      become_renderer(option);

   /* The file appears an instant before the renderer listens. */
   for (bool bound = false; !bound; usleep(20000)) {
      bound = !access(socket_path, F_OK);
      assert_int_equal(waitpid(renderer, NULL, WNOHANG), 0);
   }
   return renderer;
}

void
renderer_kill(void)
{
   if (renderer > 0) {
      kill(renderer, SIGKILL);
      waitpid(renderer, NULL, 0);
   }
   renderer = 0;
   unlink(socket_path);
}
