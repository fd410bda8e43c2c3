/* SPDX-License-Identifier: MIT */

/* Uploads go through staging memory. A host too old for that gets the bytes
 * inside the packets.
 *
 * A batch has an early stream, which the host runs before the main one. Unsynchronized uploads go
 * there, and merge where they adjoin.
 */
#include "common/out_of_memory.h"
#include "util/format/u_format.h"
#include "virtio/submit/transfer.h"

#define STAGING_ALIGNMENT     16
#define EARLY_WORDS_WHEN_FULL (48 * 1024)
#define SCRATCH_BYTES         MYDRV_STAGING_BYTES
#define MAX_SCRATCH_BYTES     (256 << 20)

/* The host reads an unfenced submission while the guest fills the next. */
#define STAGED_WHEN_UNFENCED (512 << 10)
#define STAGED_WHEN_FULL     (48 << 20)

static bool
has_staging(const struct mydrv_batch *batch)
{
   return mydrv_host_has(&batch->device->host, VIRGL_CAP_COPY_TRANSFER);
}

static uint32_t
piece_size(const struct mydrv_batch *batch)
{
   return has_staging(batch) ? MYDRV_STAGING_BYTES : MYDRV_INLINE_BYTES;
}

/* Takes `size` bytes from the free part of a buffer, which is replaced when it runs out. */
static bool
take(struct mydrv_batch *batch, struct mydrv_slice *free_part, enum mydrv_bo_kind kind,
     uint32_t usual_size, uint32_t size, uint32_t alignment, struct mydrv_slice *taken)
{
   assert(util_is_power_of_two_nonzero(alignment));
   uint32_t offset = align(free_part->offset, alignment);
   if (!free_part->bo || (uint64_t)offset + size > free_part->bo->desc.width) {
      mydrv_bo_assign(&free_part->bo, NULL);
      free_part->bo = mydrv_bo_create_buffer(batch->device, kind,
                                             MAX2(usual_size, util_next_power_of_two(size)));
      offset = 0;
      if (!free_part->bo)
         return false;
   }

   mydrv_batch_use(batch, free_part->bo);
   free_part->offset = offset + size;
   *taken = (struct mydrv_slice){free_part->bo, offset};
   return true;
}

static uint8_t *
alloc_staging(struct mydrv_batch *batch, struct mydrv_stream *stream, uint32_t size,
              uint32_t alignment, struct mydrv_slice *slice)
{
   if (!take(batch, &stream->staging, MYDRV_BO_STAGING, MYDRV_STAGING_BYTES, size, alignment,
             slice))
      return NULL;

   batch->staged_bytes += size;
   batch->full |=
      batch->staged_bytes >=
      (batch->device->has_unfenced_submissions ? STAGED_WHEN_UNFENCED : STAGED_WHEN_FULL);
   return (uint8_t *)slice->bo->host.backing + slice->offset;
}

/* All uploads of zeros read the same memory. */
static bool
stage_zeros(struct mydrv_batch *batch, struct mydrv_slice *slice)
{
   if (!batch->zeros) {
      batch->zeros = mydrv_bo_create_buffer(batch->device, MYDRV_BO_STAGING, MYDRV_STAGING_BYTES);
      if (!batch->zeros)
         return false;
      memset(batch->zeros->host.backing, 0, MYDRV_STAGING_BYTES);
   }
   mydrv_batch_use(batch, batch->zeros);
   *slice = (struct mydrv_slice){batch->zeros};
   return true;
}

static const uint8_t *
advance(const void *data, size_t bytes)
{
   return data ? (const uint8_t *)data + bytes : NULL;
}

/* Zink may let a buffer update overtake earlier draws, but orders the buffer again once one byte is
 * written twice. So dummy writes go first. They too may overtake, so they hit a spare byte behind
 * the buffer. Zink does not count that byte's very first write, which takes one more.
 */
static void
send_dummy_writes(struct mydrv_stream *stream, struct mydrv_bo *bo,
                  struct mydrv_pkt_copy_transfer3d dummy)
{
   unsigned count = 1;
   dummy.box.width = 1;
   if (bo->has_spare_byte) {
      dummy.box.x = (int32_t)bo->desc.width;
      count = p_atomic_xchg(&bo->spare_is_written, true) ? 2 : 3;
   }
   while (count--)
      stream->next = mydrv_pack_copy_transfer3d(stream->next, &dummy);
}

static bool
adjoins_last_early(const struct mydrv_batch *batch, const struct mydrv_bo *bo, uint32_t offset)
{
   const struct mydrv_pkt_copy_transfer3d *last = &batch->last_early;
   return last->resource && last->resource == bo->host.id &&
          (uint32_t)(last->box.x + last->box.width) == offset;
}

