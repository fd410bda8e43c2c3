/* SPDX-License-Identifier: MIT */
#include "virtio/submit/batch.h"

#include <unistd.h>

#include "common/write_log.h"
#include "util/libsync.h"
#include "util/u_memory.h"
#include "virtio/protocol/decode.h"
#include "virtio/submit/transfer.h"

/* Each stream has this much, and `main` has it again in front for `early` to move into. */
#define EARLY_WORDS (32 * 1024)
#define MAIN_WORDS  (MYDRV_BATCH_WORDS + MYDRV_BATCH_HEADROOM + MYDRV_TRAILER_WORDS)
#define FRONT_WORDS (MYDRV_WORDS_set_sub_ctx + EARLY_WORDS)

/* A software host is the slower side by far, so it gains most from an early start. */
#define SOFTWARE_BATCH_WORDS (8 * 1024)

/* After a read-back the host idles. So the next batch is short, and each later one twice as long.
 */
#define FIRST_BATCH_WORDS 1024

/* The other half is more than one operation can add. */
#define RESOURCES_WHEN_FULL (MYDRV_MAX_SUBMISSION_RESOURCES / 2)

#define LOGS_WHEN_FULL 32

/* A batch keeps alive what the program has made, used and deleted since it began. */
#define NEW_BYTES_WHEN_FULL (64 << 20)

static void
start_submission(struct mydrv_batch *batch)
{
   batch->stamp = p_atomic_inc_return(&batch->device->last_stamp);
   batch->main.next = batch->main.start;
   batch->early.next = batch->early.start;
   batch->last_early.resource = 0;
   batch->full = false;
   batch->staged_bytes = 0;
   batch->new_bytes = 0;
   batch->bo_count = batch->write_count = batch->log_count = 0;
   batch->main.waited_for_shaders = batch->early.waited_for_shaders = false;
   memset(batch->counts, 0, sizeof(batch->counts));
}

static void
set_length(struct mydrv_batch *batch, size_t words)
{
   const size_t longest =
      mydrv_host_is_software(&batch->device->host) ? SOFTWARE_BATCH_WORDS : MYDRV_BATCH_WORDS;
   batch->main_end = batch->main.start + MIN2(words, longest);
}

bool
mydrv_batch_init(struct mydrv_batch *batch, struct mydrv_device *device, uint32_t generation)
{
   *batch = (struct mydrv_batch){
      .device = device,
      .generation = generation,
      .sub_context = MYDRV_ANY_SUB_CONTEXT,
      .in_fence_fd = -1,
      .memory = malloc((EARLY_WORDS + FRONT_WORDS + MAIN_WORDS) * sizeof(uint32_t)),
      .bos = malloc(sizeof(struct mydrv_bo *[MYDRV_MAX_SUBMISSION_RESOURCES])),
      .writes = malloc(sizeof(struct mydrv_write[MYDRV_MAX_SUBMISSION_RESOURCES])),
      .main.runs_shaders = true,
   };
   if (!batch->memory || !batch->bos || !batch->writes) {
      free(batch->memory);
      batch->memory = NULL;
      return false;
   }

   batch->early.start = batch->memory;
   batch->main.start = batch->memory + EARLY_WORDS + FRONT_WORDS;
   set_length(batch, MYDRV_BATCH_WORDS);
   start_submission(batch);
   return true;
}

static void
raise_to(uint64_t *value, uint64_t least)
{
   uint64_t seen = p_atomic_read(value);
   while (seen < least)
      seen = p_atomic_cmpxchg(value, seen, least);
}

static void
release_resources(struct mydrv_batch *batch, uint64_t serial)
{
   for (unsigned i = 0; i < batch->write_count; i++) {
      raise_to(&batch->writes[i].bo->last_write, serial);
      p_atomic_dec(&batch->writes[i].bo->pending_writers);
   }
   for (unsigned i = 0; i < batch->bo_count; i++) {
      raise_to(&batch->bos[i]->last_use, serial);
      mydrv_bo_unref(batch->bos[i]);
   }
}

void
mydrv_batch_finish(struct mydrv_batch *batch)
{
   release_resources(batch, 0);
   if (batch->in_fence_fd >= 0)
      close(batch->in_fence_fd);
   mydrv_bo_unref(batch->main.staging.bo);
   mydrv_bo_unref(batch->early.staging.bo);
   mydrv_bo_unref(batch->scratch.bo);
   free(batch->memory);
   free(batch->bos);
   free(batch->writes);
}

