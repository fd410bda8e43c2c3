/* SPDX-License-Identifier: MIT */
#include "virtio/resource/visible_buffer.h"

#include "util/os_time.h"
#include "virtio/auxiliary/mirror.h"

/* A multiple of every size of value that OpenGL clears with. */
#define FILL_BYTES (48 * 4096)

static void
wait_for_users(struct mydrv_encoder *encoder, struct mydrv_bo *bo)
{
   if (p_atomic_read(&bo->accesses[MYDRV_ACCESS_USE].pending))
      mydrv_flush(encoder, MYDRV_FLUSH_MAPPING);
   mydrv_device_wait(bo->device, mydrv_bo_last_use(bo), OS_TIMEOUT_INFINITE);
}

static void
wait_for_writers(struct mydrv_encoder *encoder, struct mydrv_bo *bo, struct mydrv_range range)
{
   if (!mydrv_ranges_overlap(range, mydrv_bo_stale(bo)))
      return;

   if (p_atomic_read(&bo->pending_writers))
      mydrv_flush(encoder, MYDRV_FLUSH_READ_BACK);
   const uint64_t last_write = p_atomic_read(&bo->last_write);
   mydrv_device_wait(bo->device, last_write, OS_TIMEOUT_INFINITE);
   mydrv_bo_note_current(bo, (struct mydrv_range){0, bo->desc.width}, last_write);
   mydrv_fetch_mirrors(encoder->aux, last_write, false);
}

uint8_t *
mydrv_visible_map(struct mydrv_encoder *encoder, struct mydrv_bo *bo, struct mydrv_range range,
                  unsigned usage)
{
   assert(bo->kind == MYDRV_BO_VISIBLE && range.end <= bo->desc.width);
   if (!(usage & PIPE_MAP_UNSYNCHRONIZED)) {
      if (usage & PIPE_MAP_WRITE)
         wait_for_users(encoder, bo);
      else
         wait_for_writers(encoder, bo, range);
   }
   return (uint8_t *)bo->host.backing + range.start;
}

static bool
write_by_copy(struct mydrv_encoder *encoder, struct mydrv_bo *bo, struct mydrv_range range,
              const uint8_t *data)
{
   const uint32_t most = MIN2(mydrv_scratch_limit(&encoder->batch), MYDRV_STAGING_BYTES);

   for (uint32_t start = range.start, size; start < range.end; start += size, data += size) {
      struct mydrv_batch *batch = mydrv_begin(encoder);
      size = MIN2(range.end - start, most);
      if (!mydrv_upload_by_copy(batch, bo, start, data, size))
         return false;
      mydrv_batch_write(batch, (struct mydrv_write){bo, (struct mydrv_range){start, start + size}});
   }
   return true;
}

bool
mydrv_visible_write(struct mydrv_encoder *encoder, struct mydrv_bo *bo, struct mydrv_range range,
                    const void *data)
{
   assert(bo->kind == MYDRV_BO_VISIBLE && range.end <= bo->desc.width);
   if (mydrv_bo_is_busy(bo) && !mydrv_batch_is_lost(&encoder->batch)) {
      mydrv_begin(encoder);
      return encoder->host->wa.write_blobs_by_copy
                ? write_by_copy(encoder, bo, range, data)
                : mydrv_upload(encoder, mydrv_buffer_transfer(bo, range, data, MYDRV_IN_ORDER));
   }

   /* The data may itself be in a mapping of this buffer. */
   memmove((uint8_t *)bo->host.backing + range.start, data, range.end - range.start);
   return true;
}

bool
mydrv_visible_fill(struct mydrv_encoder *encoder, struct mydrv_bo *bo, struct mydrv_range range,
                   const void *value, uint32_t value_size)
{
   assert(value_size && FILL_BYTES % value_size == 0);
   const uint32_t size = MIN2(range.end - range.start, FILL_BYTES);
   uint8_t *values = malloc(size);
   bool ok = values;

   for (uint32_t at = 0; ok && at < size; at += value_size)
      memcpy(values + at, value, MIN2(value_size, size - at));
   for (uint32_t start = range.start; ok && start < range.end; start += size) {
      ok = mydrv_visible_write(encoder, bo,
                               (struct mydrv_range){start, MIN2(start + size, range.end)}, values);
   }
   free(values);
   return ok;
}
