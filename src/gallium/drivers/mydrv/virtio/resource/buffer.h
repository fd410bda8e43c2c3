/* SPDX-License-Identifier: MIT */

/* A buffer's contents.
 *
 * The guest keeps a shadow of each buffer in memory that the host never reads.
 * A map is a pointer into it, and a write is copied from it into the batch. So
 * no write waits for the GPU, and no read does unless the GPU wrote the bytes:
 * the shadow is current everywhere but in the `stale` range. The exception is
 * in visible_buffer.h.
 */
#pragma once

#include "virtio/resource/resource.h"

/* Host memory is not zeroed, and may last have been another process's. */
void mydrv_buffer_define(struct mydrv_resource *buffer, uint32_t sub_context);

/* For a buffer that the GPU may come to read. */
static inline struct mydrv_bo *
mydrv_buffer_prepare(const struct mydrv_batch *batch, struct pipe_resource *resource)
{
   struct mydrv_resource *buffer = mydrv_resource(resource);
   if (unlikely(!p_atomic_read(&buffer->prepared))) {
      if (!p_atomic_read(&buffer->bo->defined))
         mydrv_buffer_define(buffer, batch->sub_context);
      p_atomic_set(&buffer->prepared, true);
   }
   return buffer->bo;
}

/* For a packet that makes the GPU read the buffer. Returns its name. */
static inline uint32_t
mydrv_buffer_use(struct mydrv_batch *batch, struct pipe_resource *resource)
{
   return mydrv_batch_use(batch, mydrv_buffer_prepare(batch, resource));
}

/* The shadow, if all of it is current; otherwise NULL. Never waits. */
static inline const uint8_t *
mydrv_buffer_contents(struct pipe_resource *resource)
{
   struct mydrv_bo *bo = mydrv_resource(resource)->bo;
   const bool ever_written = p_atomic_read(&bo->pending_writers) || p_atomic_read(&bo->last_write);
   return ever_written && !mydrv_range_is_empty(mydrv_bo_stale(bo)) ? NULL : bo->shadow;
}

/* For a binding through which shaders reach the buffer's memory itself. */
static inline void
mydrv_buffer_note_addressed(struct pipe_resource *resource)
{
   if (resource && resource->target == PIPE_BUFFER)
      p_atomic_set(&mydrv_resource(resource)->bo->addressed, true);
}

/* For a packet that may make the GPU write `size` bytes at `offset`. */
uint32_t mydrv_buffer_use_for_writing(struct mydrv_batch *batch, struct pipe_resource *resource,
                                      uint32_t offset, uint32_t size);

/* The same for a binding whose shader keeps a write log. Returns that; NULL if memory ran out. */
struct mydrv_bo *mydrv_buffer_use_with_log(struct mydrv_batch *batch,
                                           struct pipe_resource *resource, uint32_t offset,
                                           uint32_t size);

/* The shadow at `range`, made current; NULL if memory ran out. May flush and wait. */
const uint8_t *mydrv_buffer_read(struct mydrv_encoder *encoder, struct pipe_resource *resource,
                                 struct mydrv_range range);

void mydrv_init_buffers(struct mydrv_encoder *encoder);
