/* SPDX-License-Identifier: MIT */

/* Small allocations share a chunk; large ones get a kernel buffer each, which a
 * bounded cache keeps for the next of about that size.
 */
#include "amd/memory/memory.h"

#include <stdlib.h>
#include <sys/resource.h>

#include "util/os_time.h"
#include "util/u_math.h"
#include "util/vma.h"

#define GRAIN_BYTES      256
#define CHUNK_BYTES      (2u << 20)
#define LARGEST_IN_CHUNK (128u << 10)
#define CACHE_BYTES      (64u << 20)
#define MAPPED_SHARE     8 /* one in so many of the addresses of the process may stay mapped */

struct mydrv_amd_chunk {
   struct list_head link;
   struct mydrv_amd_bo *bo;
   uint8_t *map;
   struct util_vma_heap free;
};

void
mydrv_amd_allocator_init(struct mydrv_amd_allocator *allocator, struct mydrv_amd_timeline *timeline)
{
   struct rlimit addresses = {RLIM_INFINITY};
   getrlimit(RLIMIT_AS, &addresses);
   *allocator = (struct mydrv_amd_allocator){
      .timeline = timeline,
      .mapped_limit = MIN2(addresses.rlim_cur, SIZE_MAX) / MAPPED_SHARE,
   };
   simple_mtx_init(&allocator->lock, mtx_plain);
   for (unsigned heap = 0; heap < MYDRV_AMD_HEAP_COUNT; heap++)
      list_inithead(&allocator->chunks[heap]);
   list_inithead(&allocator->retiring);
   list_inithead(&allocator->cached);
   list_inithead(&allocator->shared);
}

static void
destroy_chunk(struct mydrv_amd_allocator *allocator, struct mydrv_amd_chunk *chunk)
{
   list_del(&chunk->link);
   util_vma_heap_finish(&chunk->free);
   if (chunk->map)
      mydrv_amd_bo_unmap(allocator->timeline->ws, chunk->bo);
   mydrv_amd_bo_destroy(allocator->timeline->ws, chunk->bo);
   free(chunk);
}

static void
drop_mapping(struct mydrv_amd_memory *memory)
{
   if (memory->map) {
      mydrv_amd_bo_unmap(memory->allocator->timeline->ws, memory->bo);
      memory->allocator->mapped_bytes -= memory->size;
      memory->map = NULL;
   }
}

static void
destroy_whole(struct mydrv_amd_memory *memory)
{
   drop_mapping(memory);
   mydrv_amd_bo_destroy(memory->allocator->timeline->ws, memory->bo);
   free(memory);
}

static void
shrink_cache(struct mydrv_amd_allocator *allocator, uint64_t limit)
{
   list_for_each_entry_safe(struct mydrv_amd_memory, memory, &allocator->cached, link) {
      if (allocator->cached_bytes <= limit)
         return;
      allocator->cached_bytes -= memory->size;
      list_del(&memory->link);
      destroy_whole(memory);
   }
}

static void
recycle(struct mydrv_amd_allocator *allocator, struct mydrv_amd_memory *memory)
{
   simple_mtx_assert_locked(&allocator->lock);
   assert(!memory->references && memory->last_use <= p_atomic_read(&allocator->timeline->finished));
   struct mydrv_amd_chunk *chunk = memory->chunk;

   if (chunk) {
      util_vma_heap_free(&chunk->free, memory->address, memory->size);
      if (chunk->free.free_size == CHUNK_BYTES &&
          !list_is_singular(&allocator->chunks[memory->heap]))
         destroy_chunk(allocator, chunk);
      free(memory);
   } else if (memory->heap == MYDRV_AMD_HEAP_SHARED || memory->size > CACHE_BYTES / 2) {
      destroy_whole(memory);
   } else {
      shrink_cache(allocator, CACHE_BYTES - memory->size);
      list_addtail(&memory->link, &allocator->cached);
      allocator->cached_bytes += memory->size;
   }
}

static void
recycle_retired(struct mydrv_amd_allocator *allocator)
{
   list_for_each_entry_safe(struct mydrv_amd_memory, memory, &allocator->retiring, link) {
      if (!mydrv_amd_timeline_wait(allocator->timeline, memory->last_use, 0))
         return;
      list_del(&memory->link);
      recycle(allocator, memory);
   }
}

void
mydrv_amd_allocator_reclaim(struct mydrv_amd_allocator *allocator)
{
   struct mydrv_amd_timeline *timeline = allocator->timeline;
   mydrv_amd_timeline_wait(timeline, p_atomic_read(&timeline->submitted), OS_TIMEOUT_INFINITE);

   simple_mtx_lock(&allocator->lock);
   recycle_retired(allocator);
   shrink_cache(allocator, 0);
   simple_mtx_unlock(&allocator->lock);
}

