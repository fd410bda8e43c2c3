/* SPDX-License-Identifier: MIT */

/* Sync files. That of a pending job is a pipe, which can be read once the job has finished. */
#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "kernel/kernel.h"
#include "util/u_atomic.h"

static unsigned open_pipes;

int
sync_file_create(uint64_t number)
{
   list_for_each_entry(struct job, job, &pending_jobs, link) {
      if (job->number != number)
         continue;

      struct stat status;
      if (!job->pipe_inode) {
         if (pipe2(job->pipe, O_CLOEXEC) || fstat(job->pipe[0], &status))
            return -1;
         job->pipe_inode = status.st_ino;
         p_atomic_inc(&open_pipes);
      }
      return fcntl(job->pipe[0], F_DUPFD_CLOEXEC, 0);
   }
   return eventfd(1, EFD_CLOEXEC);
}

void
sync_file_signal(const struct job *job)
{
   if (!job->pipe_inode)
      return;
   if (write(job->pipe[1], "", 1) != 1)
      stop(RULE_HANG, "a sync file cannot be signalled");
   close(job->pipe[0]);
   close(job->pipe[1]);
   p_atomic_dec(&open_pipes);
}

uint64_t
sync_file_pending_job(int fd)
{
   struct stat status;
   if (fstat(fd, &status) || !S_ISFIFO(status.st_mode))
      return 0;
   list_for_each_entry(struct job, job, &pending_jobs, link) {
      if (job->pipe_inode == status.st_ino)
         return job->number;
   }
   return 0;
}

/* This is how a program waits for a sync file. Any other way has to wait out the GPU's delay. */
PUBLIC int
poll(struct pollfd *files, nfds_t count, int milliseconds)
{
   if (milliseconds && p_atomic_read(&open_pipes) &&
       !ppoll(files, count, &(struct timespec){0}, NULL)) {
      uint64_t first = 0;
      pthread_mutex_lock(&kernel_lock);
      for (nfds_t i = 0; i < count; i++) {
         const uint64_t number = sync_file_pending_job(files[i].fd);
         if (number && (!first || number < first))
            first = number;
      }
      queue_ask_for(first);
      pthread_mutex_unlock(&kernel_lock);
   }

   const struct timespec limit = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
   return ppoll(files, count, milliseconds < 0 ? NULL : &limit, NULL);
}