static void
emit_upload(struct mydrv_batch *batch, struct mydrv_bo *bo, uint32_t offset, uint32_t size,
            enum mydrv_order order, struct mydrv_slice source)
{
   assert((uint64_t)offset + size <= bo->desc.width && bo->kind != MYDRV_BO_TEXTURE);
   struct mydrv_pkt_copy_transfer3d packet = {
      .resource =
         mydrv_batch_access(batch, bo, order == MYDRV_EARLY ? MYDRV_ACCESS_FILL : MYDRV_ACCESS_USE),
      .box = {(int32_t)offset, 0, 0, (int32_t)size, 1, 1},
      .staging = source.bo->host.id,
      .staging_offset = source.offset,
      .synchronized = order == MYDRV_IN_ORDER,
   };

   if (order == MYDRV_IN_ORDER) {
      mydrv_batch_order(batch, bo, (struct mydrv_range){offset, offset + size});
      mydrv_keep_behind_shaders(batch, bo);
      if (batch->device->host.wa.send_dummy_writes)
         send_dummy_writes(&batch->main, bo, packet);
      mydrv_emit_packet(batch, copy_transfer3d, &packet);
      return;
   }

   struct mydrv_pkt_copy_transfer3d *const last = &batch->last_early;
   if (adjoins_last_early(batch, bo, offset) && last->staging == packet.staging &&
       last->staging_offset + last->box.width == packet.staging_offset) {
      last->box.width += (int32_t)size;
      batch->early.next -= MYDRV_WORDS_copy_transfer3d;
   } else {
      *last = packet;
   }
   batch->early.next = mydrv_pack_copy_transfer3d(batch->early.next, last);
   batch->full |= batch->early.next - batch->early.start >= EARLY_WORDS_WHEN_FULL;
}

uint8_t *
mydrv_map_upload(struct mydrv_batch *batch, struct mydrv_bo *bo, uint32_t offset, uint32_t size,
                 enum mydrv_order order)
{
   assert(has_staging(batch) && size <= MYDRV_STAGING_BYTES);
   const bool early = order == MYDRV_EARLY;
   struct mydrv_slice slice;
   uint8_t *staged =
      alloc_staging(batch, early ? &batch->early : &batch->main, size,
                    early && adjoins_last_early(batch, bo, offset) ? 1 : STAGING_ALIGNMENT, &slice);
   if (staged)
      emit_upload(batch, bo, offset, size, order, slice);
   return staged;
}

static bool
upload_staged(struct mydrv_batch *batch, struct mydrv_bo *bo, uint32_t offset, const void *data,
              uint32_t size, enum mydrv_order order)
{
   uint8_t *staged = mydrv_map_upload(batch, bo, offset, size, order);
   if (staged && data)
      memcpy(staged, data, size);
   else if (staged)
      memset(staged, 0, size);
   return staged;
}

static void
upload_inline(struct mydrv_batch *batch, struct mydrv_bo *bo, uint32_t offset, const void *data,
              uint32_t size)
{
   mydrv_emit(batch, resource_inline_write, .resource = mydrv_batch_use(batch, bo),
              .box = {(int32_t)offset, 0, 0, (int32_t)size, 1, 1},
              .payload_words = DIV_ROUND_UP(size, sizeof(uint32_t)));
   mydrv_emit_bytes(batch, data, size);
}

static bool
upload_band(struct mydrv_batch *batch, const struct mydrv_region *band, const void *data,
            size_t data_pitch)
{
   assert(band->box.depth == 1 && band->level <= band->bo->desc.last_level);
   const struct mydrv_pitch pitch = mydrv_tight_pitch(band->format, &band->box);
   const uint32_t resource = mydrv_batch_use(batch, band->bo);
   uint8_t *rows;

   if (has_staging(batch)) {
      struct mydrv_slice slice;
      rows =
         data ? alloc_staging(batch, &batch->main, pitch.layer, STAGING_ALIGNMENT, &slice) : NULL;
      if (data ? !rows : !stage_zeros(batch, &slice))
         return false;
      mydrv_emit(batch, copy_transfer3d, .resource = resource, .level = band->level,
                 .stride = pitch.row, .layer_stride = pitch.layer,
                 .box = mydrv_packet_box(&band->box), .staging = slice.bo->host.id,
                 .staging_offset = slice.offset, .synchronized = true);
   } else {
      mydrv_emit(batch, resource_inline_write, .resource = resource, .level = band->level,
                 .stride = pitch.row, .layer_stride = pitch.layer,
                 .box = mydrv_packet_box(&band->box),
                 .payload_words = DIV_ROUND_UP(pitch.layer, sizeof(uint32_t)));
      rows = (uint8_t *)batch->main.next;
      mydrv_emit_bytes(batch, NULL, pitch.layer);
   }

   for (size_t row = 0; data && row < pitch.layer / pitch.row; row++)
      memcpy(rows + row * pitch.row, advance(data, row * data_pitch), pitch.row);
   batch->counts[MYDRV_COUNT_UPLOADED_BYTES] += pitch.layer;
   return true;
}