void
mydrv_amd_allocator_finish(struct mydrv_amd_allocator *allocator)
{
   mydrv_amd_allocator_reclaim(allocator);
   for (unsigned heap = 0; heap < MYDRV_AMD_HEAP_COUNT; heap++) {
      list_for_each_entry_safe(struct mydrv_amd_chunk, chunk, &allocator->chunks[heap], link)
         destroy_chunk(allocator, chunk);
   }
   simple_mtx_destroy(&allocator->lock);
}

static struct mydrv_amd_memory *
describe(struct mydrv_amd_allocator *allocator, struct mydrv_amd_bo *bo, enum mydrv_amd_heap heap,
         uint64_t address, uint64_t size)
{
   assert(address >= bo->address && address + size <= bo->address + bo->size);
   struct mydrv_amd_memory *memory = malloc(sizeof(*memory));
   if (memory) {
      *memory = (struct mydrv_amd_memory){
         .references = 1,
         .id = allocator->next_id++,
         .address = address,
         .size = size,
         .bo = bo,
         .heap = heap,
         .allocator = allocator,
      };
   }
   return memory;
}

/* Takes over `bo`, which may be NULL. */
static struct mydrv_amd_memory *
describe_whole(struct mydrv_amd_allocator *allocator, struct mydrv_amd_bo *bo,
               enum mydrv_amd_heap heap)
{
   struct mydrv_amd_memory *memory =
      bo ? describe(allocator, bo, heap, bo->address, bo->size) : NULL;
   if (bo && !memory)
      mydrv_amd_bo_destroy(allocator->timeline->ws, bo);
   if (memory && heap == MYDRV_AMD_HEAP_SHARED)
      list_add(&memory->link, &allocator->shared);
   return memory;
}

static struct mydrv_amd_memory *
allocate_whole(struct mydrv_amd_allocator *allocator, uint64_t size, enum mydrv_amd_heap heap)
{
   list_for_each_entry(struct mydrv_amd_memory, memory, &allocator->cached, link) {
      if (memory->heap == heap && memory->size >= size && memory->size <= size + size / 4) {
         list_del(&memory->link);
         allocator->cached_bytes -= memory->size;
         memory->references = 1;
         memory->mappings = 0;
         return memory;
      }
   }
   return describe_whole(allocator, mydrv_amd_bo_create(allocator->timeline->ws, size, heap), heap);
}

static struct mydrv_amd_memory *
allocate_in(struct mydrv_amd_allocator *allocator, struct mydrv_amd_chunk *chunk, uint64_t size,
            uint32_t alignment, enum mydrv_amd_heap heap)
{
   const uint64_t address =
      chunk->free.free_size >= size ? util_vma_heap_alloc(&chunk->free, size, alignment) : 0;
   if (!address)
      return NULL;

   struct mydrv_amd_memory *memory = describe(allocator, chunk->bo, heap, address, size);
   if (!memory) {
      util_vma_heap_free(&chunk->free, address, size);
      return NULL;
   }
   memory->chunk = chunk;
   memory->map = chunk->map ? chunk->map + (address - chunk->bo->address) : NULL;
   return memory;
}

static struct mydrv_amd_memory *
allocate_part(struct mydrv_amd_allocator *allocator, uint64_t size, uint32_t alignment,
              enum mydrv_amd_heap heap)
{
   list_for_each_entry(struct mydrv_amd_chunk, chunk, &allocator->chunks[heap], link) {
      struct mydrv_amd_memory *memory = allocate_in(allocator, chunk, size, alignment, heap);
      if (memory) {
         /* Or each allocation would look at all the full chunks before this one. */
         list_move_to(&chunk->link, &allocator->chunks[heap]);
         return memory;
      }
   }

   struct mydrv_amd_chunk *chunk = calloc(1, sizeof(*chunk));
   if (!chunk || !(chunk->bo = mydrv_amd_bo_create(allocator->timeline->ws, CHUNK_BYTES, heap))) {
      free(chunk);
      return NULL;
   }
   util_vma_heap_init(&chunk->free, chunk->bo->address, CHUNK_BYTES);
   chunk->free.alloc_high = false;
   list_add(&chunk->link, &allocator->chunks[heap]);

   if (heap != MYDRV_AMD_HEAP_DEVICE &&
       !(chunk->map = mydrv_amd_bo_map(allocator->timeline->ws, chunk->bo))) {
      destroy_chunk(allocator, chunk);
      return NULL;
   }
   return allocate_in(allocator, chunk, size, alignment, heap);
}

