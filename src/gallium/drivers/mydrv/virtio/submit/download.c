/* SPDX-License-Identifier: MIT */

/* Downloads go through staging memory. A host too old for that writes to the
 * resource's own backing, which resources have only on such hosts.
 */
#include "util/format/u_format.h"
#include "virtio/submit/transfer.h"

#define SMALLEST_STAGING (64 << 10)
#define PIECE_BYTES      (1 << 20)
#define PIECE_LAYERS     256
#define BYTES_WHEN_FULL  (32 << 20)
#define PIECE_ALIGNMENT  16

static bool
has_staging(const struct mydrv_batch *batch)
{
   return mydrv_host_has_v2(&batch->device->host, VIRGL_CAP_V2_COPY_TRANSFER_BOTH_DIRECTIONS);
}

/* Copies one layer of a piece to its destination, or passes it to `receive`. */
static void
deliver(const struct mydrv_transfer *piece, int z, const uint8_t *from, size_t from_pitch)
{
   const struct pipe_box *box = &piece->region.box;
   if (piece->receive) {
      piece->receive(piece->region.bo, (struct mydrv_range){box->x, box->x + box->width}, from);
      return;
   }

   const struct mydrv_pitch tight = mydrv_tight_pitch(piece->region.format, box);
   uint8_t *to = piece->data + z * piece->pitch.layer;
   for (size_t row = 0; row < tight.layer / tight.row; row++)
      memcpy(to + row * piece->pitch.row, from + row * from_pitch, tight.row);
}

/* Gives the caller a reference. Small pieces of buffers share staging memory. */
static struct mydrv_slice
take_staging(struct mydrv_batch *batch, struct mydrv_download *download, size_t size, bool shares)
{
   struct mydrv_slice taken = download->spare;
   if (shares && taken.bo && taken.offset + size <= taken.bo->desc.width) {
      mydrv_bo_ref(taken.bo);
   } else {
      taken = (struct mydrv_slice){mydrv_bo_create_buffer(
         batch->device, MYDRV_BO_STAGING,
         size > PIECE_BYTES ? align(size, PIECE_BYTES)
                            : MAX2(util_next_power_of_two(size), SMALLEST_STAGING))};
   }
   download->spare =
      (struct mydrv_slice){shares ? taken.bo : NULL, align(taken.offset + size, PIECE_ALIGNMENT)};
   return taken;
}

/* The host's Mesa copies a whole texture for each read of it, so a piece is as large as a 4K frame.
 */
static uint32_t
piece_bytes(const struct mydrv_batch *batch, const struct mydrv_bo *bo)
{
   return has_staging(batch) && bo->kind == MYDRV_BO_TEXTURE ? BYTES_WHEN_FULL : PIECE_BYTES;
}

bool
mydrv_download_is_full(const struct mydrv_download *download)
{
   return download->count == MYDRV_DOWNLOAD_PIECES || download->bytes >= BYTES_WHEN_FULL;
}

bool
mydrv_request_piece(struct mydrv_batch *batch, struct mydrv_transfer *transfer,
                    struct mydrv_download *download)
{
   assert(!mydrv_download_is_full(download));
   if (!transfer->x)
      mydrv_wait_for_shaders(batch, transfer->region.bo);
   struct mydrv_requested_piece *request = &download->pieces[download->count];
   *request = (struct mydrv_requested_piece){
      mydrv_next_piece(transfer, piece_bytes(batch, transfer->region.bo), PIECE_LAYERS)};

   const struct mydrv_region *piece = &request->transfer.region;
   const struct mydrv_pitch tight = mydrv_tight_pitch(piece->format, &piece->box);
   const size_t size = tight.layer * piece->box.depth;
   const uint32_t resource = mydrv_batch_use(batch, piece->bo);
   if (has_staging(batch)) {
      const struct mydrv_resource_desc *desc = &piece->bo->desc;
      const bool all_layers = transfer->whole_layers && batch->device->host.wa.stage_all_layers;
      const size_t room =
         all_layers ? tight.layer * MAX2(desc->array_size, u_minify(desc->depth, piece->level))
                    : size;
      request->staging = take_staging(batch, download, room, piece->bo->kind != MYDRV_BO_TEXTURE);
      if (!request->staging.bo)
         return false;
   }
   download->count++;
   download->bytes += size;
   batch->counts[MYDRV_COUNT_DOWNLOADED_BYTES] += size;

   /* The host reads one layer, whatever the box says. */
   for (int z = 0; request->staging.bo && z < piece->box.depth; z++) {
      struct mydrv_pkt_box layer = mydrv_packet_box(&piece->box);
      layer.z += z;
      layer.depth = 1;
      mydrv_emit(batch, copy_transfer3d, .resource = resource, .level = piece->level,
                 .stride = tight.row, .layer_stride = tight.layer, .box = layer,
                 .staging = mydrv_batch_use(batch, request->staging.bo),
                 .staging_offset = request->staging.offset + z * tight.layer, .synchronized = true,
                 .from_host = true);
   }
   return true;
}

static bool
download_by_backing(struct mydrv_batch *batch, const struct mydrv_transfer *transfer)
{
   const struct mydrv_region *piece = &transfer->region;
   struct mydrv_winsys *ws = batch->device->ws;
   struct mydrv_bo *bo = piece->bo;
   const struct mydrv_pitch tight = mydrv_tight_pitch(piece->format, &piece->box);
   const size_t level_pitch =
      util_format_get_stride(piece->format, u_minify(bo->desc.width, piece->level));

   if (mydrv_batch_is_lost(batch))
      return true;

   /* All readers share the backing. */
   simple_mtx_lock(&bo->lock);
   const bool mapped =
      (tight.layer / tight.row - 1) * level_pitch + tight.row <= bo->host.backing_size &&
      !ws->map(ws, &bo->host);
   struct pipe_box layer = piece->box;
   layer.depth = 1;
   for (int z = 0; mapped && z < piece->box.depth; z++, layer.z++) {
      const int error = ws->read_back(ws, &bo->host, piece->level, &layer);
      if (error)
         mydrv_device_lose(batch->device, batch->generation, error);
      else
         deliver(transfer, z, bo->host.backing, level_pitch);
   }
   simple_mtx_unlock(&bo->lock);
   return mapped;
}

static void
collect_staged(struct mydrv_batch *batch, const struct mydrv_requested_piece *request)
{
   const struct mydrv_region *piece = &request->transfer.region;
   const struct mydrv_pitch tight = mydrv_tight_pitch(piece->format, &piece->box);
   assert(request->staging.offset + tight.layer * piece->box.depth <=
          request->staging.bo->desc.width);
   const uint8_t *staged = (uint8_t *)request->staging.bo->host.backing + request->staging.offset;

   for (int z = 0; z < piece->box.depth && !mydrv_batch_is_lost(batch); z++)
      deliver(&request->transfer, z, staged + z * tight.layer, tight.row);
   mydrv_bo_unref(request->staging.bo);
}

bool
mydrv_collect_pieces(struct mydrv_batch *batch, struct mydrv_download *download)
{
   bool ok = true;
   if (has_staging(batch))
      mydrv_device_wait_for_data(batch->device, batch->last_serial);

   for (unsigned i = 0; i < download->count; i++) {
      if (has_staging(batch))
         collect_staged(batch, &download->pieces[i]);
      else
         ok &= download_by_backing(batch, &download->pieces[i].transfer);
   }
   download->count = download->bytes = 0;
   download->spare.bo = NULL;
   return ok;
}
