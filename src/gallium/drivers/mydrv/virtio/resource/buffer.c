/* SPDX-License-Identifier: MIT */
#include "virtio/resource/buffer.h"

#include "common/out_of_memory.h"
#include "virtio/resource/visible_buffer.h"
#include "virtio/auxiliary/mirror.h"

/* Uploaders leave gaps of this size between allocations. */
#define WIDEST_BRIDGED_GAP 256

/* A buffer is resident once the host has its contents. Until then, writes stay in the shadow.
 * Returns whether it has just become so, and takes the range that is still to be sent.
 */
static bool
become_resident(struct mydrv_resource *buffer, struct mydrv_range *unsent)
{
   simple_mtx_lock(&buffer->bo->lock);
   const bool was_resident = buffer->resident;
   *unsent = buffer->bo->unsent;
   buffer->bo->unsent = (struct mydrv_range){0};
   p_atomic_set(&buffer->resident, true);
   simple_mtx_unlock(&buffer->bo->lock);
   return !was_resident;
}

static bool
upload_ahead(struct mydrv_aux *aux, struct mydrv_bo *bo, struct mydrv_range range,
             const uint8_t *data)
{
   simple_mtx_assert_locked(&aux->lock);
   return mydrv_aux_upload(aux, mydrv_buffer_transfer(bo, range, data, MYDRV_EARLY));
}

void
mydrv_buffer_make_resident(struct mydrv_resource *buffer, uint32_t sub_context)
{
   struct mydrv_aux *aux = &mydrv_screen(buffer->base.screen)->aux;
   struct mydrv_bo *bo = buffer->bo;
   struct mydrv_range unsent;
   mydrv_aux_lock(aux, sub_context);

   /* Not tried again after a failure: by then it could wipe data. */
   if (become_resident(buffer, &unsent) && !mydrv_buffer_is_visible(buffer)) {
      if (!bo->defined) {
         upload_ahead(aux, bo, (struct mydrv_range){0, unsent.start}, NULL);
         upload_ahead(aux, bo, (struct mydrv_range){unsent.end, bo->desc.width}, NULL);
         bo->defined = true;
      }
      if (!upload_ahead(aux, bo, unsent, bo->shadow + unsent.start))
         mydrv_report_out_of_memory();
   }
   mydrv_aux_unlock(aux);
}

void
mydrv_buffer_add_user(struct mydrv_resource *buffer, uint32_t sub_context)
{
   simple_mtx_lock(&buffer->rename_lock);
   const bool is_only_user = !buffer->user || buffer->user == sub_context;
   p_atomic_set(&buffer->user, is_only_user ? sub_context : MYDRV_ANY_SUB_CONTEXT);
   simple_mtx_unlock(&buffer->rename_lock);

   if (!p_atomic_read(&buffer->resident))
      mydrv_buffer_make_resident(buffer, sub_context);
   p_atomic_set(&buffer->prepared_for, sub_context);
}

/* Notes that the GPU may write the range. Returns it, clamped to the buffer. */
static struct mydrv_range
claim_for_gpu(struct mydrv_resource *buffer, uint32_t offset, uint32_t size)
{
   mydrv_resource_changed(&buffer->base);
   const struct mydrv_range range = {offset, MIN2((uint64_t)offset + size, buffer->base.width0)};
   simple_mtx_lock(&buffer->bo->lock);
   buffer->written = mydrv_range_union(buffer->written, range);
   simple_mtx_unlock(&buffer->bo->lock);
   return range;
}

uint32_t
mydrv_buffer_use_for_writing(struct mydrv_batch *batch, struct pipe_resource *resource,
                             uint32_t offset, uint32_t size)
{
   struct mydrv_resource *buffer = mydrv_resource(resource);
   const uint32_t id = mydrv_buffer_use(batch, resource);
   mydrv_batch_write(batch, (struct mydrv_write){buffer->bo, claim_for_gpu(buffer, offset, size)});
   return id;
}

struct mydrv_bo *
mydrv_buffer_use_with_log(struct mydrv_batch *batch, struct pipe_resource *resource,
                          uint32_t offset, uint32_t size)
{
   struct mydrv_resource *buffer = mydrv_resource(resource);
   mydrv_buffer_use(batch, resource);
   return mydrv_batch_write_logged(batch, buffer->bo, claim_for_gpu(buffer, offset, size));
}

/* Downloads to the shadow what the GPU has written of `range`. Returns false if memory ran out. */
static bool
refresh(struct mydrv_encoder *encoder, struct mydrv_resource *buffer, struct mydrv_range range)
{
   struct mydrv_bo *bo = buffer->bo;

   /* Undefined bytes are skipped, except for a mirror, whose snapshot must equal the host. */
   simple_mtx_lock(&bo->lock);
   const bool mirrored = p_atomic_read(&bo->mirror);
   range = mydrv_range_intersection(range, bo->stale);
   if (!mirrored)
      range = mydrv_range_intersection(range, buffer->written);
   simple_mtx_unlock(&bo->lock);
   if (mydrv_range_is_empty(range))
      return true;

   mydrv_flush(encoder, MYDRV_FLUSH_READ_BACK);
   const uint64_t last_write = p_atomic_read(&bo->last_write);

   mydrv_aux_lock(encoder->aux, encoder->batch.sub_context);
   const bool merged = bo->mirror;
   bool fetched = merged && mydrv_mirror_fetch(bo->mirror, range);
   mydrv_aux_unlock(encoder->aux);

   if (!merged)
      fetched = mydrv_download(
         encoder, mydrv_buffer_transfer(bo, range, bo->shadow + range.start, MYDRV_IN_ORDER));
   if (fetched)
      mydrv_bo_note_current(bo, range, last_write);
   mydrv_fetch_mirrors(encoder->aux, encoder->batch.last_serial, false);
   return fetched;
}

