/* SPDX-License-Identifier: MIT */
#include "virtio/submit/fence.h"

#include <unistd.h>

#include "util/libsync.h"
#include "util/os_time.h"
#include "util/u_inlines.h"
#include "util/u_memory.h"

#define UNSUBMITTED_PAUSE_US 200

struct pipe_fence_handle *
mydrv_fence_create(void)
{
   struct pipe_fence_handle *fence = MALLOC_STRUCT(pipe_fence_handle);
   if (fence) {
      *fence = (struct pipe_fence_handle){.serial = MYDRV_UNSUBMITTED, .fd = -1};
      pipe_reference_init(&fence->reference, 1);
   }
   return fence;
}

void
mydrv_fence_assign(struct mydrv_device *device, struct pipe_fence_handle **slot,
                   struct pipe_fence_handle *fence)
{
   struct pipe_fence_handle *old = *slot;
   if (pipe_reference(old ? &old->reference : NULL, fence ? &fence->reference : NULL) && old) {
      if (old->fd >= 0) {
         close(old->fd);
         p_atomic_dec(&device->fence_fd_count);
      }
      FREE(old);
   }
   *slot = fence;
}

void
mydrv_fence_attach(struct mydrv_device *device, struct pipe_fence_handle *fence, uint64_t serial,
                   int fd)
{
   assert(fence->serial == MYDRV_UNSUBMITTED);
   if (fd >= 0)
      p_atomic_inc(&device->fence_fd_count);
   fence->fd = fd;
   p_atomic_set(&fence->serial, serial);
}

static bool
wait_for_fd(int fd, uint64_t timeout_ns)
{
   const uint64_t milliseconds = timeout_ns / 1000000 + (timeout_ns % 1000000 != 0);
   return !sync_wait(fd, milliseconds > INT_MAX ? -1 : (int)milliseconds) || errno != ETIME;
}

bool
mydrv_fence_wait(struct mydrv_device *device, struct pipe_fence_handle *fence, uint64_t timeout_ns)
{
   const uint64_t deadline = os_time_get_absolute_timeout(timeout_ns);
   uint64_t serial;
   while ((serial = p_atomic_read(&fence->serial)) == MYDRV_UNSUBMITTED) {
      const uint64_t now = os_time_get_nano();
      if (now >= deadline)
         return false;
      timeout_ns = deadline == OS_TIMEOUT_INFINITE ? deadline : deadline - now;
      os_time_sleep(UNSUBMITTED_PAUSE_US);
   }

   if (fence->fd < 0)
      return mydrv_device_wait(device, serial, timeout_ns);
   if (serial && mydrv_device_reached(device, MYDRV_FINISHED, serial))
      return true;
   if (!wait_for_fd(fence->fd, timeout_ns))
      return false;
   mydrv_device_note(device, MYDRV_FINISHED, serial);
   return true;
}
