/* SPDX-License-Identifier: MIT */

/* A buffer's contents.
 *
 * The guest keeps a shadow of each buffer in memory that the host never reads.
 * A map is a pointer into it, and a write is copied from it into the batch. So
 * no write waits for the GPU, and no read does unless the GPU wrote the bytes:
 * the shadow is current everywhere but in the `stale` range. The exception is
 * in visible_buffer.h.
 *
 * Until the GPU first uses a buffer, its bytes stay in the shadow. So those of a
 * pixel buffer, which only the CPU reads, cross to the host once, as texels.
 */
#pragma once

#include "virtio/resource/resource.h"

#define MYDRV_DISCARDS (PIPE_MAP_DISCARD_RANGE | PIPE_MAP_DISCARD_WHOLE_RESOURCE)

/* Sends the bytes that were held back, and zeros for the rest: the host's memory may last have been
 * another process's.
 */
void mydrv_buffer_make_resident(struct mydrv_resource *buffer, uint32_t sub_context);

void mydrv_buffer_add_user(struct mydrv_resource *buffer, uint32_t sub_context);

/* A pinned buffer is not renamed, except in mydrv_buffer_prepare_write() by the only pin's holder.
 */
static inline void
mydrv_buffer_pin(struct mydrv_resource *buffer)
{
   simple_mtx_lock(&buffer->rename_lock);
   p_atomic_inc(&buffer->pins);
   simple_mtx_unlock(&buffer->rename_lock);
}

static inline void
mydrv_buffer_unpin(struct mydrv_resource *buffer)
{
   assert(p_atomic_read(&buffer->pins));
   p_atomic_dec(&buffer->pins);
}

/* Call before the GPU uses a buffer: uploads what was held back, and notes this context as a user.
 */
static inline struct mydrv_bo *
mydrv_buffer_prepare(const struct mydrv_batch *batch, struct pipe_resource *resource)
{
   assert(resource->target == PIPE_BUFFER && !mydrv_resource(resource)->user_records);
   struct mydrv_resource *buffer = mydrv_resource(resource);
   if (unlikely(p_atomic_read(&buffer->prepared_for) != batch->sub_context))
      mydrv_buffer_add_user(buffer, batch->sub_context);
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

/* These groups of state are sent again when the buffer gets a new BO. */
static inline void
mydrv_buffer_note_groups(struct pipe_resource *resource, uint64_t groups)
{
   uint64_t *noted = &mydrv_resource(resource)->groups;
   if (unlikely(groups & ~p_atomic_read_relaxed(noted)))
      __atomic_fetch_or(noted, groups, __ATOMIC_RELAXED);
}

/* The same for a storage buffer, image or buffer texture, which also notes the stage in the BO. */
static inline void
mydrv_buffer_note_addressed(struct pipe_resource *resource, enum pipe_shader_type stage,
                            uint64_t groups)
{
   mydrv_buffer_note_groups(resource, groups);
   mydrv_bo_note_stage(mydrv_resource(resource)->bo, stage);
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

/* Call before the CPU writes `range` of a pinned buffer's shadow. May give it another `bo`. */
void mydrv_buffer_prepare_write(struct mydrv_encoder *encoder, struct mydrv_resource *buffer,
                                struct mydrv_range range, unsigned usage);

/* Call after that write, to upload it. May flush. */
void mydrv_buffer_send(struct mydrv_encoder *encoder, struct mydrv_resource *buffer,
                       struct mydrv_range range, unsigned usage);

void mydrv_init_buffers(struct mydrv_encoder *encoder);
