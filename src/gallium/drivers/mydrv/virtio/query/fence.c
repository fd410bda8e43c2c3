/* SPDX-License-Identifier: MIT */

/* Gallium's flushes and fences. */
#include "util/libsync.h"
#include "util/os_file.h"
#include "util/os_time.h"
#include "virtio/query/query.h"
#include "virtio/resource/surface.h"
#include "virtio/auxiliary/mirror.h"

static void
fence_reference(struct pipe_screen *pscreen, struct pipe_fence_handle **slot,
                struct pipe_fence_handle *fence)
{
   mydrv_fence_assign(&mydrv_screen(pscreen)->device, slot, fence);
}

static bool
fence_finish(struct pipe_screen *pscreen, struct pipe_context *pctx,
             struct pipe_fence_handle *fence, uint64_t timeout_ns)
{
   struct mydrv_screen *screen = mydrv_screen(pscreen);
   if (pctx && mydrv_encoder(pctx)->batch.fence == fence)
      mydrv_flush(mydrv_encoder(pctx), MYDRV_FLUSH_REQUESTED);
   if (!mydrv_fence_wait(&screen->device, fence, timeout_ns))
      return false;

   mydrv_fetch_mirrors(&screen->aux, fence->serial ? fence->serial : UINT64_MAX, true);
   return true;
}

static int
fence_get_fd(struct pipe_screen *pscreen, struct pipe_fence_handle *fence)
{
   return fence->fd < 0 ? -1 : os_dupfd_cloexec(fence->fd);
}

/* All fences that are made during one batch are the same. */
static void
flush(struct pipe_context *pctx, struct pipe_fence_handle **fence, unsigned flags)
{
   struct mydrv_encoder *encoder = mydrv_encoder(pctx);
   struct mydrv_batch *batch = &encoder->batch;

   mydrv_sync_surfaces(encoder);
   if (fence) {
      if (!batch->fence)
         batch->fence = mydrv_fence_create();
      fence_reference(pctx->screen, fence, batch->fence);
   }
   if (batch->fence && (flags & PIPE_FLUSH_FENCE_FD))
      batch->fence->needs_fd = true;

   const bool defers = (flags & PIPE_FLUSH_DEFERRED) && batch->fence && !batch->fence->needs_fd &&
                       !mydrv_batch_is_empty(batch) &&
                       !(batch->device->debug & MYDRV_DEBUG_NO_DEFER);
   if (!defers)
      mydrv_flush(encoder, MYDRV_FLUSH_REQUESTED);

   /* Out of memory. Mesa takes a NULL fence for a signalled one, so wait until that is true. */
   if (fence && !*fence) {
      fence_finish(pctx->screen, pctx,
                   &(struct pipe_fence_handle){.serial = batch->last_serial, .fd = -1},
                   OS_TIMEOUT_INFINITE);
   }
}

static void
create_fence_fd(struct pipe_context *pctx, struct pipe_fence_handle **fence, int fd,
                enum pipe_fd_type type)
{
   *fence = type == PIPE_FD_TYPE_NATIVE_SYNC ? mydrv_fence_create() : NULL;
   if (!*fence)
      return;

   mydrv_fence_attach(mydrv_encoder(pctx)->batch.device, *fence, 0, os_dupfd_cloexec(fd));
   if ((*fence)->fd < 0)
      fence_reference(pctx->screen, fence, NULL);
}

/* Our own submissions reach the host in order already. */
static void
fence_server_sync(struct pipe_context *pctx, struct pipe_fence_handle *fence)
{
   struct mydrv_batch *batch = &mydrv_encoder(pctx)->batch;
   if (p_atomic_read(&fence->serial) || fence->fd < 0)
      return;

   if (!batch->device->ws->follow_fence || sync_accumulate("mydrv", &batch->in_fence_fd, fence->fd))
      mydrv_fence_wait(batch->device, fence, OS_TIMEOUT_INFINITE);
}

void
mydrv_init_fences(struct mydrv_encoder *encoder)
{
   encoder->pipe.flush = flush;
   encoder->pipe.create_fence_fd = create_fence_fd;
   encoder->pipe.fence_server_sync = fence_server_sync;
}

void
mydrv_init_screen_fences(struct mydrv_screen *screen)
{
   screen->pipe.fence_reference = fence_reference;
   screen->pipe.fence_finish = fence_finish;
   screen->pipe.fence_get_fd = fence_get_fd;
}
