/* SPDX-License-Identifier: MIT */

/* Gallium's maps and writes of buffers. A map points into the buffer's shadow (buffer.h), and one
 * that outlives draws gets a mirror, which finds the writes (auxiliary/mirror.h).
 */
#include "common/out_of_memory.h"
#include "util/u_transfer.h"
#include "virtio/resource/buffer.h"
#include "virtio/resource/visible_buffer.h"
#include "virtio/auxiliary/mirror.h"

#define MAX_PENDING_BYTES (32 << 10)
#define OUTLIVES_DRAWS    (PIPE_MAP_PERSISTENT | PIPE_MAP_THREAD_SAFE)

/* Returns true if `range` was added to the pending upload. Otherwise the caller sends it, and for
 * the stream uploader's buffer a new pending upload starts behind it.
 */
static bool
add_to_pending_upload(struct mydrv_encoder *encoder, struct mydrv_resource *buffer,
                      struct mydrv_range range)
{
   struct mydrv_range *pending = &encoder->pending_upload.range;
   if (buffer->bo == encoder->pending_upload.bo && range.start >= pending->end &&
       range.end - pending->start <= MAX_PENDING_BYTES) {
      pending->end = range.end;
      return true;
   }

   if ((buffer->base.flags & MYDRV_RESOURCE_OF_UPLOADER) &&
       mydrv_host_has(encoder->host, VIRGL_CAP_COPY_TRANSFER) && p_atomic_read(&buffer->resident) &&
       mydrv_buffer_contents(&buffer->base)) {
      mydrv_send_pending_upload(encoder);
      mydrv_bo_assign(&encoder->pending_upload.bo, buffer->bo);
      *pending = (struct mydrv_range){range.end, range.end};
   }
   return false;
}

static bool
map_persistently(struct mydrv_encoder *encoder, struct mydrv_resource *buffer,
                 struct mydrv_map *transfer)
{
   const unsigned usage = transfer->base.usage;
   const struct mydrv_range whole = {0, buffer->base.width0};
   p_atomic_set(&buffer->static_id, 0);
   if ((usage & PIPE_MAP_WRITE) && !(usage & PIPE_MAP_THREAD_SAFE))
      mydrv_buffer_prepare_write(encoder, buffer, whole, usage);

   /* The mirror's uploads go ahead of this context's batch, so that must hold no older ones. */
   struct mydrv_bo *bo = buffer->bo;
   if (!(usage & PIPE_MAP_THREAD_SAFE) &&
       (p_atomic_read(&bo->accesses[MYDRV_ACCESS_FILL].pending) ||
        p_atomic_read(&bo->accesses[MYDRV_ACCESS_USE].pending)))
      mydrv_flush(encoder, MYDRV_FLUSH_MAPPING);

   /* Pages that were never written stay untouched, and so take no memory. */
   simple_mtx_lock(&bo->lock);
   const bool is_zeroed = !bo->reused && !buffer->resident && mydrv_range_is_empty(bo->unsent);
   buffer->written = whole;
   simple_mtx_unlock(&bo->lock);

   mydrv_buffer_make_resident(buffer, encoder->batch.sub_context);
   transfer->automatic = (usage & PIPE_MAP_WRITE) &&
                         ((usage & PIPE_MAP_COHERENT) || !(usage & PIPE_MAP_FLUSH_EXPLICIT));
   return mydrv_mirror_map(encoder->aux, encoder->batch.sub_context, bo, is_zeroed,
                           transfer->automatic);
}

/* Readies the shadow for a map or a write. Returns false if memory ran out. */
static bool
prepare_access(struct mydrv_encoder *encoder, struct mydrv_resource *buffer,
               struct mydrv_range range, unsigned usage)
{
   /* At the next flush, the mirror would upload this write ahead of the earlier draws. */
   if ((usage & PIPE_MAP_WRITE) && p_atomic_read(&buffer->bo->accesses[MYDRV_ACCESS_USE].pending) &&
       mydrv_mirror_is_automatic(encoder->aux, buffer->bo))
      mydrv_flush(encoder, MYDRV_FLUSH_MAPPING);

