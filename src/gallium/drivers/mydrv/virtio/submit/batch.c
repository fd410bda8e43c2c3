/* SPDX-License-Identifier: MIT */
#include "virtio/submit/batch.h"

#include <unistd.h>

#include "common/write_log.h"
#include "util/libsync.h"
#include "virtio/protocol/decode.h"
#include "virtio/submit/transfer.h"

/* At submission, `early` and the auxiliary batch are copied into the room in front of `main`. */
#define EARLY_WORDS (64 * 1024)
#define AHEAD_WORDS (64 * 1024)
#define MAIN_WORDS  (MYDRV_BATCH_WORDS + MYDRV_BATCH_HEADROOM + MYDRV_TRAILER_WORDS)
#define FRONT_WORDS (MYDRV_WORDS_set_sub_ctx + AHEAD_WORDS + EARLY_WORDS)

/* Unfenced submissions cost the host's GPU nothing, and let its decoder work beside the guest. The
 * first of a frame is short, since the host idles until then, and each later one twice as long.
 */
#define FIRST_UNFENCED_WORDS 1024
#define MAX_UNFENCED_WORDS   (8 * 1024)

/* The difference between these is more BOs than one operation can add. */
#define MAX_ENTRIES       (16 * 1024)
#define ENTRIES_WHEN_FULL (12 * 1024)

#define LOGS_WHEN_FULL 32

/* An application may keep any number of fences, and has few descriptors. */
#define MAX_OPTIONAL_FDS 64

/* A deleted resource is reused only after a fence, so this many new bytes force one. */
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
   batch->entry_count = batch->write_count = batch->log_count = 0;
   memset(batch->counts, 0, sizeof(batch->counts));
}

static void
set_length(struct mydrv_batch *batch, size_t words)
{
   batch->main_end =
      batch->main.start + (batch->device->has_unfenced_submissions ? MIN2(words, MAX_UNFENCED_WORDS)
                                                                   : MYDRV_BATCH_WORDS);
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
      .entries = malloc(sizeof(struct mydrv_batch_entry[MAX_ENTRIES])),
      .shared_handles = malloc(sizeof(uint32_t[2 * MAX_ENTRIES + 1])),
      .writes = malloc(sizeof(struct mydrv_write[MAX_ENTRIES])),
   };
   if (!batch->memory || !batch->entries || !batch->shared_handles || !batch->writes) {
      free(batch->memory);
      batch->memory = NULL;
      return false;
   }

   batch->early.start = batch->memory;
   batch->main.start = batch->memory + EARLY_WORDS + FRONT_WORDS;
   set_length(batch, MYDRV_BATCH_WORDS);
   start_submission(batch);
   batch->unfenced.first_stamp = batch->stamp;
   return true;
}

/* An atomic maximum. */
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
   for (unsigned i = 0; i < batch->entry_count; i++) {
      struct mydrv_bo *bo = batch->entries[i].bo;
      raise_to(&bo->accesses[batch->entries[i].access].serial, serial);
      assert(p_atomic_read(&bo->accesses[batch->entries[i].access].pending));
      p_atomic_dec(&bo->accesses[batch->entries[i].access].pending);
      mydrv_bo_unref(bo);
   }
}

void
mydrv_batch_finish(struct mydrv_batch *batch)
{
   assert(!batch->fence);
   release_resources(batch, 0);
   if (batch->in_fence_fd >= 0)
      close(batch->in_fence_fd);
   mydrv_bo_unref(batch->main.staging.bo);
   mydrv_bo_unref(batch->early.staging.bo);
   mydrv_bo_unref(batch->scratch.bo);
   mydrv_bo_unref(batch->zeros);
   free(batch->memory);
   free(batch->entries);
   free(batch->shared_handles);
   free(batch->writes);
}

static uint64_t
first_level_bytes(const struct mydrv_resource_desc *desc)
{
   return (uint64_t)MAX2(desc->stride, desc->width) * desc->height * desc->depth *
          desc->array_size * MAX2(desc->samples, 1);
}

