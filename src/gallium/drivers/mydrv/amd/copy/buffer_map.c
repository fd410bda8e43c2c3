/* SPDX-License-Identifier: MIT */

/* The CPU's access to buffers. A write waits for the GPU only as a last resort: before
 * that, it moves the buffer to fresh memory, or has the GPU copy the bytes in its turn.
 */
#include "amd/copy/copy.h"

#include "util/u_transfer.h"

#define MAP_ALIGNMENT 64 /* a pointer is aligned like its offset in the buffer */

/* Another context may be using the buffer's other bytes, and would be left with the old memory. */
static bool
move_with_contents(struct mydrv_amd_batch *batch, struct mydrv_amd_resource *buffer)
{
   struct mydrv_amd_memory *old = buffer->memory;
   if (buffer->base.width0 > MYDRV_AMD_SMALL_BUFFER ||
       p_atomic_read(&buffer->base.screen->num_contexts) > 1 ||
       mydrv_amd_is_busy(batch, old, false) || !mydrv_amd_map(old))
      return false;

   mydrv_amd_retain(old);
   const bool has_moved = mydrv_amd_move_buffer(buffer, old->map);
   mydrv_amd_unmap(old);
   mydrv_amd_release(old);
   return has_moved;
}

/* Whether the CPU may overwrite the range at once, if need be after moving the buffer. */
static bool
make_writable(struct mydrv_amd_batch *batch, struct mydrv_amd_resource *buffer, unsigned usage,
              unsigned offset, unsigned size)
{
   const bool discards_all = (usage & PIPE_MAP_DISCARD_WHOLE_RESOURCE) ||
                             ((usage & PIPE_MAP_DISCARD_RANGE) && size == buffer->base.width0);

   return (usage & PIPE_MAP_UNSYNCHRONIZED) ||
          !util_ranges_intersect(&buffer->written, offset, offset + size) ||
          !mydrv_amd_is_busy(batch, buffer->memory, true) ||
          (!(buffer->base.flags & PIPE_RESOURCE_FLAG_MAP_PERSISTENT) &&
           (discards_all ? mydrv_amd_move_buffer(buffer, NULL)
                         : move_with_contents(batch, buffer)));
}

static void
fill_staging(struct mydrv_amd_batch *batch, struct mydrv_amd_transfer *transfer)
{
   const struct pipe_box *box = &transfer->base.box;
   mydrv_amd_copy_memory(batch, transfer->memory, box->x % MAP_ALIGNMENT,
                         mydrv_amd_resource(transfer->base.resource)->memory, box->x, box->width);
}

static void *
buffer_map(struct pipe_context *context, struct pipe_resource *base, unsigned level, unsigned usage,
           const struct pipe_box *box, struct pipe_transfer **out)
{
   struct mydrv_amd_batch *batch = &mydrv_amd_state(context)->batch;
   struct mydrv_amd_resource *buffer = mydrv_amd_resource(base);
   bool stages = !(usage & (PIPE_MAP_PERSISTENT | PIPE_MAP_DIRECTLY));

   if (usage & PIPE_MAP_READ) {
      stages &= buffer->memory->heap != MYDRV_AMD_HEAP_READABLE && !(usage & PIPE_MAP_DONTBLOCK);
   } else if (make_writable(batch, buffer, usage, box->x, box->width)) {
      usage |= PIPE_MAP_UNSYNCHRONIZED;
      stages = false;
   } else {
      stages &= (usage & (PIPE_MAP_DISCARD_RANGE | PIPE_MAP_DISCARD_WHOLE_RESOURCE)) != 0;
   }

   struct mydrv_amd_transfer *transfer = mydrv_amd_transfer_create(base, level, usage, box);
   if (!transfer)
      return NULL;
   if (stages ? !mydrv_amd_map_staging(batch, transfer, box->width + MAP_ALIGNMENT, fill_staging)
              : !mydrv_amd_map_in_place(batch, transfer)) {
      mydrv_amd_transfer_destroy(transfer);
      return NULL;
   }

   /* Mesa's uploader maps a whole buffer, and says afterwards what it has written. */
   if ((usage & PIPE_MAP_WRITE) &&
       (!(usage & PIPE_MAP_FLUSH_EXPLICIT) || (usage & PIPE_MAP_PERSISTENT)))
      mydrv_amd_mark_written(buffer, box->x, box->width);

   *out = &transfer->base;
   return transfer->memory->map + (stages ? box->x % MAP_ALIGNMENT : box->x);
}

static void
transfer_flush_region(struct pipe_context *context, struct pipe_transfer *base,
                      const struct pipe_box *part)
{
   struct mydrv_amd_transfer *transfer = (struct mydrv_amd_transfer *)base;
   struct mydrv_amd_resource *buffer = mydrv_amd_resource(base->resource);
   if (base->resource->target != PIPE_BUFFER)
      return; /* a texture is written when it is unmapped */

   mydrv_amd_mark_written(buffer, base->box.x + part->x, part->width);
   if (transfer->is_staged)
      mydrv_amd_copy_memory(&mydrv_amd_state(context)->batch, buffer->memory, base->box.x + part->x,
                            transfer->memory, base->box.x % MAP_ALIGNMENT + part->x, part->width);
}

static void
buffer_unmap(struct pipe_context *context, struct pipe_transfer *base)
{
   struct mydrv_amd_transfer *transfer = (struct mydrv_amd_transfer *)base;
   if (transfer->is_staged && (base->usage & PIPE_MAP_WRITE) &&
       !(base->usage & PIPE_MAP_FLUSH_EXPLICIT))
      transfer_flush_region(context, base, &(struct pipe_box){.width = base->box.width});
   mydrv_amd_transfer_destroy(transfer);
}

/* No mapping is open, not even a persistent one, and Mesa may write next without waiting. */
static void
invalidate_resource(struct pipe_context *context, struct pipe_resource *base)
{
   struct mydrv_amd_batch *batch = &mydrv_amd_state(context)->batch;
   struct mydrv_amd_resource *buffer = mydrv_amd_resource(base);

   if (base->target == PIPE_BUFFER && mydrv_amd_is_busy(batch, buffer->memory, true) &&
       !mydrv_amd_move_buffer(buffer, NULL))
      mydrv_amd_wait(batch, buffer->memory, true);
}

void
mydrv_amd_init_buffer_maps(struct pipe_context *context)
{
   context->buffer_map = buffer_map;
   context->transfer_flush_region = transfer_flush_region;
   context->buffer_unmap = buffer_unmap;
   context->buffer_subdata = u_default_buffer_subdata;
   context->clear_buffer = u_default_clear_buffer;
   context->invalidate_resource = invalidate_resource;
}