/* A packet has one layer: the host gets more wrong for cube maps and compressed arrays. */
bool
mydrv_upload_piece(struct mydrv_batch *batch, struct mydrv_transfer *transfer)
{
   struct mydrv_bo *bo = transfer->region.bo;
   if (bo->kind == MYDRV_BO_TEXTURE) {
      const struct mydrv_transfer band = mydrv_next_piece(transfer, piece_size(batch), 1);
      return upload_band(batch, &band.region, band.data, band.pitch.row);
   }

   /* Small updates are frequent, so a buffer's piece is cut without the divisions. */
   const uint32_t offset = transfer->region.box.x + transfer->x;
   const uint32_t size =
      MIN2((uint32_t)(transfer->region.box.width - transfer->x), piece_size(batch));
   const uint8_t *data = advance(transfer->data, transfer->x);
   transfer->x += (int)size;

   /* The host does not order an inline write behind the GPU's work, but it does order a copy. */
   if (!has_staging(batch))
      return mydrv_upload_by_copy(batch, bo, offset, data, size);
   batch->counts[MYDRV_COUNT_UPLOADED_BYTES] += size;
   if (data)
      return upload_staged(batch, bo, offset, data, size, transfer->order);

   struct mydrv_slice zeros;
   if (!stage_zeros(batch, &zeros))
      return false;
   emit_upload(batch, bo, offset, size, transfer->order, zeros);
   return true;
}

void
mydrv_upload_small(struct mydrv_batch *batch, struct mydrv_bo *bo, struct mydrv_range range,
                   const void *data, enum mydrv_order order)
{
   struct mydrv_transfer transfer = mydrv_buffer_transfer(bo, range, data, order);
   if (!mydrv_range_is_empty(range) && !mydrv_upload_piece(batch, &transfer))
      mydrv_report_out_of_memory();
   assert(mydrv_transfer_is_done(&transfer));
}

bool
mydrv_scratch_alloc(struct mydrv_batch *batch, uint32_t size, uint32_t alignment,
                    struct mydrv_slice *slice)
{
   return take(batch, &batch->scratch, MYDRV_BO_SCRATCH, SCRATCH_BYTES, size, alignment, slice);
}

uint32_t
mydrv_scratch_limit(const struct mydrv_batch *batch)
{
   return has_staging(batch) ? MAX_SCRATCH_BYTES : MYDRV_INLINE_BYTES / 4;
}

/* Gives the GPU bytes that only this batch reads, and the batch keeps their BO alive. It never
 * flushes: the caller has made room for the packets.
 */
bool
mydrv_scratch_upload(struct mydrv_batch *batch, const void *data, uint32_t size, uint32_t alignment,
                     struct mydrv_slice *slice)
{
   assert(size <= (has_staging(batch) ? MAX_SCRATCH_BYTES : MYDRV_INLINE_BYTES));
   const uint32_t previous_end = batch->scratch.offset;
   if (!mydrv_scratch_alloc(batch, size, alignment, slice))
      return false;

   batch->counts[MYDRV_COUNT_UPLOADED_BYTES] += size;
   if (!has_staging(batch)) {
      upload_inline(batch, slice->bo, slice->offset, data, size);
      return true;
   }

   /* Zeroing the alignment gap lets this upload merge with the one before. */
   if (slice->offset > previous_end && !upload_staged(batch, slice->bo, previous_end, NULL,
                                                      slice->offset - previous_end, MYDRV_EARLY))
      return false;

   for (uint32_t done = 0; done < size; done += MYDRV_STAGING_BYTES) {
      if (!upload_staged(batch, slice->bo, slice->offset + done, advance(data, done),
                         MIN2(size - done, MYDRV_STAGING_BYTES), MYDRV_EARLY))
         return false;
   }
   return true;
}

bool
mydrv_upload_by_copy(struct mydrv_batch *batch, struct mydrv_bo *bo, uint32_t offset,
                     const void *data, uint32_t size)
{
   struct mydrv_slice slice;
   if (!mydrv_scratch_upload(batch, data, size, sizeof(uint32_t), &slice))
      return false;

   mydrv_keep_behind_shaders(batch, bo);
   mydrv_emit(batch, resource_copy_region, .dst = mydrv_batch_use(batch, bo), .dst_x = offset,
              .src = slice.bo->host.id, .box = {(int32_t)slice.offset, 0, 0, (int32_t)size, 1, 1});
   return true;
}
