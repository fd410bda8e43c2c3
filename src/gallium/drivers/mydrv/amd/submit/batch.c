/* SPDX-License-Identifier: MIT */

/* Starts, ends and submits batches. */
#include "amd/submit/submit.h"

#include <inttypes.h>
#include <stdlib.h>

#include "ac_debug.h"
#include "ac_pm4.h"
#include "common/out_of_memory.h"
#include "util/os_time.h"

#define BATCH_WORDS   (128 * 1024)
#define CLOSING_WORDS 512 /* for the owner's last packets, and ours */
#define FETCH_WORDS   8   /* the command processor reads this many at a time */
#define MAILBOX_BYTES 512
#define RETRIES       1000 /* of a submission, a millisecond apart */

/* All of a process's contexts share one queue, and none knows what another has left running. */
static unsigned contexts_in_process;

static uint32_t *
first_word(const struct mydrv_amd_batch *batch)
{
   return (uint32_t *)batch->packets->map;
}

static void
start(struct mydrv_amd_batch *batch)
{
   assert(!batch->use_count);
   struct mydrv_amd_device *device = batch->device;
   const struct ac_pm4_state *preamble = device->preamble;

   memcpy(first_word(batch), preamble->pm4, preamble->ndw * sizeof(uint32_t));
   batch->next = first_word(batch) + preamble->ndw;
   batch->limit = first_word(batch) + BATCH_WORDS - MYDRV_AMD_OPERATION_WORDS - CLOSING_WORDS;
   batch->operation = MYDRV_AMD_EARLIER_BATCHES;
   batch->operation_start = batch->next;
   batch->barriers++;
   memset(batch->settled, 0, sizeof(batch->settled));
   memset(batch->shadow, 0xff, sizeof(batch->shadow));

   mydrv_amd_use(batch, batch->packets, MYDRV_AMD_READ);
   mydrv_amd_use(batch, batch->mailbox, MYDRV_AMD_UNORDERED);
   mydrv_amd_use(batch, device->border_colors, MYDRV_AMD_READ);
   if (batch->arena)
      mydrv_amd_use(batch, batch->arena, MYDRV_AMD_READ);

   /* The CPU may have written anything, code included. */
   mydrv_amd_invalidate_caches(batch, true);
}

static struct mydrv_amd_memory *
allocate_packets(struct mydrv_amd_device *device)
{
   return mydrv_amd_allocate_mapped(&device->allocator, BATCH_WORDS * sizeof(uint32_t),
                                    MYDRV_AMD_HEAP_PLAIN);
}

bool
mydrv_amd_batch_init(struct mydrv_amd_batch *batch, struct mydrv_amd_device *device,
                     void (*flush)(struct mydrv_amd_batch *, enum mydrv_flush_reason))
{
   p_atomic_inc(&contexts_in_process);
   batch->device = device;
   batch->flush = flush;
   batch->operation = MYDRV_AMD_EARLIER_BATCHES; /* it is empty, also after a failure */
   batch->packets = allocate_packets(device);
   batch->mailbox =
      mydrv_amd_allocate_mapped(&device->allocator, MAILBOX_BYTES, MYDRV_AMD_HEAP_PLAIN);
   if (!batch->packets || !batch->mailbox ||
       !mydrv_amd_timeline_join(&device->timeline, &batch->generation))
      return false;

   memset(batch->mailbox->map, 0, MAILBOX_BYTES);
   batch->wanted = MYDRV_AMD_DRAIN_TARGETS | MYDRV_AMD_REFRESH_CACHES;
   start(batch);
   return true;
}

static void
drop_uses(struct mydrv_amd_batch *batch)
{
   for (unsigned i = 0; i < batch->use_count; i++) {
      struct mydrv_amd_use *use = &batch->uses[batch->used_slots[i]];
      mydrv_amd_release(use->memory);
      *use = (struct mydrv_amd_use){0};
   }
   batch->use_count = 0;
   batch->used_bytes = batch->staged_bytes = 0;

   util_dynarray_foreach(&batch->waits, uint32_t, sync_object)
      mydrv_amd_sync_destroy(batch->device->ws, *sync_object);
   util_dynarray_fini(&batch->waits);
}

void
mydrv_amd_batch_finish(struct mydrv_amd_batch *batch)
{
   p_atomic_dec(&contexts_in_process);
   drop_uses(batch);
   mydrv_amd_release(batch->packets);
   mydrv_amd_release(batch->mailbox);
   mydrv_amd_release(batch->arena);
}

static int
compare_handles(const void *a, const void *b)
{
   const uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
   return (left > right) - (left < right);
}

/* Small allocations share a buffer, which the kernel wants to hear of once. */
static unsigned
list_handles(const struct mydrv_amd_batch *batch, uint32_t *handles)
{
   for (unsigned i = 0; i < batch->use_count; i++)
      handles[i] = batch->uses[batch->used_slots[i]].memory->bo->handle;
   qsort(handles, batch->use_count, sizeof(*handles), compare_handles);

   unsigned count = 0;
   for (unsigned i = 0; i < batch->use_count; i++) {
      if (!count || handles[i] != handles[count - 1])
         handles[count++] = handles[i];
   }
   return count;
}