   if (!(usage & MYDRV_DISCARDS) && !mydrv_buffer_read(encoder, &buffer->base, range))
      return false;
   if (usage & PIPE_MAP_WRITE)
      mydrv_buffer_prepare_write(encoder, buffer, range, usage);
   return true;
}

/* Whether this is the stream uploader mapping its buffer again, as it does for each client array.
 * It holds a reference meanwhile, so the map needs no allocation and no pin.
 */
static bool
is_next_upload(const struct mydrv_encoder *encoder, const struct mydrv_resource *buffer,
               unsigned usage)
{
   const unsigned appends = PIPE_MAP_WRITE | PIPE_MAP_UNSYNCHRONIZED | PIPE_MAP_FLUSH_EXPLICIT;
   return usage == appends && (buffer->base.flags & MYDRV_RESOURCE_OF_UPLOADER) &&
          buffer->bo == encoder->pending_upload.bo && !encoder->pending_upload.map.resource;
}

/* Returns NULL if memory ran out. */
static uint8_t *
map_memory(struct mydrv_encoder *encoder, struct mydrv_resource *buffer, struct mydrv_map *transfer,
           struct mydrv_range range)
{
   const unsigned usage = transfer->base.usage;
   if (unlikely(buffer->user_records))
      return (uint8_t *)buffer->user_records + range.start;

   if (mydrv_buffer_is_visible(buffer)) {
      transfer->automatic = true;
      return mydrv_visible_map(encoder, buffer->bo, range, usage);
   }

   const bool ready = usage & OUTLIVES_DRAWS ? map_persistently(encoder, buffer, transfer)
                                             : prepare_access(encoder, buffer, range, usage);
   return ready ? buffer->bo->shadow + range.start : NULL;
}

static void *
buffer_map(struct pipe_context *pctx, struct pipe_resource *resource, unsigned level,
           unsigned usage, const struct pipe_box *box, struct pipe_transfer **out)
{
   assert(box->x >= 0 && (uint32_t)(box->x + box->width) <= resource->width0);
   struct mydrv_encoder *encoder = mydrv_encoder(pctx);
   struct mydrv_resource *buffer = mydrv_resource(resource);
   const struct mydrv_range range = {box->x, box->x + box->width};
   if (is_next_upload(encoder, buffer, usage)) {
      *out = &encoder->pending_upload.map;
      encoder->pending_upload.map.resource = resource;
      encoder->pending_upload.map.usage = usage;
      encoder->pending_upload.map.box.x = box->x;
      encoder->pending_upload.map.box.width = box->width;
      return buffer->bo->shadow + range.start;
   }

   struct mydrv_map *transfer = mydrv_map_create(pctx, resource, level, usage, box);
   if (!transfer)
      return NULL;

   mydrv_buffer_pin(buffer);
   uint8_t *memory = map_memory(encoder, buffer, transfer, range);
   if (!memory) {
      mydrv_buffer_unpin(buffer);
      mydrv_map_destroy(pctx, transfer);
      return NULL;
   }
   *out = &transfer->base;
   return memory;
}

static void
transfer_flush_region(struct pipe_context *pctx, struct pipe_transfer *base,
                      const struct pipe_box *box)
{
   struct mydrv_encoder *encoder = mydrv_encoder(pctx);
   struct mydrv_resource *buffer = mydrv_resource(base->resource);
   const struct mydrv_range range = {base->box.x + box->x, base->box.x + box->x + box->width};
   const bool automatic =
      base != &encoder->pending_upload.map && ((struct mydrv_map *)base)->automatic;
   if (base->resource->target == PIPE_BUFFER && !automatic &&
       !add_to_pending_upload(encoder, buffer, range))
      mydrv_buffer_send(encoder, buffer, range, base->usage);
}