static uint64_t
first_level_bytes(const struct mydrv_resource_desc *desc)
{
   return (uint64_t)MAX2(desc->stride, desc->width) * desc->height * desc->depth *
          desc->array_size * MAX2(desc->samples, 1);
}

void
mydrv_batch_add(struct mydrv_batch *batch, struct mydrv_bo *bo)
{
   if (unlikely(p_atomic_read(&bo->generation) != batch->generation)) {
      p_atomic_set(&bo->spoiled, true);
      if (!mydrv_batch_is_lost(batch))
         mydrv_bo_revive(bo, batch->generation);
   }

   /* Two threads that share a resource take its stamp from each other. That
    * lists it twice, which does no harm until the list runs out.
    */
   p_atomic_set(&bo->use_stamp, batch->stamp);
   for (unsigned i = 0; batch->full && i < batch->bo_count; i++) {
      if (batch->bos[i] == bo)
         return;
   }

   assert(batch->bo_count < MYDRV_MAX_SUBMISSION_RESOURCES);
   batch->bos[batch->bo_count++] = mydrv_bo_ref(bo);
   batch->new_bytes += bo->birth_stamp >= batch->stamp ? first_level_bytes(&bo->desc) : 0;
   batch->full |= batch->bo_count >= RESOURCES_WHEN_FULL || batch->new_bytes >= NEW_BYTES_WHEN_FULL;
}

/* A mirror fetches all that is listed, so for one of those a gap must not be. */
static bool
can_extend(const struct mydrv_write *last, const struct mydrv_write *next)
{
   const bool adjoins =
      next->range.start <= last->range.end && last->range.start <= next->range.end;
   return !last->log && !next->log && (adjoins || !p_atomic_read(&last->bo->mirror));
}

static void
add_write(struct mydrv_batch *batch, struct mydrv_write write)
{
   struct mydrv_bo *bo = write.bo;
   simple_mtx_lock(&bo->lock);
   struct mydrv_write *last = &batch->writes[bo->write_index];
   bo->stale = mydrv_range_union(bo->stale, write.range);
   if (bo->write_stamp == batch->stamp && can_extend(last, &write)) {
      last->range = mydrv_range_union(last->range, write.range);
   } else {
      assert(batch->write_count < MYDRV_MAX_SUBMISSION_RESOURCES);
      bo->write_stamp = batch->stamp;
      bo->write_index = batch->write_count++;
      batch->writes[bo->write_index] = write;
      p_atomic_inc(&bo->pending_writers);
      batch->full |= batch->write_count >= RESOURCES_WHEN_FULL;
   }
   simple_mtx_unlock(&bo->lock);
}

void
mydrv_batch_write(struct mydrv_batch *batch, struct mydrv_bo *bo, struct mydrv_range range)
{
   add_write(batch, (struct mydrv_write){bo, range});
}

static struct mydrv_bo *
start_log(struct mydrv_batch *batch)
{
   struct mydrv_bo *log = mydrv_bo_create_buffer(batch->device, MYDRV_BO_LOG, MYDRV_LOG_BYTES);
   if (!log)
      return NULL;

   struct mydrv_transfer zeros =
      mydrv_buffer_transfer(log, (struct mydrv_range){0, MYDRV_LOG_BYTES}, NULL, MYDRV_EARLY);
   mydrv_batch_use(batch, log);
   const bool ok = mydrv_upload_piece(batch, &zeros);
   p_atomic_set(&log->addressed, true);
   mydrv_bo_unref(log);
   batch->full |= ++batch->log_count >= LOGS_WHEN_FULL;
   return ok ? log : NULL;
}

struct mydrv_bo *
mydrv_batch_write_logged(struct mydrv_batch *batch, struct mydrv_bo *bo, struct mydrv_range range)
{
   for (unsigned i = 0; i < batch->write_count; i++) {
      const struct mydrv_write *write = &batch->writes[i];
      if (write->log && write->bo == bo && !memcmp(&write->range, &range, sizeof(range)))
         return write->log;
   }

   struct mydrv_bo *log = start_log(batch);
   add_write(batch, (struct mydrv_write){bo, range, log});
   return log;
}

