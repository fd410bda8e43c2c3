/* SPDX-License-Identifier: MIT */

/* Fences and waits, when the program is virgl_test_server.
 *
 * One of its threads waits for every fence at once, only to pass it on, as an interrupt would.
 * That must not hurry the GPU. The real wait is the client's, for which the server either blocks
 * on that thread alone, or has handed out a descriptor that the client sleeps on.
 */
#include <dirent.h>
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include "kernel/kernel.h"
#include "util/u_atomic.h"
#include "virtio/vtest/vtest_protocol.h"

enum { LOOK_EVERY_NS = 250000 };
enum { SYNC_READ = 21 }; /* a request that Mesa's copy of the protocol leaves out */

static bool is_renderer, has_opened_gpu, wait_is_counted;
static uint64_t watched_job;

bool
renderer_only_watches(uint64_t number)
{
   char name[16] = "";
   if (!is_renderer || prctl(PR_GET_NAME, name) || strcmp(name, "vrend-sync") != 0)
      return false;
   p_atomic_set(&watched_job, number);
   return true;
}

/* mydrv sleeps in ppoll() for a reply or a fence, and a program's own loop hardly ever does. */
static bool
sleeps_on_descriptors(pid_t process)
{
   char path[320];
   bool sleeps = false;
   snprintf(path, sizeof(path), "/proc/%d/task", process);
   DIR *threads = opendir(path);
   for (const struct dirent *thread; threads && !sleeps && (thread = readdir(threads));) {
      char call[16];
      snprintf(path, sizeof(path), "/proc/%d/task/%s/syscall", process, thread->d_name);
      FILE *file = fopen(path, "re");
      sleeps = file && fgets(call, sizeof(call), file) && strtol(call, NULL, 10) == SYS_ppoll;
      if (file)
         fclose(file);
   }
   if (threads)
      closedir(threads);
   return sleeps;
}

/* Returns its socket, or -1. */
static int
find_client(int count, const fd_set *files, struct ucred *client)
{
   for (int fd = 0; fd < count; fd++) {
      if (FD_ISSET(fd, files) &&
          !getsockopt(fd, SOL_SOCKET, SO_PEERCRED, client, &(socklen_t){sizeof(*client)}))
         return fd;
   }
   return -1;
}

/* One wait may pass several fences, and ask for the GPU's progress. Any other request ends it. */
static void
note_request(int socket)
{
   uint32_t header[VTEST_HDR_SIZE] = {0};
   recv(socket, header, sizeof(header), MSG_PEEK | MSG_DONTWAIT);
   wait_is_counted &= header[VTEST_CMD_ID] == SYNC_READ;
}

static bool
is_pending(uint64_t number)
{
   pthread_mutex_lock(&kernel_lock);
   const bool pending = queue_is_pending(number);
   pthread_mutex_unlock(&kernel_lock);
   return pending;
}

static void
wait_for(uint64_t number)
{
   pthread_mutex_lock(&kernel_lock);
   if (wait_is_counted)
      queue_hurry(number);
   else
      wait_is_counted = queue_ask_for(number);
   pthread_mutex_unlock(&kernel_lock);
}

/* The server sleeps only here. A client that still sleeps when nothing is to do needs the GPU. */
PUBLIC int
select(int count, fd_set *reading, fd_set *writing, fd_set *failing, struct timeval *limit)
{
   if (!has_opened_gpu || !gpu_is_late() || !reading || writing || failing || limit) {
      __typeof__(select) *next = dlsym(RTLD_NEXT, "select");
      return next(count, reading, writing, failing, limit);
   }

   struct ucred client;
   const fd_set files = *reading;
   const int socket = find_client(count, &files, &client);
   for (uint64_t needed = 0, hurried = 0;;) {
      *reading = files;
      const struct timespec time = {0, needed ? 0 : LOOK_EVERY_NS};
      const int ready = pselect(count, reading, NULL, NULL, &time, NULL);
      if (ready > 0 && socket >= 0 && FD_ISSET(socket, reading))
         note_request(socket);
      if (ready)
         return ready;

      if (needed)
         wait_for(hurried = needed);
      needed = p_atomic_read(&watched_job);
      if (needed == hurried || !is_pending(needed) ||
          (socket >= 0 && !sleeps_on_descriptors(client.pid)))
         needed = 0;
   }
}

static const char *
query_egl_without_sync_files(void *display, int name)
{
   static const char hidden[] = "EGL_ANDROID_native_fence_sync";
   const char *(*query)(void *, int) = dlsym(dlopen("libEGL.so.1", RTLD_LAZY), "eglQueryString");
   const char *text = query(display, name);
   has_opened_gpu = true;
   if (!text || !strstr(text, hidden))
      return text;

   char *copy = strdup(text);
   memset(strstr(copy, hidden), ' ', strlen(hidden));
   return copy;
}

/* Counters of submissions look for glFenceSync, which a later renderer leaves for sync files. */
__attribute__((constructor)) static void
find_renderer(void)
{
   void **query_egl = dlsym(RTLD_DEFAULT, "epoxy_eglQueryString");
   is_renderer = query_egl && dlsym(RTLD_DEFAULT, "virgl_renderer_init");
   if (is_renderer)
      *query_egl = query_egl_without_sync_files;
}
