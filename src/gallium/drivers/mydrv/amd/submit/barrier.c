/* SPDX-License-Identifier: MIT */

/* The packets that order work, and the command processor's own copies.
 *
 * Every unit reaches memory through one level-2 cache. In front of it, shaders have
 * caches that only hold what was read, and the render back ends have caches that hold
 * what they wrote. The command processor has two stages: the prefetcher (PFP), which
 * reads records and counts, runs ahead of the engine (ME), which waits and copies.
 */
#include "amd/submit/submit.h"

#define MAILBOX_UNWANTED 256 /* the offset for results that nobody reads */
#define COPY_BYTES       (32u << 20)

/* The shaders' data caches, or all. Does not wait for shaders. */
void
mydrv_amd_invalidate_caches(struct mydrv_amd_batch *batch, bool all)
{
   const struct mydrv_amd_generation *generation = batch->device->generation;
   mydrv_amd_write_packet(batch, PKT3_ACQUIRE_MEM, 0, generation->acquire[all],
                          generation->acquire_length);
   mydrv_amd_packet(batch, PFP_SYNC_ME, 0);
   batch->context_rolled = true;
}

/* Has the GPU write to `address` when all earlier work has left the pipeline. */
static void
write_at_end_of_pipe(struct mydrv_amd_batch *batch, uint32_t event, uint32_t what, uint64_t address,
                     uint32_t value)
{
   if (batch->device->generation->dumps_counters_before_release)
      mydrv_amd_event(batch, ZPASS_DONE, 1,
                      MYDRV_AMD_ADDRESS(batch->mailbox->address + MAILBOX_UNWANTED));
   mydrv_amd_packet(batch, RELEASE_MEM, event | EVENT_INDEX(5), what | EOP_DST_SEL(EOP_DST_SEL_MEM),
                    MYDRV_AMD_ADDRESS(address), value, 0, 0);
}

void
mydrv_amd_write_timestamp(struct mydrv_amd_batch *batch, uint64_t address)
{
   assert(address % sizeof(uint64_t) == 0);
   write_at_end_of_pipe(batch, EVENT_TYPE(V_028A90_BOTTOM_OF_PIPE_TS),
                        EOP_DATA_SEL(EOP_DATA_SEL_TIMESTAMP), address, 0);
}

static void
drain_targets(struct mydrv_amd_batch *batch)
{
   const uint64_t mailbox = batch->mailbox->address;

   mydrv_amd_event(batch, FLUSH_AND_INV_CB_META, 0);
   mydrv_amd_event(batch, FLUSH_AND_INV_DB_META, 0);
   write_at_end_of_pipe(batch,
                        EVENT_TYPE(V_028A90_CACHE_FLUSH_AND_INV_TS_EVENT) |
                           batch->device->generation->release_for_shaders,
                        EOP_DATA_SEL(EOP_DATA_SEL_VALUE_32BIT) |
                           EOP_INT_SEL(EOP_INT_SEL_SEND_DATA_AFTER_WR_CONFIRM),
                        mailbox, batch->barriers);
   mydrv_amd_packet(batch, WAIT_REG_MEM, WAIT_REG_MEM_MEM_SPACE(1) | WAIT_REG_MEM_EQUAL,
                    MYDRV_AMD_ADDRESS(mailbox), batch->barriers, UINT32_MAX, MYDRV_AMD_POLL_CLOCKS);
}

void
mydrv_amd_write_barrier(struct mydrv_amd_batch *batch)
{
   const enum mydrv_amd_barrier wanted = batch->wanted;
   uint32_t *settled = batch->settled;
   assert(wanted);
   batch->barriers++;
   batch->wanted = 0;

   if (wanted & (MYDRV_AMD_DRAIN_SHADERS | MYDRV_AMD_DRAIN_TARGETS)) {
      if (batch->dispatches_run)
         mydrv_amd_event(batch, CS_PARTIAL_FLUSH, 4);
      if (batch->draws_run && !(wanted & MYDRV_AMD_DRAIN_TARGETS))
         mydrv_amd_event(batch, PS_PARTIAL_FLUSH, 4);
      batch->draws_run = batch->dispatches_run = false;
      settled[MYDRV_AMD_DRAIN_SHADERS] = batch->operation - 1;
   }
   if (wanted & MYDRV_AMD_DRAIN_TARGETS) {
      drain_targets(batch);
      settled[MYDRV_AMD_DRAIN_TARGETS] = batch->operation - 1;
   }
   if (wanted & MYDRV_AMD_REFRESH_CACHES) {
      mydrv_amd_invalidate_caches(batch, false);
      settled[0] = batch->operation - 1;
      memcpy(settled + MYDRV_AMD_REFRESH_CACHES, settled,
             MYDRV_AMD_REFRESH_CACHES * sizeof(*settled));
   }
}

void
mydrv_amd_copy_memory(struct mydrv_amd_batch *batch, struct mydrv_amd_memory *to,
                      uint64_t to_offset, struct mydrv_amd_memory *from, uint64_t from_offset,
                      uint64_t size)
{
   assert(to_offset + size <= to->size && from_offset + size <= from->size);
   assert(to != from || to_offset + size <= from_offset || from_offset + size <= to_offset);
   for (uint64_t done = 0; done < size; done += COPY_BYTES) {
      mydrv_amd_begin(batch);
      mydrv_amd_use(batch, from, MYDRV_AMD_COPY_FROM);
      mydrv_amd_use(batch, to, MYDRV_AMD_COPY_TO);
      mydrv_amd_settle(batch);
      batch->barriers++; /* `to` may be bound */
      mydrv_amd_packet(batch, DMA_DATA,
                       S_501_SRC_SEL(V_501_SRC_ADDR_TC_L2) | S_501_DST_SEL(V_501_DST_ADDR_TC_L2) |
                          S_501_CP_SYNC(1),
                       MYDRV_AMD_ADDRESS(from->address + from_offset + done),
                       MYDRV_AMD_ADDRESS(to->address + to_offset + done),
                       S_415_BYTE_COUNT_GFX9(MIN2(size - done, COPY_BYTES)));
   }
}