void
mydrv_batch_add(struct mydrv_batch *batch, struct mydrv_bo *bo, enum mydrv_access access)
{
   assert(bo->device == batch->device && p_atomic_read(&bo->reference.count) > 0);
   if (unlikely(p_atomic_read(&bo->generation) != batch->generation)) {
      p_atomic_set(&bo->lost_contents, true);
      if (!mydrv_batch_is_lost(batch))
         mydrv_bo_revive(bo, batch->generation);
   }

   /* Two threads that share a BO overwrite each other's stamp, so a batch may list it again. That
    * is harmless, and is prevented only when the list is nearly full.
    */
   const uint64_t last_stamp = p_atomic_read_relaxed(&bo->accesses[access].stamp);
   p_atomic_set(&bo->accesses[access].stamp, batch->stamp);
   for (unsigned i = 0; batch->entry_count >= ENTRIES_WHEN_FULL && i < batch->entry_count; i++) {
      if (batch->entries[i].bo == bo && batch->entries[i].access == access)
         return;
   }

   assert(batch->entry_count < MAX_ENTRIES);
   batch->entries[batch->entry_count++] = (struct mydrv_batch_entry){mydrv_bo_ref(bo), access};
   p_atomic_inc(&bo->accesses[access].pending);

   const bool is_new =
      bo->birth_stamp >= batch->unfenced.first_stamp && last_stamp < batch->unfenced.first_stamp;
   if (is_new && access == MYDRV_ACCESS_USE && bo->kind != MYDRV_BO_STAGING)
      batch->unfenced.new_bytes += first_level_bytes(&bo->desc);
   batch->full |=
      batch->entry_count >= ENTRIES_WHEN_FULL || batch->unfenced.new_bytes >= NEW_BYTES_WHEN_FULL;
}

void
mydrv_batch_order(struct mydrv_batch *batch, struct mydrv_bo *bo, struct mydrv_range range)
{
   assert(bo->kind != MYDRV_BO_TEXTURE);
   mydrv_batch_use(batch, bo);
   mydrv_batch_access(batch, bo, MYDRV_ACCESS_ORDERED);
   simple_mtx_lock(&bo->lock);
   bo->ordered.recent = mydrv_range_union(bo->ordered.recent, range);
   simple_mtx_unlock(&bo->lock);
}

/* Whether two writes to one BO may be listed as their union. For a mirror they must touch, since it
 * would download the gap between them too.
 */
static bool
can_extend(const struct mydrv_write *last, const struct mydrv_write *next)
{
   const bool adjoins =
      next->range.start <= last->range.end && last->range.start <= next->range.end;
   return !last->log && !next->log && (adjoins || !p_atomic_read(&last->bo->mirror));
}

void
mydrv_batch_write(struct mydrv_batch *batch, struct mydrv_write write)
{
   assert(write.bo->kind != MYDRV_BO_TEXTURE && write.range.end <= write.bo->desc.width);
   struct mydrv_bo *bo = write.bo;
   simple_mtx_lock(&bo->lock);
   struct mydrv_write *last = &batch->writes[bo->write_index];
   bo->stale = mydrv_range_union(bo->stale, write.range);
   if (bo->write_stamp == batch->stamp && can_extend(last, &write)) {
      last->range = mydrv_range_union(last->range, write.range);
   } else {
      assert(batch->write_count < MAX_ENTRIES);
      bo->write_stamp = batch->stamp;
      bo->write_index = batch->write_count++;
      batch->writes[bo->write_index] = write;
      p_atomic_inc(&bo->pending_writers);
      batch->full |= batch->write_count >= ENTRIES_WHEN_FULL;
   }
   simple_mtx_unlock(&bo->lock);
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
   p_atomic_set(&log->stages, UINT32_MAX);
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
   mydrv_batch_write(batch, (struct mydrv_write){bo, range, log});
   return log;
}