const uint8_t *
mydrv_buffer_read(struct mydrv_encoder *encoder, struct pipe_resource *resource,
                  struct mydrv_range range)
{
   assert(resource->target == PIPE_BUFFER && range.end <= resource->width0);
   struct mydrv_resource *buffer = mydrv_resource(resource);
   if (mydrv_buffer_is_visible(buffer))
      return mydrv_visible_map(encoder, buffer->bo, range, PIPE_MAP_READ);
   return refresh(encoder, buffer, range) ? buffer->bo->shadow + range.start : NULL;
}

/* A static buffer's contents are sent while the application loads, and not in its first frame. */
static bool
is_sent_at_once(const struct mydrv_resource *buffer, bool is_whole)
{
   return (is_whole && buffer->base.usage <= PIPE_USAGE_IMMUTABLE) ||
          (buffer->base.flags & MYDRV_RESOURCE_OF_UPLOADER) ||
          (buffer->bo->device->debug & MYDRV_DEBUG_NO_LAZY);
}

/* Keeps a write to a buffer that is not resident in the shadow. False if the caller must upload it.
 */
static bool
hold_back(struct mydrv_encoder *encoder, struct mydrv_resource *buffer, struct mydrv_range range)
{
   struct mydrv_bo *bo = buffer->bo;
   const bool is_whole = range.end - range.start == bo->desc.width;
   const bool at_once = is_sent_at_once(buffer, is_whole);

   /* A whole buffer goes in the context's batch, so that other threads do not wait for it. */
   if (at_once && is_whole) {
      become_resident(buffer, &range);
      bo->defined = true;
      return false;
   }

   simple_mtx_lock(&bo->lock);
   const bool held = !buffer->resident;
   if (held) {
      bo->unsent = mydrv_range_union(bo->unsent, range);
      buffer->written = mydrv_range_union(buffer->written, range);
   }
   simple_mtx_unlock(&bo->lock);

   if (at_once)
      mydrv_buffer_make_resident(buffer, encoder->batch.sub_context);
   return held;
}

/* Notes a write by the CPU, and returns whether its upload must be ordered behind the GPU's work.
 * In an uploader's buffer, `range` grows over the gap before it, so that uploads merge.
 */
static enum mydrv_order
claim(struct mydrv_resource *buffer, struct mydrv_range *range, unsigned usage)
{
   simple_mtx_lock(&buffer->bo->lock);
   const struct mydrv_range written = buffer->written;
   const bool unclaimed = !mydrv_ranges_overlap(*range, written);
   if (unclaimed && (buffer->base.flags & MYDRV_RESOURCE_OF_UPLOADER) &&
       written.end <= range->start && range->start - written.end <= WIDEST_BRIDGED_GAP)
      range->start = written.end;
   buffer->written = mydrv_range_union(written, *range);
   simple_mtx_unlock(&buffer->bo->lock);

   const bool gpu_ignores = unclaimed ||
                            (usage & (PIPE_MAP_UNSYNCHRONIZED | PIPE_MAP_PERSISTENT)) ||
                            !mydrv_bo_is_busy(buffer->bo);
   return gpu_ignores && !mydrv_bo_has_ordered_writes(buffer->bo, *range) ? MYDRV_EARLY
                                                                          : MYDRV_IN_ORDER;
}

void
mydrv_buffer_send(struct mydrv_encoder *encoder, struct mydrv_resource *buffer,
                  struct mydrv_range range, unsigned usage)
{
   assert(buffer->bo->shadow && range.end <= buffer->base.width0);
   struct mydrv_bo *bo = buffer->bo;
   if (mydrv_range_is_empty(range))
      return;

   mydrv_resource_changed(&buffer->base);
   if (!p_atomic_read(&buffer->resident) && hold_back(encoder, buffer, range))
      return;

   const enum mydrv_order order = claim(buffer, &range, usage);

   /* A mirror's upload is submitted ahead of this batch. So the batch is flushed first if its draws
    * need the old bytes. With a persistent map, avoiding that is the application's job.
    */
   if (p_atomic_read(&bo->mirror)) {
      if (order == MYDRV_IN_ORDER && !(usage & PIPE_MAP_PERSISTENT) &&
          p_atomic_read(&bo->accesses[MYDRV_ACCESS_USE].pending))
         mydrv_flush(encoder, MYDRV_FLUSH_MAPPING);
      if (mydrv_mirror_send(encoder->aux, encoder->batch.sub_context, bo, range, order))
         return;
   }

   if (order == MYDRV_IN_ORDER && mydrv_fold_defer_upload(encoder, buffer, range))
      return;
   if (order == MYDRV_IN_ORDER || !mydrv_host_has(encoder->host, VIRGL_CAP_COPY_TRANSFER))
      mydrv_begin(encoder);

   if (mydrv_upload(encoder, mydrv_buffer_transfer(bo, range, bo->shadow + range.start, order)))
      mydrv_bo_note_current(bo, range, p_atomic_read(&bo->last_write));
   else
      mydrv_report_out_of_memory();
}