static void
unmap_shadow(struct pipe_context *pctx, struct pipe_transfer *base)
{
   struct mydrv_map *transfer = (struct mydrv_map *)base;
   struct mydrv_resource *buffer = mydrv_resource(base->resource);

   if (base->usage & OUTLIVES_DRAWS)
      mydrv_mirror_unmap(&mydrv_screen(buffer->base.screen)->aux,
                         mydrv_encoder(pctx)->batch.sub_context, buffer->bo, transfer->automatic);
   else if ((base->usage & PIPE_MAP_WRITE) && !(base->usage & PIPE_MAP_FLUSH_EXPLICIT))
      transfer_flush_region(pctx, base, &(struct pipe_box){.width = base->box.width});
   else if ((base->usage & PIPE_MAP_WRITE) && !(buffer->base.flags & MYDRV_RESOURCE_OF_UPLOADER))
      p_atomic_set(&buffer->bo->has_unsent_bytes, true);
}

static void
buffer_unmap(struct pipe_context *pctx, struct pipe_transfer *base)
{
   assert(base->resource);
   if (base == &mydrv_encoder(pctx)->pending_upload.map) {
      base->resource = NULL;
      return;
   }

   if (!mydrv_buffer_is_visible(mydrv_resource(base->resource)))
      unmap_shadow(pctx, base);
   mydrv_buffer_unpin(mydrv_resource(base->resource));
   mydrv_map_destroy(pctx, (struct mydrv_map *)base);
}

static void
buffer_subdata(struct pipe_context *pctx, struct pipe_resource *resource, unsigned usage,
               unsigned offset, unsigned size, const void *data)
{
   struct mydrv_encoder *encoder = mydrv_encoder(pctx);
   struct mydrv_resource *buffer = mydrv_resource(resource);
   const struct mydrv_range range = {offset, offset + size};

   mydrv_buffer_pin(buffer);
   if (!mydrv_buffer_is_visible(buffer)) {
      /* The data may itself be in a mapping of this buffer. */
      prepare_access(encoder, buffer, range, usage | PIPE_MAP_WRITE | PIPE_MAP_DISCARD_RANGE);
      memmove(buffer->bo->shadow + offset, data, size);
      mydrv_buffer_send(encoder, buffer, range, usage);
   } else if (!mydrv_visible_write(encoder, buffer->bo, range, data)) {
      mydrv_report_out_of_memory();
   }
   mydrv_buffer_unpin(buffer);
}

static void
invalidate_resource(struct pipe_context *pctx, struct pipe_resource *resource)
{
   struct mydrv_resource *buffer = mydrv_resource(resource);
   if (resource->target != PIPE_BUFFER)
      return;

   mydrv_buffer_pin(buffer);
   if (!mydrv_buffer_is_visible(buffer)) {
      mydrv_buffer_prepare_write(mydrv_encoder(pctx), buffer, (struct mydrv_range){0},
                                 PIPE_MAP_DISCARD_WHOLE_RESOURCE);
   }
   mydrv_buffer_unpin(buffer);
}

static void
clear_buffer(struct pipe_context *pctx, struct pipe_resource *resource, unsigned offset,
             unsigned size, const void *value, int value_size)
{
   struct mydrv_resource *buffer = mydrv_resource(resource);
   if (!mydrv_buffer_is_visible(buffer))
      u_default_clear_buffer(pctx, resource, offset, size, value, value_size);
   else if (!mydrv_visible_fill(mydrv_encoder(pctx), buffer->bo,
                                (struct mydrv_range){offset, offset + size}, value, value_size))
      mydrv_report_out_of_memory();
}

void
mydrv_init_buffers(struct mydrv_encoder *encoder)
{
   encoder->pipe.buffer_map = buffer_map;
   encoder->pipe.buffer_unmap = buffer_unmap;
   encoder->pipe.buffer_subdata = buffer_subdata;
   encoder->pipe.transfer_flush_region = transfer_flush_region;
   encoder->pipe.invalidate_resource = invalidate_resource;
   encoder->pipe.clear_buffer = clear_buffer;
}
