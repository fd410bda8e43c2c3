/* SPDX-License-Identifier: MIT */

/* Renaming: a buffer that the GPU still uses gets a new BO when the CPU writes to it.
 *
 * The write is then unsynchronized. The other way, an ordered write, makes the host's driver wait
 * for its GPU or copy on it, and such a copy ends a tiler's render pass.
 *
 * Only this context's bindings can be made to follow, so a buffer that another context has used
 * keeps its BO.
 */
#include "virtio/resource/buffer.h"

/* The bytes that a write leaves alone are copied if they are this few, or fewer than it changes. */
#define MAX_KEPT_BYTES 4096

/* Past so many renames between two fences, another buffer on the host costs more than an ordered
 * write of a few bytes.
 */
#define MAX_SMALL_RENAMES 2048
#define SMALL_BYTES       4096

/* `user` is the one context that has used the buffer on the GPU, if there is only one. Each map,
 * write and feedback target holds a pin, so one pin is the caller's. Draws that are queued to go
 * out as one packet ("folded") may still need the BO too.
 */
static bool
can_rename(const struct mydrv_encoder *encoder, const struct mydrv_resource *buffer)
{
   const struct mydrv_batch *batch = &encoder->batch;
   const unsigned keeps_storage = PIPE_RESOURCE_FLAG_MAP_PERSISTENT | MYDRV_RESOURCE_OF_UPLOADER;
   const uint32_t user = p_atomic_read(&buffer->user);

   return (!user || user == batch->sub_context) && p_atomic_read(&buffer->pins) == 1 &&
          !(buffer->base.flags & keeps_storage) &&
          (batch->unfenced.renames < MAX_SMALL_RENAMES || buffer->base.width0 > SMALL_BYTES) &&
          !mydrv_fold_holds_bo(encoder, buffer->bo) &&
          !(batch->device->debug & MYDRV_DEBUG_NO_RENAME);
}

/* Gives the buffer `bo`, with the bytes of `kept`. Fails if another context has begun to use the
 * buffer, or has written outside `written`, since the caller looked.
 */
static bool
replace_bo(const struct mydrv_encoder *encoder, struct mydrv_resource *buffer, struct mydrv_bo *bo,
           struct mydrv_range written, struct mydrv_range kept)
{
   assert(bo->desc.width == buffer->bo->desc.width && kept.end <= bo->desc.width);
   simple_mtx_lock(&buffer->rename_lock);
   const bool is_alone = can_rename(encoder, buffer) && buffer->written.start == written.start &&
                         buffer->written.end == written.end;
   if (is_alone) {
      if (!mydrv_range_is_empty(kept))
         memcpy(bo->shadow + kept.start, buffer->bo->shadow + kept.start, kept.end - kept.start);
      bo->unsent = mydrv_range_union(bo->unsent, kept);
      buffer->bo = bo;
      buffer->written = kept;
      buffer->resident = false;
      p_atomic_set(&buffer->prepared_for, 0);
   }
   simple_mtx_unlock(&buffer->rename_lock);
   return is_alone;
}

/* Returns false if the buffer keeps its BO. */
static bool
rename_buffer(struct mydrv_encoder *encoder, struct mydrv_resource *buffer,
              struct mydrv_range written, bool keeps_contents)
{
   struct mydrv_bo *old = buffer->bo;
   struct mydrv_bo *bo = mydrv_create_shadowed_bo(old->device, old->desc.width);
   if (!bo || !replace_bo(encoder, buffer, bo, written,
                          keeps_contents ? written : (struct mydrv_range){0})) {
      mydrv_bo_unref(bo);
      return false;
   }

   p_atomic_set(&buffer->view_parameters, 0);
   p_atomic_inc(&buffer->renames);
   mydrv_resource_changed(&buffer->base);
   encoder->batch.unfenced.renames++;
   mydrv_fold_note_new_bo(encoder, buffer);
   encoder->dirty |= p_atomic_read(&buffer->groups);
   mydrv_bo_unref(old);
   return true;
}

static bool
is_cheap_to_keep(struct mydrv_bo *bo, struct mydrv_range kept, struct mydrv_range changed)
{
   return kept.end - kept.start <= MAX2(MAX_KEPT_BYTES, 2 * (changed.end - changed.start)) &&
          !mydrv_ranges_overlap(kept, mydrv_bo_stale(bo));
}

void
mydrv_buffer_prepare_write(struct mydrv_encoder *encoder, struct mydrv_resource *buffer,
                           struct mydrv_range range, unsigned usage)
{
   const bool discards_buffer = usage & PIPE_MAP_DISCARD_WHOLE_RESOURCE;
   struct mydrv_bo *bo = buffer->bo;
   assert(p_atomic_read(&buffer->pins));
   if ((usage & PIPE_MAP_UNSYNCHRONIZED) && !discards_buffer)
      return;

   simple_mtx_lock(&bo->lock);
   const struct mydrv_range written = buffer->written;
   simple_mtx_unlock(&bo->lock);
   if (!mydrv_ranges_overlap(written, discards_buffer ? written : range))
      return;

   if (!mydrv_bo_is_busy(bo)) {
      if (discards_buffer && !p_atomic_read(&bo->mirror)) {
         simple_mtx_lock(&bo->lock);
         buffer->written = (struct mydrv_range){0};
         simple_mtx_unlock(&bo->lock);
      }
      return;
   }

   const bool keeps_nothing =
      discards_buffer ||
      ((usage & MYDRV_DISCARDS) && mydrv_range_is_empty(mydrv_range_without(written, range)));
   if (can_rename(encoder, buffer) && (keeps_nothing || is_cheap_to_keep(bo, written, range)) &&
       rename_buffer(encoder, buffer, written, !keeps_nothing))
      return;

   /* It keeps its BO. After a discard or a persistent map, the application expects unsynchronized
    * writes not to disturb its earlier draws, so such writes are ordered until those have finished.
    */
   if (discards_buffer || (usage & PIPE_MAP_PERSISTENT)) {
      mydrv_make_room(encoder);
      mydrv_batch_order(&encoder->batch, bo, written);
   }
}
