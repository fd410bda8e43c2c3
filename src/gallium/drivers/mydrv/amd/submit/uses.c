/* SPDX-License-Identifier: MIT */

/* Records which memory a batch touches, and how. From that follow the list of
 * buffers for the kernel, the barriers between operations, and the CPU's waits.
 */
#include "amd/submit/submit.h"

#include "util/os_time.h"
#include "util/u_math.h"

#define ARENA_BYTES      (256u << 10)
#define STAGED_BYTES     (64u << 20)
#define UPLOAD_ALIGNMENT 16

static struct mydrv_amd_use *
find_slot(struct mydrv_amd_batch *batch, const struct mydrv_amd_memory *memory)
{
   unsigned slot = memory->id % MYDRV_AMD_USE_SLOTS;
   while (batch->uses[slot].memory != memory && batch->uses[slot].memory)
      slot = (slot + 1) % MYDRV_AMD_USE_SLOTS;
   return &batch->uses[slot];
}

static ATTRIBUTE_NOINLINE void
occupy(struct mydrv_amd_batch *batch, struct mydrv_amd_use *use, struct mydrv_amd_memory *memory)
{
   assert(batch->use_count < MYDRV_AMD_USE_SLOTS / 2);
   use->memory = mydrv_amd_retain(memory);
   batch->used_slots[batch->use_count++] = use - batch->uses;
   batch->used_bytes += memory->size;

   const uint64_t finished = p_atomic_read(&batch->device->timeline.finished);
   if (p_atomic_read(&memory->last_use) > MAX2(finished, batch->drained_submission)) {
      use->read_by = memory->unsettled.read ? MYDRV_AMD_EARLIER_BATCHES : 0;
      use->written_by = memory->unsettled.write ? MYDRV_AMD_EARLIER_BATCHES : 0;
      use->write = memory->unsettled.write;
      use->rendered_as = memory->unsettled.rendered_as;
   }

   /* The kernel must make all of it resident at once. The next operation will flush. */
   if (batch->use_count > MYDRV_AMD_USE_SLOTS / 2 - MYDRV_AMD_OPERATION_USES ||
       batch->used_bytes / 1024 > batch->device->chip.gart_size_kb / 2)
      batch->limit = (uint32_t *)batch->packets->map;
}

static bool
renders(enum mydrv_amd_access access)
{
   return access == MYDRV_AMD_RENDER || access == MYDRV_AMD_MIXED;
}

/* The drain after which a write is in the level-2 cache. */
static enum mydrv_amd_barrier
drain_between(enum mydrv_amd_access write, enum mydrv_amd_access next)
{
   if (write == MYDRV_AMD_COPY_TO)
      return 0;

   /* Multisampled and stencil targets see what shaders wrote only once level 2 is flushed. */
   return renders(write) || renders(next) ? MYDRV_AMD_DRAIN_TARGETS : MYDRV_AMD_DRAIN_SHADERS;
}

static ALWAYS_INLINE void
order_after(struct mydrv_amd_batch *batch, uint32_t operation, enum mydrv_amd_barrier drain,
            bool refresh)
{
   if (operation > batch->settled[drain])
      mydrv_amd_want_barrier(batch, drain);
   if (refresh && operation > batch->settled[drain | MYDRV_AMD_REFRESH_CACHES])
      mydrv_amd_want_barrier(batch, MYDRV_AMD_REFRESH_CACHES);
}

void
mydrv_amd_use(struct mydrv_amd_batch *batch, struct mydrv_amd_memory *memory,
              enum mydrv_amd_access access)
{
   assert(p_atomic_read(&memory->references) > 0);
   struct mydrv_amd_use *use = find_slot(batch, memory);
   if (unlikely(!use->memory))
      occupy(batch, use, memory);

   /* Other writes of one kind are in order already. */
   if (use->written_by && use->write != MYDRV_AMD_UNORDERED &&
       (use->write != access || access == MYDRV_AMD_OWN_STORE))
      order_after(batch, use->written_by, drain_between(use->write, access),
                  access <= MYDRV_AMD_STORE);

   if (access == MYDRV_AMD_READ) {
      use->read_by = batch->operation;
   } else if (access != MYDRV_AMD_COPY_FROM) {
      if (access != MYDRV_AMD_UNORDERED)
         order_after(batch, use->read_by, MYDRV_AMD_DRAIN_SHADERS, false);
      const bool mixes = use->written_by == batch->operation && use->write != access &&
                         (renders(use->write) || renders(access));
      use->written_by = batch->operation;
      use->write = mixes ? MYDRV_AMD_MIXED : access;
   }
}

