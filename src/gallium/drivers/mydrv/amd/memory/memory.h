/* SPDX-License-Identifier: MIT */

/* The GPU's memory, and the timeline that says when the GPU has finished with it.
 *
 * All contexts of a screen submit to one queue, so submissions finish in the order of
 * their numbers. Memory is never handed out again before the last submission that
 * used it has finished. Everything here may be called from any thread, and no lock is
 * held over a wait for the GPU.
 */
#pragma once

#include "amd/chip/chip.h"
#include "mydrv/amd_winsys.h"
#include "util/list.h"
#include "util/simple_mtx.h"
#include "util/u_atomic.h"

#define MYDRV_AMD_MAX_IN_FLIGHT 32

struct mydrv_amd_timeline {
   struct mydrv_amd_winsys *ws;
   simple_mtx_t lock; /* held while submitting */
   uint64_t submitted, finished;
   uint32_t sync_objects[MYDRV_AMD_MAX_IN_FLIGHT]; /* by number, in a ring */

   /* Counts losses. Work that was recorded in an earlier generation is dropped. */
   uint32_t generation;
   bool queue_is_dead;
   enum pipe_reset_status blame; /* for the latest loss */
};

bool mydrv_amd_timeline_init(struct mydrv_amd_timeline *timeline, struct mydrv_amd_winsys *ws);
void mydrv_amd_timeline_finish(struct mydrv_amd_timeline *timeline);

/* Gives a new context its generation, and a working queue. */
bool mydrv_amd_timeline_join(struct mydrv_amd_timeline *timeline, uint32_t *generation);

/* Whether that generation is lost, by whose fault, and whether the GPU is still being reset. */
enum pipe_reset_status mydrv_amd_timeline_status(struct mydrv_amd_timeline *timeline,
                                                 uint32_t generation, bool *in_progress);

/* Takes the lock, once there is room for one more submission. */
void mydrv_amd_timeline_lock_for_submission(struct mydrv_amd_timeline *timeline);

/* Returns false if the kernel lacks memory. Otherwise `submitted` is the number to wait for. */
bool mydrv_amd_timeline_submit(struct mydrv_amd_timeline *timeline, uint32_t generation,
                               struct mydrv_amd_submission work);
bool mydrv_amd_timeline_wait(struct mydrv_amd_timeline *timeline, uint64_t number,
                             uint64_t nanoseconds);

/* A sync file that is signalled no sooner than that submission has finished, or -1. */
int mydrv_amd_timeline_export(struct mydrv_amd_timeline *timeline, uint64_t number);

struct mydrv_amd_allocator {
   struct mydrv_amd_timeline *timeline;
   simple_mtx_t lock;
   uint32_t next_id;
   struct list_head chunks[MYDRV_AMD_HEAP_COUNT]; /* buffers that small allocations share */
   struct list_head retiring;                     /* released, but the GPU may still use it */
   struct list_head cached;                       /* whole idle buffers, oldest first */
   struct list_head shared;                       /* live, and known to other processes */
   uint64_t cached_bytes;
   uint64_t mapped_bytes, mapped_limit; /* of whole buffers */
};

/* A range of a kernel buffer. */
struct mydrv_amd_memory {
   int32_t references;
   uint32_t id;
   uint64_t address, size;
   uint8_t *map; /* valid while it has `mappings` */
   unsigned mappings;
   uint64_t last_use, last_write; /* numbers of submissions */

   /* What the last use has left in the pipeline, with no barrier after it. */
   struct mydrv_amd_unsettled {
      bool read;
      uint8_t write; /* a mydrv_amd_access, or 0 */
      uint16_t rendered_as;
   } unsettled;

   struct mydrv_amd_bo *bo;
   struct mydrv_amd_chunk *chunk; /* NULL if it has all of `bo` */
   enum mydrv_amd_heap heap;
   struct mydrv_amd_allocator *allocator;
   struct list_head link;
};

void mydrv_amd_allocator_init(struct mydrv_amd_allocator *allocator,
                              struct mydrv_amd_timeline *timeline);
void mydrv_amd_allocator_finish(struct mydrv_amd_allocator *allocator);

/* Waits for all that has been submitted, and gives back to the kernel what is not in use. */
void mydrv_amd_allocator_reclaim(struct mydrv_amd_allocator *allocator);

/* The address is a multiple of 256 and of `alignment`, which is at most 64 KiB. */
struct mydrv_amd_memory *mydrv_amd_allocate(struct mydrv_amd_allocator *allocator, uint64_t size,
                                            uint32_t alignment, enum mydrv_amd_heap heap);

/* The same, with a mapping that lasts as long as the memory. */
struct mydrv_amd_memory *mydrv_amd_allocate_mapped(struct mydrv_amd_allocator *allocator,
                                                   uint64_t size, enum mydrv_amd_heap heap);

/* A large buffer is mapped when the CPU first needs it, and stays so unless addresses run short. */
bool mydrv_amd_map(struct mydrv_amd_memory *memory);
void mydrv_amd_unmap(struct mydrv_amd_memory *memory);

/* A buffer that is imported twice is the same memory both times. */
struct mydrv_amd_memory *mydrv_amd_import(struct mydrv_amd_allocator *allocator,
                                          const struct winsys_handle *handle);

/* Takes NULL too. */
void mydrv_amd_release(struct mydrv_amd_memory *memory);

static inline struct mydrv_amd_memory *
mydrv_amd_retain(struct mydrv_amd_memory *memory)
{
   assert(p_atomic_read(&memory->references) > 0);
   p_atomic_inc(&memory->references);
   return memory;
}