static struct mydrv_amd_memory *
try_to_allocate(struct mydrv_amd_allocator *allocator, uint64_t size, uint32_t alignment,
                enum mydrv_amd_heap heap)
{
   size = align64(MAX2(size, 1), GRAIN_BYTES);
   simple_mtx_lock(&allocator->lock);
   recycle_retired(allocator);
   struct mydrv_amd_memory *memory =
      size > LARGEST_IN_CHUNK || heap == MYDRV_AMD_HEAP_SHARED
         ? allocate_whole(allocator, size, heap)
         : allocate_part(allocator, size, MAX2(alignment, GRAIN_BYTES), heap);
   assert(!memory || memory->address % MAX2(alignment, GRAIN_BYTES) == 0);
   simple_mtx_unlock(&allocator->lock);
   return memory;
}

struct mydrv_amd_memory *
mydrv_amd_allocate(struct mydrv_amd_allocator *allocator, uint64_t size, uint32_t alignment,
                   enum mydrv_amd_heap heap)
{
   assert(util_is_power_of_two_or_zero(alignment) && alignment <= 65536);
   struct mydrv_amd_memory *memory = try_to_allocate(allocator, size, alignment, heap);
   if (memory)
      return memory;

   mydrv_amd_allocator_reclaim(allocator);
   return try_to_allocate(allocator, size, alignment, heap);
}

bool
mydrv_amd_map(struct mydrv_amd_memory *memory)
{
   assert(memory->heap != MYDRV_AMD_HEAP_DEVICE);
   struct mydrv_amd_allocator *allocator = memory->allocator;
   if (memory->chunk)
      return true;

   simple_mtx_lock(&allocator->lock);
   if (!memory->map && (memory->map = mydrv_amd_bo_map(allocator->timeline->ws, memory->bo)))
      allocator->mapped_bytes += memory->size;
   const bool is_mapped = memory->map;
   memory->mappings += is_mapped;
   simple_mtx_unlock(&allocator->lock);
   return is_mapped;
}

void
mydrv_amd_unmap(struct mydrv_amd_memory *memory)
{
   struct mydrv_amd_allocator *allocator = memory->allocator;
   if (memory->chunk)
      return;

   simple_mtx_lock(&allocator->lock);
   assert(memory->mappings > 0);
   if (!--memory->mappings && allocator->mapped_bytes > allocator->mapped_limit)
      drop_mapping(memory);
   simple_mtx_unlock(&allocator->lock);
}

struct mydrv_amd_memory *
mydrv_amd_allocate_mapped(struct mydrv_amd_allocator *allocator, uint64_t size,
                          enum mydrv_amd_heap heap)
{
   struct mydrv_amd_memory *memory = mydrv_amd_allocate(allocator, size, 0, heap);
   if (!memory || mydrv_amd_map(memory))
      return memory;

   mydrv_amd_release(memory);
   return NULL;
}

struct mydrv_amd_memory *
mydrv_amd_import(struct mydrv_amd_allocator *allocator, const struct winsys_handle *handle)
{
   struct mydrv_amd_bo *bo = mydrv_amd_bo_import(allocator->timeline->ws, handle);
   if (!bo)
      return NULL;

   struct mydrv_amd_memory *memory = NULL;
   simple_mtx_lock(&allocator->lock);
   list_for_each_entry(struct mydrv_amd_memory, known, &allocator->shared, link) {
      if (known->bo->handle == bo->handle)
         memory = mydrv_amd_retain(known);
   }
   if (memory)
      mydrv_amd_bo_destroy(allocator->timeline->ws, bo);
   else
      memory = describe_whole(allocator, bo, MYDRV_AMD_HEAP_SHARED);
   simple_mtx_unlock(&allocator->lock);
   return memory;
}

void
mydrv_amd_release(struct mydrv_amd_memory *memory)
{
   if (!memory)
      return;

   /* An import can revive shared memory, so its count falls only under the lock. */
   struct mydrv_amd_allocator *allocator = memory->allocator;
   const bool shared = memory->heap == MYDRV_AMD_HEAP_SHARED;
   if (!shared && !p_atomic_dec_zero(&memory->references))
      return;

   simple_mtx_lock(&allocator->lock);
   if (!shared || p_atomic_dec_zero(&memory->references)) {
      if (shared)
         list_del(&memory->link);
      if (memory->last_use <= p_atomic_read(&allocator->timeline->finished))
         recycle(allocator, memory);
      else
         list_addtail(&memory->link, &allocator->retiring);
   }
   simple_mtx_unlock(&allocator->lock);
}