static void
emit_barrier(struct mydrv_batch *batch)
{
   if (!batch->has_waited_for_shaders &&
       mydrv_host_has(&batch->device->host, VIRGL_CAP_MEMORY_BARRIER)) {
      mydrv_emit(batch, memory_barrier, .flags = MYDRV_ALL_BARRIERS);
      batch->has_waited_for_shaders = true;
   }
}

void
mydrv_wait_for_shaders(struct mydrv_batch *batch, const struct mydrv_bo *bo)
{
   if (p_atomic_read_relaxed(&bo->stages))
      emit_barrier(batch);
}

void
mydrv_keep_behind_shaders(struct mydrv_batch *batch, struct mydrv_bo *bo)
{
   const struct mydrv_workarounds *wa = &batch->device->host.wa;
   if ((wa->barrier_before_transfers &&
        (p_atomic_read_relaxed(&bo->stages) & BITFIELD_BIT(PIPE_SHADER_FRAGMENT))) ||
       (wa->barrier_if_busy && mydrv_bo_is_busy(bo)))
      emit_barrier(batch);
}

void
mydrv_emit_bytes(struct mydrv_batch *batch, const void *data, size_t size)
{
   assert(size <= MYDRV_INLINE_BYTES);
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

static size_t
length_of(const struct mydrv_stream *stream)
{
   return stream->next - stream->start;
}

static uint32_t *
prepend(uint32_t *first, const struct mydrv_stream *stream)
{
   return memcpy(first - length_of(stream), stream->start, length_of(stream) * sizeof(uint32_t));
}

/* Lays out the submission: `ahead`, then `early`, then `main`. Returns its first word. */
static uint32_t *
join_streams(struct mydrv_batch *batch, const struct mydrv_batch *ahead)
{
   assert(length_of(&batch->early) <= EARLY_WORDS);
   assert(length_of(&batch->main) <= MYDRV_BATCH_WORDS + MYDRV_BATCH_HEADROOM);

   uint32_t *first = prepend(batch->main.start, &batch->early);
   if (ahead)
      first = prepend(prepend(first, &ahead->main), &ahead->early);

   /* The host may have left another of our contexts current. */
   if (batch->sub_context != MYDRV_ANY_SUB_CONTEXT) {
      first -= MYDRV_WORDS_set_sub_ctx;
      mydrv_pack_set_sub_ctx(first, &(struct mydrv_pkt_set_sub_ctx){batch->sub_context});
   }
   return first;
}

static void
list_shared(const struct mydrv_batch *batch, struct mydrv_submission *submission)
{
   for (unsigned i = 0; i < batch->entry_count; i++) {
      const struct mydrv_bo *bo = batch->entries[i].bo;
      if (bo->shared)
         submission->shared_kernel_handles[submission->shared_count++] = bo->host.kernel_handle;
   }
}

static void
account(struct mydrv_batch *batch, const struct mydrv_batch *ahead, enum mydrv_flush_reason reason,
        const uint32_t *words, uint32_t count)
{
   for (uint32_t i = 0; i < count; i += mydrv_packet_words(words[i]))
      batch->counts[MYDRV_COUNT_PACKETS]++;
   batch->counts[MYDRV_COUNT_PACKET_BYTES] = count * sizeof(uint32_t);
   batch->counts[MYDRV_COUNT_FLUSHES] = 1;
   for (unsigned i = 0; i < MYDRV_COUNTER_COUNT; i++) {
      batch->counts[i] += ahead ? ahead->counts[i] : 0;
      batch->totals[i] += batch->counts[i];
   }

   if (batch->device->debug & MYDRV_DEBUG_STATS)
      mydrv_stats_add(batch->counts, reason);
   if (batch->device->debug & MYDRV_DEBUG_PACKETS) {
      flockfile(stderr);
      fprintf(stderr, "mydrv: submission of %u words (%s)\n", count,
              mydrv_flush_reason_name(reason));
      mydrv_print_packets(stderr, words, count, true);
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

/* Whether the submission is fenced, which makes the host flush its OpenGL; see device.h. */
static bool
needs_fence(const struct mydrv_batch *batch, enum mydrv_flush_reason reason)
{
   if (batch->fence || batch->unfenced.new_bytes >= NEW_BYTES_WHEN_FULL)
      return true;

   /* A read-back drains the GPU anyway, and a fence then frees what the draws used. */
   if (reason == MYDRV_FLUSH_READ_BACK)
      return batch->unfenced.has_draws;
   return reason != MYDRV_FLUSH_FULL && reason != MYDRV_FLUSH_MAPPING;
}

static void
end_submission(struct mydrv_batch *batch, uint64_t serial, bool fenced)
{
   batch->last_serial = MAX2(batch->last_serial, serial);
   release_resources(batch, serial);
   start_submission(batch);
   if (fenced)
      batch->unfenced = (struct mydrv_unfenced){.first_stamp = batch->stamp};
}

static void
send_batch(struct mydrv_batch *batch, struct mydrv_batch *ahead, enum mydrv_flush_reason reason,
           int *out_fence_fd)
{
   assert(!ahead || (ahead->generation == batch->generation && !ahead->fence));
   batch->unfenced.has_draws |= batch->counts[MYDRV_COUNT_DRAW_PACKETS] > 0;
   uint32_t *const words = join_streams(batch, ahead);
   struct mydrv_submission submission = {
      .word_count = batch->main.next - words,
      .fenced = needs_fence(batch, reason),
      .shared_kernel_handles = batch->shared_handles,
      .out_fence_fd = out_fence_fd,
   };
   list_shared(batch, &submission);
   if (ahead)
      list_shared(ahead, &submission);

   const uint64_t serial =
      mydrv_device_submit(batch->device, batch->generation, batch->sub_context, words, &submission);
   account(batch, ahead, reason, words, submission.word_count);
   if (ahead)
      end_submission(ahead, serial, submission.fenced);
   end_submission(batch, serial, submission.fenced);
   set_length(batch, reason == MYDRV_FLUSH_FULL ? 2 * (batch->main_end - batch->main.start)
                                                : FIRST_UNFENCED_WORDS);
}

static bool
can_go_together(const struct mydrv_batch *batch, const struct mydrv_batch *ahead)
{
   return ahead->generation == batch->generation && ahead->sub_context == batch->sub_context &&
          length_of(&ahead->early) + length_of(&ahead->main) <= AHEAD_WORDS;
}

void
mydrv_batch_submit_behind(struct mydrv_batch *batch, struct mydrv_batch *ahead,
                          enum mydrv_flush_reason reason)
{
   struct mydrv_device *device = batch->device;
   int fd = -1;

   if (ahead && !mydrv_batch_is_empty(ahead) && !can_go_together(batch, ahead))
      send_batch(ahead, NULL, MYDRV_FLUSH_FULL, NULL);
   if (ahead && mydrv_batch_is_empty(ahead))
      ahead = NULL;

   if (ahead || !mydrv_batch_is_empty(batch) || (batch->fence && batch->fence->needs_fd)) {
      const bool wants_fd =
         batch->fence && device->ws->has_fence_fds &&
         (batch->fence->needs_fd || p_atomic_read(&device->fence_fd_count) < MAX_OPTIONAL_FDS);
      send_batch(batch, ahead, reason, wants_fd ? &fd : NULL);
   } else if (needs_fence(batch, reason)) {
      mydrv_device_fence(device, batch->last_serial);
      batch->unfenced = (struct mydrv_unfenced){.first_stamp = batch->stamp};
   }

   if (batch->fence) {
      mydrv_fence_attach(device, batch->fence, batch->last_serial, fd);
      mydrv_fence_assign(device, &batch->fence, NULL);
   }
}