static bool
try_to_send(struct mydrv_amd_batch *batch, uint32_t words)
{
   struct mydrv_amd_timeline *timeline = &batch->device->timeline;
   uint32_t handles[MYDRV_AMD_USE_SLOTS];
   const struct mydrv_amd_submission work = {
      .address = batch->packets->address,
      .words = words,
      .handles = handles,
      .handle_count = list_handles(batch, handles),
      .waits = batch->waits.data,
      .wait_count = util_dynarray_num_elements(&batch->waits, uint32_t),
   };

   /* Under the lock, so that the numbers in a memory only rise. */
   mydrv_amd_timeline_lock_for_submission(timeline);
   const bool had_memory = mydrv_amd_timeline_submit(timeline, batch->generation, work);
   batch->last_submission = timeline->submitted;
   if (had_memory)
      mydrv_amd_record_uses(batch, batch->last_submission);
   simple_mtx_unlock(&timeline->lock);
   return had_memory;
}

/* No batch builds on another's registers, so the context outlives one that is dropped. */
static void
send(struct mydrv_amd_batch *batch, uint32_t words)
{
   if (try_to_send(batch, words))
      return;

   /* The kernel may be short only until other processes' work has finished. */
   mydrv_amd_allocator_reclaim(&batch->device->allocator);
   for (unsigned retry = 0; retry < RETRIES; retry++) {
      if (try_to_send(batch, words))
         return;
      os_time_sleep(1000);
   }

   /* Its barriers are dropped with it. */
   batch->wanted = MYDRV_AMD_DRAIN_TARGETS | MYDRV_AMD_REFRESH_CACHES;
   mydrv_report_out_of_memory();
}

static void
print(const struct mydrv_amd_batch *batch, uint32_t words, enum mydrv_flush_reason reason)
{
   struct ac_ib_parser parser = {
      .f = stderr,
      .ib = first_word(batch),
      .num_dw = words,
      .gfx_level = batch->device->chip.gfx_level,
      .family = batch->device->chip.family,
      .ip_type = AMD_IP_GFX,
   };

   flockfile(stderr);
   fprintf(stderr, "mydrv: submission of %" PRIu32 " words (%s)\n", words,
           mydrv_flush_reason_name(reason));
   ac_parse_ib_chunk(&parser);
   funlockfile(stderr);
}

static void
count(struct mydrv_amd_batch *batch, uint32_t words, enum mydrv_flush_reason reason)
{
   batch->counts[MYDRV_COUNT_PACKET_BYTES] = words * sizeof(uint32_t);
   batch->counts[MYDRV_COUNT_FLUSHES] = 1;
   if (mydrv_debug_flags() & MYDRV_DEBUG_STATS)
      mydrv_stats_add(batch->counts, reason);

   for (unsigned i = 0; i < MYDRV_COUNTER_COUNT; i++)
      batch->totals[i] += batch->counts[i];
   memset(batch->counts, 0, sizeof(batch->counts));
}

void
mydrv_amd_batch_submit(struct mydrv_amd_batch *batch, enum mydrv_flush_reason reason)
{
   /* The kernel's fence flushes the caches for the CPU and for other processes. */
   const bool is_alone = p_atomic_read(&contexts_in_process) == 1;
   if (!is_alone) {
      batch->operation++;
      batch->wanted = MYDRV_AMD_DRAIN_TARGETS;
      mydrv_amd_write_barrier(batch);
   }
   while ((batch->next - first_word(batch)) % FETCH_WORDS)
      *batch->next++ = PKT3_NOP_PAD;

   const uint32_t words = batch->next - first_word(batch);
   assert(words <= BATCH_WORDS);
   if (mydrv_debug_flags() & MYDRV_DEBUG_PACKETS)
      print(batch, words, reason);
   count(batch, words, reason);
   send(batch, words);
   drop_uses(batch);

   /* Without memory for the next batch, wait until this one's can be used again. */
   struct mydrv_amd_memory *packets = allocate_packets(batch->device);
   if (packets) {
      mydrv_amd_release(batch->packets);
      batch->packets = packets;
   } else {
      mydrv_amd_timeline_wait(&batch->device->timeline, batch->last_submission,
                              OS_TIMEOUT_INFINITE);
   }
   start(batch);

   /* A new context drains only what was submitted before its first batch. */
   if (is_alone && p_atomic_read(&contexts_in_process) > 1)
      mydrv_amd_batch_submit(batch, reason);
}

void
mydrv_amd_set_all(struct mydrv_amd_batch *batch, const struct mydrv_amd_registers *registers)
{
   for (unsigned i = 0; i < registers->count; i++)
      mydrv_amd_set_row(batch, registers->list[i].offset, &registers->list[i].value, 1);
}
