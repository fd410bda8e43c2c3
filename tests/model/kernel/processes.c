/* SPDX-License-Identifier: MIT */

/* The order between processes, each of which has a model of its own.
 *
 * As in amdgpu, a job runs after the earlier jobs of other processes that list one of its buffers.
 * A pending job holds a lock on each shared buffer's file, on the byte whose offset is the time
 * of its submission.
 */
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "drm-shim/drm_shim.h"
#include "kernel/kernel.h"
#include "util/os_time.h"
#include "util/u_debug.h"

enum { NAP_MICROSECONDS = 200 };

DEBUG_GET_ONCE_BOOL_OPTION(implicit_order, "GPU_MODEL_IMPLICIT_ORDER", true)

static short
lock(const struct buffer *buffer, int command, short type, int64_t start, int64_t length)
{
   struct flock range = {.l_type = type, .l_start = start, .l_len = length};
   if (buffer->locks < 0)
      return F_UNLCK;
   if (fcntl(buffer->locks, command, &range))
      stop(RULE_UNKNOWN, "this system cannot lock a shared buffer's file");
   return range.l_type;
}

void
processes_share(struct buffer *buffer)
{
   char path[32];
   buffer->is_shared = true;
   if (buffer->locks >= 0 || !debug_get_option_implicit_order())
      return;

   snprintf(path, sizeof(path), "/proc/self/fd/%d", buffer->memory);
   buffer->locks = open(path, O_RDWR | O_CLOEXEC);
   list_for_each_entry(struct job, job, &pending_jobs, link) {
      if (job->number <= buffer->last_job)
         lock(buffer, F_OFD_SETLK, F_RDLCK, job->submitted_at, 1);
   }
}

void
processes_announce(const struct job *job)
{
   util_dynarray_foreach(&job->buffers, struct buffer *, buffer)
      lock(*buffer, F_OFD_SETLK, F_RDLCK, job->submitted_at, 1);
}

void
processes_retire(const struct job *job)
{
   util_dynarray_foreach(&job->buffers, struct buffer *, buffer)
      lock(*buffer, F_OFD_SETLK, F_UNLCK, 0, job->submitted_at + 1);
}

/* A prompt GPU runs its job within the ioctl, where no other may start. */
static bool
nap(int64_t deadline)
{
   if (deadline <= os_time_get_nano())
      return false;
   if (gpu_is_late())
      pthread_mutex_unlock(&kernel_lock);
   usleep(NAP_MICROSECONDS);
   if (gpu_is_late())
      pthread_mutex_lock(&kernel_lock);
   return true;
}

bool
processes_wait_for_buffer(struct buffer *buffer, int64_t before, int64_t deadline)
{
   bool is_busy;
   buffer->references++;
   while ((is_busy = lock(buffer, F_OFD_GETLK, F_WRLCK, 0, before) != F_UNLCK) && nap(deadline))
      continue;
   buffer_release(buffer);
   return !is_busy;
}

bool
processes_wait_for_fence(int sync_file, int64_t deadline)
{
   while (!poll(&(struct pollfd){sync_file, POLLIN}, 1, 0)) {
      if (!nap(deadline))
         return false;
   }
   return true;
}

void
processes_wait_before(const struct job *job)
{
   util_dynarray_foreach(&job->foreign_fences, int, sync_file)
      processes_wait_for_fence(*sync_file, INT64_MAX);
   util_dynarray_foreach(&job->buffers, struct buffer *, buffer)
      processes_wait_for_buffer(*buffer, job->submitted_at, INT64_MAX);
}

/* An X server hands its clients the device. Behind the shim that is /dev/null. */
PUBLIC ssize_t
recvmsg(int socket, struct msghdr *message, int flags)
{
   const ssize_t size = syscall(SYS_recvmsg, socket, message, flags);
   for (struct cmsghdr *part = size < 0 ? NULL : CMSG_FIRSTHDR(message); part;
        part = CMSG_NXTHDR(message, part)) {
      const bool has_files = part->cmsg_level == SOL_SOCKET && part->cmsg_type == SCM_RIGHTS;
      const int *files = (const int *)CMSG_DATA(part);
      for (size_t i = 0; has_files && CMSG_LEN(sizeof(*files) * (i + 1)) <= part->cmsg_len; i++) {
         struct stat status;
         if (!fstat(files[i], &status) && status.st_rdev == makedev(1, 3))
            drm_shim_fd_register(files[i], NULL);
      }
   }
   return size;
}
