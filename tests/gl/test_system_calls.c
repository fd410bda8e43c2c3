/* SPDX-License-Identifier: MIT */

/* Draws over a socket whose calls are interrupted, cut short or refused. This
 * program's sendmsg() and recvmsg() take the place of the C library's.
 */
#include <errno.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "scene.h"

static const record two[] = {{3, 1, 10, 0, 0}, {2, 2, 40, 5, 1}};
enum { SET_PROTOCOL_VERSION = 11 };
static bool troubled, is_old_server;
static unsigned troubles;
static uint64_t seed = 1;

static ssize_t
transfer(long number, int socket, struct msghdr *message, int flags)
{
   static const int errors[] = {EINTR, EAGAIN, ENOMEM, ENOBUFS};
   if (!troubled)
      return syscall(number, socket, message, flags);

   troubles++;
   if (!glutil_random(&seed, 3)) {
      errno = errors[glutil_random(&seed, COUNT_OF(errors))];
      return -1;
   }

   struct iovec *const parts = message->msg_iov;
   const size_t part_count = message->msg_iovlen;
   struct iovec piece = parts[0].iov_len ? parts[0] : parts[1];
   piece.iov_len = 1 + glutil_random(&seed, piece.iov_len);
   message->msg_iov = &piece;
   message->msg_iovlen = 1;
   const ssize_t moved = syscall(number, socket, message, flags);
   message->msg_iov = parts;
   message->msg_iovlen = part_count;
   return moved;
}

ssize_t
sendmsg(int socket, const struct msghdr *message, int flags)
{
   struct msghdr copy = *message;
   const uint32_t *header = message->msg_iov[0].iov_base;
   if (is_old_server && message->msg_iov[0].iov_len == 8 && header[1] == SET_PROTOCOL_VERSION) {
      copy.msg_iov = (struct iovec[]){message->msg_iov[0], {&(uint32_t){2}, sizeof(uint32_t)}};
      return transfer(SYS_sendmsg, socket, &copy, flags);
   }
   return transfer(SYS_sendmsg, socket, &copy, flags);
}

ssize_t
recvmsg(int socket, struct msghdr *message, int flags)
{
   return transfer(SYS_recvmsg, socket, message, flags);
}

static void
interrupted_and_short_calls_are_retried(void **state)
{
   troubled = true;
   scene_open(GLUTIL_COMPAT, GL_UNSIGNED_INT);
   for (enum call call = 0; call < CALL_COUNT; call++) {
      scene_draw((struct draws){call, GL_POINTS, GL_UNSIGNED_INT, two, 2, WRITTEN_BY_GPU});
      scene_check();
   }
   troubled = false;
   assert_true(troubles > 100);
}

static void
running_out_of_descriptors_is_out_of_memory(void **state)
{
   enum { WIDE = 8192 };
   static float pixels[WIDE * 4][4];
   struct rlimit limit;

   scene_open(GLUTIL_COMPAT, GL_UNSIGNED_INT);
   scene_draw((struct draws){MULTI_ELEMENTS_INDIRECT, GL_POINTS, GL_UNSIGNED_INT, two, 2});
   GLint scene;
   glGetIntegerv(GL_FRAMEBUFFER_BINDING, &scene);
   glutil_framebuffer(GL_RGBA32F, WIDE, 4);

   /* A read of this size needs staging memory that the driver does not have yet. */
   getrlimit(RLIMIT_NOFILE, &limit);
   setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, limit.rlim_max});
   glReadPixels(0, 0, WIDE, 4, GL_RGBA, GL_FLOAT, pixels);
   setrlimit(RLIMIT_NOFILE, &limit);
   assert_gl_error(GL_OUT_OF_MEMORY);

   glBindFramebuffer(GL_FRAMEBUFFER, scene);
   scene_check();
}

/* Offered only version 2, the server answers as one that has no timelines. */
static void
fences_work_without_timelines(void **state)
{
   const pid_t child = fork();
   if (!child) {
      setenv("CMOCKA_TEST_ABORT", "1", true);
      is_old_server = true;
      scene_open(GLUTIL_COMPAT, GL_UNSIGNED_INT);
      for (unsigned round = 0; round < 5; round++) {
         scene_draw((struct draws){MULTI_ELEMENTS_INDIRECT, GL_POINTS, GL_UNSIGNED_INT, two, 2});
         wait_for_new_fence();
      }
      scene_check();
      _exit(EXIT_SUCCESS);
   }

   int status;
   assert_int_equal(waitpid(child, &status, 0), child);
   assert_int_equal(status, 0);
}

int
main(int argc, char **argv)
{
   ADD_TEST(fences_work_without_timelines); /* first, while this process has no display */
   ADD_TEST(interrupted_and_short_calls_are_retried);
   ADD_TEST(running_out_of_descriptors_is_out_of_memory);
   return run_added_tests(argc, argv);
}
