/* SPDX-License-Identifier: MIT */

/* Sync objects. With one queue, a submission need wait only for those of other processes. */
#include <poll.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "kernel/kernel.h"
#include "util/os_file.h"

static struct util_dynarray syncobjs;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

struct syncobj *
syncobj_find(uint32_t handle)
{
   return handle_find(&syncobjs, handle);
}

void
syncobj_set(struct syncobj *syncobj, uint64_t job)
{
   if (syncobj->is_foreign)
      close(syncobj->sync_file);
   *syncobj = (struct syncobj){true, job};
   pthread_cond_broadcast(&changed);
}

int
syncobj_create(struct shim_fd *file, void *argument)
{
   struct drm_syncobj_create *call = argument;
   struct syncobj *syncobj = allocate(1, sizeof(*syncobj));
   syncobj->has_fence = call->flags & DRM_SYNCOBJ_CREATE_SIGNALED;
   call->handle = handle_add(&syncobjs, syncobj);
   return 0;
}

int
syncobj_destroy(struct shim_fd *file, void *argument)
{
   const struct drm_syncobj_destroy *call = argument;
   struct syncobj *syncobj = syncobj_find(call->handle);
   if (!syncobj)
      return EINVAL;
   handle_remove(&syncobjs, call->handle);
   syncobj_set(syncobj, 0);
   free(syncobj);
   return 0;
}

int
syncobj_wait(struct shim_fd *file, void *argument)
{
   struct drm_syncobj_wait *call = argument;
   const uint32_t *handles = (const void *)(uintptr_t)call->handles;
   const bool wants_all = call->flags & DRM_SYNCOBJ_WAIT_FLAGS_WAIT_ALL;

   do {
      unsigned fences = 0;
      uint64_t first = UINT64_MAX, last = 0;
      for (unsigned i = call->count_handles; i--;) {
         const struct syncobj *syncobj = syncobj_find(handles[i]);
         if (!syncobj)
            return ENOENT;
         if (!syncobj->has_fence && !(call->flags & DRM_SYNCOBJ_WAIT_FLAGS_WAIT_FOR_SUBMIT))
            return EINVAL;
         if (!syncobj->has_fence)
            continue;
         if (syncobj->is_foreign && !wants_all && call->count_handles > 1)
            stop(RULE_UNKNOWN, "a wait for any of several processes' fences is not modelled");
         if (syncobj->is_foreign &&
             !processes_wait_for_fence(syncobj->sync_file, call->timeout_nsec))
            return ETIME;

         fences++;
         last = MAX2(last, syncobj->job);
         if (syncobj->job <= first) {
            first = syncobj->job;
            call->first_signaled = i;
         }
      }
      if (fences >= (wants_all ? call->count_handles : 1))
         return queue_wait(wants_all ? last : first, call->timeout_nsec) ? 0 : ETIME;
   } while (sleep_until(&changed, call->timeout_nsec));
   return ETIME;
}

static int
set_all(const struct drm_syncobj_array *call, bool is_signalled)
{
   for (unsigned i = 0; i < call->count_handles; i++) {
      struct syncobj *syncobj = syncobj_find(((const uint32_t *)(uintptr_t)call->handles)[i]);
      if (!syncobj)
         return ENOENT;
      syncobj_set(syncobj, 0);
      syncobj->has_fence = is_signalled;
   }
   pthread_cond_broadcast(&changed);
   return 0;
}

int
syncobj_reset(struct shim_fd *file, void *argument)
{
   return set_all(argument, false);
}

int
syncobj_signal(struct shim_fd *file, void *argument)
{
   return set_all(argument, true);
}

int
syncobj_export(struct shim_fd *file, void *argument)
{
   struct drm_syncobj_handle *call = argument;
   const struct syncobj *syncobj = syncobj_find(call->handle);
   if (!(call->flags & DRM_SYNCOBJ_HANDLE_TO_FD_FLAGS_EXPORT_SYNC_FILE))
      stop(RULE_UNKNOWN, "sharing a sync object itself is not modelled");
   if (!syncobj || !syncobj->has_fence)
      return syncobj ? EINVAL : ENOENT;

   call->fd =
      syncobj->is_foreign ? os_dupfd_cloexec(syncobj->sync_file) : sync_file_create(syncobj->job);
   return call->fd < 0 ? errno : 0;
}

int
syncobj_import(struct shim_fd *file, void *argument)
{
   const struct drm_syncobj_handle *call = argument;
   struct syncobj *syncobj = syncobj_find(call->handle);
   struct pollfd fence = {call->fd, POLLIN};
   if (!(call->flags & DRM_SYNCOBJ_FD_TO_HANDLE_FLAGS_IMPORT_SYNC_FILE))
      stop(RULE_UNKNOWN, "sharing a sync object itself is not modelled");
   if (!syncobj)
      return ENOENT;

   const uint64_t job = sync_file_pending_job(call->fd);
   const bool is_foreign = !job && (poll(&fence, 1, 0) != 1 || !(fence.revents & POLLIN));
   struct stat status;
   if (is_foreign && (fstat(call->fd, &status) || !S_ISFIFO(status.st_mode)))
      return EINVAL;

   syncobj_set(syncobj, job);
   syncobj->is_foreign = is_foreign;
   syncobj->sync_file = is_foreign ? os_dupfd_cloexec(call->fd) : -1;
   return 0;
}