/* The colour block's cache holds pixels in the format that they were rendered in. */
void
mydrv_amd_use_target(struct mydrv_amd_batch *batch, struct mydrv_amd_memory *memory,
                     enum pipe_format format)
{
   struct mydrv_amd_use *use = find_slot(batch, memory);
   if (use->write == MYDRV_AMD_RENDER && use->rendered_as != format)
      order_after(batch, use->written_by, MYDRV_AMD_DRAIN_TARGETS, false);
   mydrv_amd_use(batch, memory, MYDRV_AMD_RENDER);
   use->rendered_as = format;
}

struct mydrv_amd_memory *
mydrv_amd_stage(struct mydrv_amd_batch *batch, uint64_t size, bool read)
{
   /* None of it can be used again before the batch has run. */
   if (batch->staged_bytes > STAGED_BYTES)
      batch->flush(batch, MYDRV_FLUSH_FULL);
   batch->staged_bytes += size;
   batch->counts[read ? MYDRV_COUNT_DOWNLOADED_BYTES : MYDRV_COUNT_UPLOADED_BYTES] += size;
   return mydrv_amd_allocate_mapped(&batch->device->allocator, size,
                                    read ? MYDRV_AMD_HEAP_READABLE : MYDRV_AMD_HEAP_PLAIN);
}

static ATTRIBUTE_NOINLINE bool
replace_arena(struct mydrv_amd_batch *batch, uint64_t size)
{
   struct mydrv_amd_memory *arena = mydrv_amd_allocate_mapped(
      &batch->device->allocator, MAX2(size, ARENA_BYTES), MYDRV_AMD_HEAP_NEAR);
   if (!arena)
      return false;

   mydrv_amd_release(batch->arena);
   batch->arena = arena;
   batch->arena_used = 0;
   mydrv_amd_use(batch, arena, MYDRV_AMD_READ);
   return true;
}

void *
mydrv_amd_upload(struct mydrv_amd_batch *batch, uint64_t size, uint64_t *address)
{
   size = align64(size, UPLOAD_ALIGNMENT);
   if (unlikely(!batch->arena || batch->arena_used + size > batch->arena->size) &&
       !replace_arena(batch, size))
      return NULL;

   const uint32_t offset = batch->arena_used;
   batch->arena_used += size;
   batch->counts[MYDRV_COUNT_UPLOADED_BYTES] += size;
   *address = batch->arena->address + offset;
   assert(*address >> 32 == batch->device->chip.address32_hi);
   return batch->arena->map + offset;
}

bool
mydrv_amd_batch_writes(struct mydrv_amd_batch *batch, const struct mydrv_amd_memory *memory)
{
   return find_slot(batch, memory)->written_by > MYDRV_AMD_EARLIER_BATCHES;
}

void
mydrv_amd_record_uses(struct mydrv_amd_batch *batch, uint64_t submission)
{
   for (unsigned i = 0; i < batch->use_count; i++) {
      const struct mydrv_amd_use *use = &batch->uses[batch->used_slots[i]];
      const enum mydrv_amd_barrier drain = drain_between(use->write, MYDRV_AMD_READ);
      use->memory->unsettled = (struct mydrv_amd_unsettled){
         .read = use->read_by > batch->settled[MYDRV_AMD_DRAIN_SHADERS],
         .write = use->written_by > batch->settled[drain] && drain ? use->write : 0,
         .rendered_as = use->rendered_as,
      };
      p_atomic_set(&use->memory->last_use, submission);
      if (use->written_by > MYDRV_AMD_EARLIER_BATCHES)
         p_atomic_set(&use->memory->last_write, submission);
   }
   if (batch->settled[MYDRV_AMD_DRAIN_TARGETS])
      batch->drained_submission = submission - 1;
}

static bool
conflicts_with_batch(struct mydrv_amd_batch *batch, const struct mydrv_amd_memory *memory,
                     bool write)
{
   return write ? find_slot(batch, memory)->memory != NULL : mydrv_amd_batch_writes(batch, memory);
}

static bool
wait_for_submissions(struct mydrv_amd_batch *batch, struct mydrv_amd_memory *memory, bool write,
                     uint64_t nanoseconds)
{
   const uint64_t number = p_atomic_read(write ? &memory->last_use : &memory->last_write);
   return mydrv_amd_timeline_wait(&batch->device->timeline, number, nanoseconds);
}

bool
mydrv_amd_is_busy(struct mydrv_amd_batch *batch, struct mydrv_amd_memory *memory, bool write)
{
   return conflicts_with_batch(batch, memory, write) ||
          !wait_for_submissions(batch, memory, write, 0);
}

void
mydrv_amd_wait(struct mydrv_amd_batch *batch, struct mydrv_amd_memory *memory, bool write)
{
   if (conflicts_with_batch(batch, memory, write))
      batch->flush(batch, write ? MYDRV_FLUSH_MAPPING : MYDRV_FLUSH_READ_BACK);
   wait_for_submissions(batch, memory, write, OS_TIMEOUT_INFINITE);
}
