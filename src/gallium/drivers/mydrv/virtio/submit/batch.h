/* SPDX-License-Identifier: MIT */

/* A batch: the packets of one submission, and the BOs that they use.
 *
 * It has two streams. `main` keeps the order of the Gallium calls. `early` is sent in front of it,
 * and takes the uploads to bytes that no earlier GPU work uses. There they merge, do not come
 * between draws, and are unsynchronized: the host's CPU copies them at once.
 *
 * Writing a packet never flushes and never fails. Instead a full batch is submitted before each
 * operation, which may then write up to MYDRV_BATCH_HEADROOM words.
 */
#pragma once

#include "virtio/submit/bo.h"
#include "common/debug.h"
#include "virtio/submit/fence.h"

#define MYDRV_BATCH_WORDS    (64 * 1024)
#define MYDRV_BATCH_HEADROOM (128 * 1024)

/* The largest payload of a packet that carries data or text. */
#define MYDRV_INLINE_BYTES (128 * 1024)

/* The host turns this mask into GL_ALL_BARRIER_BITS. Older ones read only its first 12 bits. */
#define MYDRV_ALL_BARRIERS BITFIELD_MASK(14)

struct mydrv_slice {
   struct mydrv_bo *bo;
   uint32_t offset;
};

struct mydrv_stream {
   uint32_t *start, *next;
   struct mydrv_slice staging; /* its free part */
};

/* Bytes of a buffer that the GPU may write. */
struct mydrv_write {
   struct mydrv_bo *bo;
   struct mydrv_range range;
   struct mydrv_bo *log; /* or NULL; the write log that says which bytes were written */
};

struct mydrv_batch_entry {
   struct mydrv_bo *bo; /* a reference */
   enum mydrv_access access;
};

struct mydrv_batch {
   struct mydrv_device *device;
   uint32_t generation;
   uint32_t sub_context;
   uint64_t stamp;

   struct mydrv_stream main, early;
   const uint32_t *main_end; /* where `main` counts as full */
   bool full;                /* of BOs, staged bytes or `early` words */

   /* The last packet of `early`, which an adjoining upload extends. */
   struct mydrv_pkt_copy_transfer3d last_early;

   struct mydrv_slice scratch; /* its free part */
   struct mydrv_bo *zeros;     /* staging memory that is never written; made on use */
   uint32_t staged_bytes;
   int in_fence_fd;
   struct pipe_fence_handle *fence; /* or NULL; a reference, which the submission signals */
   bool has_waited_for_shaders;     /* no shader has run since the last full memory barrier */

   /* Counts the work since the last fenced submission, whose BOs cannot be reused yet. */
   struct mydrv_unfenced {
      uint64_t first_stamp;
      uint64_t new_bytes; /* of the resources that were made meanwhile */
      uint32_t renames;   /* see resource/rename.c */
      bool has_draws;
   } unfenced;

   uint64_t counts[MYDRV_COUNTER_COUNT]; /* of this submission */
   uint64_t totals[MYDRV_COUNTER_COUNT]; /* of all earlier ones */
   uint64_t last_serial;

   unsigned entry_count, write_count, log_count;
   struct mydrv_batch_entry *entries;
   uint32_t *shared_handles;
   struct mydrv_write *writes;
   uint32_t *memory;
};

bool mydrv_batch_init(struct mydrv_batch *batch, struct mydrv_device *device, uint32_t generation);
void mydrv_batch_finish(struct mydrv_batch *batch);

/* Puts later submissions behind `in_fence_fd`. This may block, so hold no lock. */
void mydrv_batch_follow_fence(struct mydrv_batch *batch);

/* Submits `ahead`, which may be NULL, and then `batch`: as one, if they fit. */
void mydrv_batch_submit_behind(struct mydrv_batch *batch, struct mydrv_batch *ahead,
                               enum mydrv_flush_reason reason);

static inline void
mydrv_batch_submit(struct mydrv_batch *batch, enum mydrv_flush_reason reason)
{
   mydrv_batch_submit_behind(batch, NULL, reason);
}

static inline bool
mydrv_batch_is_lost(const struct mydrv_batch *batch)
{
   return !batch->generation || batch->generation != mydrv_device_generation(batch->device);
}

static inline bool
mydrv_batch_is_empty(const struct mydrv_batch *batch)
{
   return batch->main.next == batch->main.start && batch->early.next == batch->early.start &&
          !batch->entry_count;
}

static inline bool
mydrv_batch_is_full(const struct mydrv_batch *batch)
{
   return unlikely(batch->full || batch->main.next > batch->main_end);
}

void mydrv_batch_add(struct mydrv_batch *batch, struct mydrv_bo *bo, enum mydrv_access access);

/* References `bo` until the batch is submitted, and returns its resource ID for packets. */
static inline uint32_t
mydrv_batch_access(struct mydrv_batch *batch, struct mydrv_bo *bo, enum mydrv_access access)
{
   if (p_atomic_read_relaxed(&bo->accesses[access].stamp) != batch->stamp)
      mydrv_batch_add(batch, bo, access);
   return bo->host.id;
}

static inline uint32_t
mydrv_batch_use(struct mydrv_batch *batch, struct mydrv_bo *bo)
{
   return mydrv_batch_access(batch, bo, MYDRV_ACCESS_USE);
}

/* Exact for a resource that only this batch's owner uses. */
static inline bool
mydrv_batch_uses(const struct mydrv_batch *batch, const struct mydrv_bo *bo)
{
   return p_atomic_read_relaxed(&bo->accesses[MYDRV_ACCESS_USE].stamp) == batch->stamp;
}

/* Keeps unsynchronized writes off `range` of a buffer until the GPU has finished this batch. */
void mydrv_batch_order(struct mydrv_batch *batch, struct mydrv_bo *bo, struct mydrv_range range);

/* Notes that the GPU writes to a buffer that the batch uses. */
void mydrv_batch_write(struct mydrv_batch *batch, struct mydrv_write write);

/* The same for shaders that keep a write log. Returns that, or NULL if memory ran out. */
struct mydrv_bo *mydrv_batch_write_logged(struct mydrv_batch *batch, struct mydrv_bo *bo,
                                          struct mydrv_range range);

/* Packs at the end of a batch's main stream. `batch` is evaluated first, and once. */
#define mydrv_emit(batch, name, ...)                                                               \
   do {                                                                                            \
      struct mydrv_stream *const emit_stream = &(batch)->main;                                     \
      mydrv_pack(emit_stream->next, name, __VA_ARGS__);                                            \
   } while (0)

#define mydrv_emit_packet(batch, name, packet)                                                     \
   ((batch)->main.next = mydrv_pack_##name((batch)->main.next, packet))

/* Emits a memory barrier if shaders may have written `bo`. For the driver's own reads, which the
 * application's barriers do not cover.
 */
void mydrv_wait_for_shaders(struct mydrv_batch *batch, const struct mydrv_bo *bo);

/* Call before an ordered upload to a buffer, and before a copy to or from one. */
void mydrv_keep_behind_shaders(struct mydrv_batch *batch, struct mydrv_bo *bo);

/* Adds a packet's payload, padded with zeros. NULL data is all zeros. */
void mydrv_emit_bytes(struct mydrv_batch *batch, const void *data, size_t size);
