/* SPDX-License-Identifier: MIT */

/* What the mappings of buffers and of textures share. */
#include "amd/copy/copy.h"

#include "util/u_inlines.h"

struct mydrv_amd_transfer *
mydrv_amd_transfer_create(struct pipe_resource *resource, unsigned level, unsigned usage,
                          const struct pipe_box *box)
{
   struct mydrv_amd_transfer *transfer = CALLOC_STRUCT(mydrv_amd_transfer);
   if (transfer) {
      transfer->base = (struct pipe_transfer){.level = level, .usage = usage, .box = *box};
      pipe_resource_reference(&transfer->base.resource, resource);
   }
   return transfer;
}

void
mydrv_amd_transfer_destroy(struct mydrv_amd_transfer *transfer)
{
   if (transfer->memory)
      mydrv_amd_unmap(transfer->memory);
   mydrv_amd_release(transfer->memory);
   pipe_resource_reference(&transfer->base.resource, NULL);
   FREE(transfer);
}

bool
mydrv_amd_map_in_place(struct mydrv_amd_batch *batch, struct mydrv_amd_transfer *transfer)
{
   struct mydrv_amd_memory *memory = mydrv_amd_resource(transfer->base.resource)->memory;
   const unsigned usage = transfer->base.usage;

   if (!(usage & PIPE_MAP_UNSYNCHRONIZED)) {
      if ((usage & PIPE_MAP_DONTBLOCK) && mydrv_amd_is_busy(batch, memory, usage & PIPE_MAP_WRITE))
         return false;
      mydrv_amd_wait(batch, memory, usage & PIPE_MAP_WRITE);
   }
   if (mydrv_amd_map(memory))
      transfer->memory = mydrv_amd_retain(memory);
   return transfer->memory;
}

bool
mydrv_amd_map_staging(struct mydrv_amd_batch *batch, struct mydrv_amd_transfer *transfer,
                      uint64_t size,
                      void (*fill)(struct mydrv_amd_batch *, struct mydrv_amd_transfer *))
{
   const unsigned usage = transfer->base.usage;
   const bool needs_content = (usage & PIPE_MAP_READ) ||
                              !(usage & (PIPE_MAP_DISCARD_RANGE | PIPE_MAP_DISCARD_WHOLE_RESOURCE));
   if ((usage & PIPE_MAP_DIRECTLY) || (needs_content && (usage & PIPE_MAP_DONTBLOCK)))
      return false;

   transfer->is_staged = true;
   transfer->memory = mydrv_amd_stage(batch, size, needs_content);
   if (transfer->memory && needs_content) {
      fill(batch, transfer);
      mydrv_amd_wait(batch, transfer->memory, false);
   }
   return transfer->memory;
}
