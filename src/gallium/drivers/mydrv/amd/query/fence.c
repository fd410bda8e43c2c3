/* SPDX-License-Identifier: MIT */

/* A fence is the number of a submission, whose sync object the timeline keeps, or else
 * a sync file from elsewhere. A deferred fence gets its number when its batch is submitted.
 */
#include "amd/query/query.h"

#include <unistd.h>

#include "common/out_of_memory.h"
#include "util/os_file.h"
#include "util/os_time.h"
#include "util/u_inlines.h"
#include "util/u_queue.h"

struct mydrv_amd_fence {
   struct pipe_reference reference;
   struct mydrv_amd_device *device;
   uint64_t submission;
   int sync_file; /* or -1 */
   struct util_queue_fence has_number;
};

static struct pipe_fence_handle *
create_fence(struct mydrv_amd_device *device, uint64_t submission, int sync_file)
{
   struct mydrv_amd_fence *fence = MALLOC_STRUCT(mydrv_amd_fence);
   if (fence) {
      *fence = (struct mydrv_amd_fence){{1}, device, submission, sync_file};
      util_queue_fence_init(&fence->has_number);
   } else if (sync_file >= 0) {
      close(sync_file);
   }
   return (struct pipe_fence_handle *)fence;
}

static void
fence_reference(struct pipe_screen *screen, struct pipe_fence_handle **place,
                struct pipe_fence_handle *fence)
{
   struct mydrv_amd_fence *old = (struct mydrv_amd_fence *)*place;
   if (pipe_reference((struct pipe_reference *)old, (struct pipe_reference *)fence)) {
      if (old->sync_file >= 0)
         close(old->sync_file);
      util_queue_fence_destroy(&old->has_number);
      FREE(old);
   }
   *place = fence;
}

void
mydrv_amd_number_deferred_fence(struct mydrv_amd_batch *batch)
{
   struct mydrv_amd_fence *fence = (struct mydrv_amd_fence *)batch->deferred_fence;
   if (fence) {
      fence->submission = batch->last_submission;
      util_queue_fence_signal(&fence->has_number);
      fence_reference(NULL, &batch->deferred_fence, NULL);
   }
}

static bool
fence_finish(struct pipe_screen *screen, struct pipe_context *context,
             struct pipe_fence_handle *handle, uint64_t nanoseconds)
{
   struct mydrv_amd_fence *fence = (struct mydrv_amd_fence *)handle;
   struct mydrv_amd_winsys *ws = fence->device->ws;
   struct mydrv_amd_batch *batch = context ? &mydrv_amd_state(context)->batch : NULL;
   if (batch && batch->deferred_fence == handle)
      batch->flush(batch, MYDRV_FLUSH_REQUESTED);

   /* Only its own context can flush it. */
   if (!util_queue_fence_wait_timeout(&fence->has_number,
                                      os_time_get_absolute_timeout(nanoseconds)))
      return false;
   if (fence->sync_file < 0)
      return mydrv_amd_timeline_wait(&fence->device->timeline, fence->submission, nanoseconds);

   const uint32_t sync_object = mydrv_amd_sync_import(ws, fence->sync_file);
   if (!sync_object)
      return false;
   const bool is_signalled = !mydrv_amd_sync_wait(ws, sync_object, nanoseconds);
   mydrv_amd_sync_destroy(ws, sync_object);
   return is_signalled;
}

static int
fence_get_fd(struct pipe_screen *screen, struct pipe_fence_handle *handle)
{
   const struct mydrv_amd_fence *fence = (const struct mydrv_amd_fence *)handle;
   return fence->sync_file >= 0
             ? os_dupfd_cloexec(fence->sync_file)
             : mydrv_amd_timeline_export(&fence->device->timeline, fence->submission);
}

static void
create_fence_fd(struct pipe_context *context, struct pipe_fence_handle **place, int fd,
                enum pipe_fd_type type)
{
   assert(type == PIPE_FD_TYPE_NATIVE_SYNC);
   struct mydrv_amd_device *device = mydrv_amd_device_of(context->screen);
   *place = NULL;

   /* The kernel refuses what is no sync file. */
   const uint32_t sync_object = mydrv_amd_sync_import(device->ws, fd);
   if (!sync_object)
      return;
   mydrv_amd_sync_destroy(device->ws, sync_object);

   const int sync_file = os_dupfd_cloexec(fd);
   if (sync_file >= 0)
      *place = create_fence(device, 0, sync_file);
}

/* All that are made during a batch are the same one. Returns false if memory ran out. */
static bool
defer_fence(struct mydrv_amd_batch *batch)
{
   if (!batch->deferred_fence && (batch->deferred_fence = create_fence(batch->device, 0, -1)))
      util_queue_fence_reset(&((struct mydrv_amd_fence *)batch->deferred_fence)->has_number);
   return batch->deferred_fence;
}

static void
flush(struct pipe_context *context, struct pipe_fence_handle **place, unsigned flags)
{
   struct mydrv_amd_batch *batch = &mydrv_amd_state(context)->batch;
   if (place && (flags & PIPE_FLUSH_DEFERRED) && !(flags & PIPE_FLUSH_FENCE_FD) &&
       !mydrv_amd_batch_is_empty(batch) && defer_fence(batch)) {
      fence_reference(context->screen, place, batch->deferred_fence);
      return;
   }

   batch->flush(batch, MYDRV_FLUSH_REQUESTED);
   if (place) {
      fence_reference(context->screen, place, NULL);
      *place = create_fence(batch->device, batch->last_submission, -1);
   }
}

/* A submission of this process is ahead of ours on the one queue. Another context's ends drained.
 */
static void
fence_server_sync(struct pipe_context *context, struct pipe_fence_handle *handle)
{
   const struct mydrv_amd_fence *fence = (const struct mydrv_amd_fence *)handle;
   struct mydrv_amd_batch *batch = &mydrv_amd_state(context)->batch;
   if (fence->sync_file < 0)
      return;

   mydrv_amd_begin(batch);
   const uint32_t sync_object = mydrv_amd_sync_import(batch->device->ws, fence->sync_file);
   uint32_t *wait = sync_object ? util_dynarray_grow(&batch->waits, uint32_t, 1) : NULL;
   if (wait) {
      *wait = sync_object;
      return;
   }
   if (sync_object)
      mydrv_amd_sync_destroy(batch->device->ws, sync_object);
   mydrv_report_out_of_memory();
}

void
mydrv_amd_init_fences(struct pipe_screen *screen)
{
   screen->fence_reference = fence_reference;
   screen->fence_finish = fence_finish;
   screen->fence_get_fd = fence_get_fd;
}

void
mydrv_amd_init_flushes(struct pipe_context *context)
{
   context->flush = flush;
   context->create_fence_fd = create_fence_fd;
   context->fence_server_sync = fence_server_sync;
}