void
mydrv_wait_for_shaders(struct mydrv_batch *batch, struct mydrv_stream *stream,
                       const struct mydrv_bo *bo)
{
   if (p_atomic_read_relaxed(&bo->addressed) && !stream->waited_for_shaders &&
       mydrv_host_has_fault(&batch->device->host, TRANSFERS_OVERTAKE_SHADERS) &&
       mydrv_host_has(&batch->device->host, VIRGL_CAP_MEMORY_BARRIER)) {
      mydrv_pack(stream->next, memory_barrier, .flags = MYDRV_ALL_BARRIERS);
      stream->waited_for_shaders = !stream->runs_shaders;
   }
}

void
mydrv_emit_bytes(struct mydrv_batch *batch, const void *data, size_t size)
{
   if (!size)
      return;

   uint32_t *const start = batch->main.next;
   batch->main.next += DIV_ROUND_UP(size, sizeof(uint32_t));
   batch->main.next[-1] = 0;
   if (data)
      memcpy(start, data, size);
   else
      memset(start, 0, size);
}

static uint32_t *
join_streams(struct mydrv_batch *batch)
{
   const size_t early_words = batch->early.next - batch->early.start;
   assert(early_words <= EARLY_WORDS);
   assert(batch->main.next - batch->main.start <= MYDRV_BATCH_WORDS + MYDRV_BATCH_HEADROOM);

   uint32_t *first = batch->main.start - early_words;
   memcpy(first, batch->early.start, early_words * sizeof(uint32_t));

   /* The host may have left another of our contexts current. */
   if (batch->sub_context != MYDRV_ANY_SUB_CONTEXT) {
      first -= MYDRV_WORDS_set_sub_ctx;
      mydrv_pack_set_sub_ctx(first, &(struct mydrv_pkt_set_sub_ctx){batch->sub_context});
   }
   return first;
}

static void
account(struct mydrv_batch *batch, enum mydrv_flush_reason reason, const uint32_t *words,
        uint32_t count)
{
   for (uint32_t i = 0; i < count; i += mydrv_packet_words(words[i]))
      batch->counts[MYDRV_COUNT_PACKETS]++;
   batch->counts[MYDRV_COUNT_PACKET_BYTES] = count * sizeof(uint32_t);
   batch->counts[MYDRV_COUNT_FLUSHES] = 1;
   for (unsigned i = 0; i < MYDRV_COUNTER_COUNT; i++)
      batch->totals[i] += batch->counts[i];

   if (batch->device->debug & MYDRV_DEBUG_STATS)
      mydrv_stats_add(batch->counts, reason);
   if (batch->device->debug & MYDRV_DEBUG_PACKETS) {
      flockfile(stderr);
      fprintf(stderr, "mydrv: submission of %u words (%s)\n", count,
              mydrv_flush_reason_name(reason));
      mydrv_print_packets(stderr, words, count);
      funlockfile(stderr);
   }
}

void
mydrv_batch_follow_fence(struct mydrv_batch *batch)
{
   struct mydrv_winsys *ws = batch->device->ws;
   if (batch->in_fence_fd < 0)
      return;

   /* A descriptor that is not a fence has nothing to wait for. */
   const int error = ws->follow_fence(ws, batch->in_fence_fd);
   if (error && error != -EINVAL)
      sync_wait(batch->in_fence_fd, -1);
   close(batch->in_fence_fd);
   batch->in_fence_fd = -1;
}

void
mydrv_batch_submit(struct mydrv_batch *batch, enum mydrv_flush_reason reason, int *out_fence_fd)
{
   if (mydrv_batch_is_empty(batch) && !out_fence_fd)
      return;

   uint32_t shared[MYDRV_MAX_SUBMISSION_RESOURCES];
   uint32_t *const words = join_streams(batch);
   struct mydrv_submission submission = {
      .word_count = batch->main.next - words,
      .shared_kernel_handles = shared,
      .out_fence_fd = out_fence_fd,
   };
   for (unsigned i = 0; i < batch->bo_count; i++) {
      if (batch->bos[i]->shared)
         shared[submission.shared_count++] = batch->bos[i]->host.kernel_handle;
   }

   const uint64_t serial =
      mydrv_device_submit(batch->device, batch->generation, words, &submission);
   batch->last_serial = MAX2(batch->last_serial, serial);
   account(batch, reason, words, submission.word_count);
   release_resources(batch, serial);
   set_length(batch, reason == MYDRV_FLUSH_READ_BACK ? FIRST_BATCH_WORDS
                                                     : 2 * (batch->main_end - batch->main.start));
   start_submission(batch);
}
