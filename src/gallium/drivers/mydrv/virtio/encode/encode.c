/* SPDX-License-Identifier: MIT */
#include "virtio/encode/encode.h"

#define GROUPS_WITH_RESOURCES                                                                      \
   (MYDRV_DIRTY(FRAMEBUFFER) | MYDRV_DIRTY(VERTEX_INPUT) | MYDRV_DIRTY(STREAMOUT) |                \
    MYDRV_DIRTY(ATOMICS) | MYDRV_DIRTY_ALL_STAGES(UNIFORM_BUFFERS) |                               \
    MYDRV_DIRTY_ALL_STAGES(SHADER_BUFFERS) | MYDRV_DIRTY_ALL_STAGES(IMAGES) |                      \
    MYDRV_DIRTY_ALL_STAGES(VIEWS))

void
mydrv_send_result_request(struct mydrv_batch *batch, struct mydrv_result_request *request)
{
   if (list_is_linked(&request->link))
      list_del(&request->link);
   mydrv_batch_use(batch, request->reply);
   mydrv_emit(batch, get_query_result, .handle = request->handle);
}

void
mydrv_send_pending_upload(struct mydrv_encoder *encoder)
{
   struct mydrv_bo *bo = encoder->pending_upload.bo;
   struct mydrv_range *range = &encoder->pending_upload.range;
   if (bo)
      mydrv_upload_small(&encoder->batch, bo, *range, bo->shadow + range->start, MYDRV_EARLY);
   range->start = range->end;
}

static void
submit(struct mydrv_encoder *encoder, enum mydrv_flush_reason reason)
{
   assert(!encoder->run_length);
   mydrv_fold_flush(encoder, reason);
   mydrv_send_pending_upload(encoder);
   mydrv_aux_submit(encoder->aux, &encoder->batch, reason);
}

static void
send_result_requests(struct mydrv_encoder *encoder)
{
   /* The fence belongs to the last submission, if the requests take several. */
   struct pipe_fence_handle *fence = encoder->batch.fence;
   encoder->batch.fence = NULL;
   list_for_each_entry_safe(struct mydrv_result_request, request, &encoder->result_requests, link) {
      if (encoder->batch.full)
         submit(encoder, MYDRV_FLUSH_FULL);
      mydrv_send_result_request(&encoder->batch, request);
   }
   encoder->batch.fence = fence;
}

void
mydrv_flush(struct mydrv_encoder *encoder, enum mydrv_flush_reason reason)
{
   mydrv_end_run(encoder);

   /* OpenGL makes a result available once a later fence is signalled. */
   if (encoder->batch.fence || (reason != MYDRV_FLUSH_FULL && reason != MYDRV_FLUSH_MAPPING))
      send_result_requests(encoder);
   submit(encoder, reason);

   /* The new batch must list all bound BOs again, and the auxiliary batch may work on textures. */
   encoder->dirty |= GROUPS_WITH_RESOURCES;
   mydrv_textures_clobbered(encoder);
}

bool
mydrv_upload(struct mydrv_encoder *encoder, struct mydrv_transfer transfer)
{
   if (transfer.order == MYDRV_IN_ORDER)
      mydrv_flush_if_copied_from(encoder, transfer.region.bo);
   while (!mydrv_transfer_is_done(&transfer)) {
      mydrv_make_room(encoder);
      if (!mydrv_upload_piece(&encoder->batch, &transfer))
         return false;
   }
   return true;
}

/* Reads back through staging memory, a piece at a time. mydrv_collect_pieces() waits for the host,
 * copies the pieces to `transfer`'s memory and frees them, so it is called after a failure too.
 */
bool
mydrv_download(struct mydrv_encoder *encoder, struct mydrv_transfer transfer)
{
   struct mydrv_download download = {0};
   bool ok = true;

   while (ok && !mydrv_transfer_is_done(&transfer)) {
      mydrv_make_room(encoder);
      ok = mydrv_request_piece(&encoder->batch, &transfer, &download);
      if (!ok || mydrv_download_is_full(&download) || mydrv_transfer_is_done(&transfer)) {
         mydrv_flush(encoder, MYDRV_FLUSH_READ_BACK);
         ok &= mydrv_collect_pieces(&encoder->batch, &download);
      }
   }
   return ok;
}

bool
mydrv_scratch_fill(struct mydrv_encoder *encoder, struct mydrv_array array,
                   struct mydrv_slice *slice)
{
   struct mydrv_batch *batch = &encoder->batch;
   assert((uint64_t)array.count * array.stride <= mydrv_scratch_limit(batch));
   mydrv_make_room(encoder);
   if (!mydrv_scratch_alloc(batch, array.count * array.stride, sizeof(uint32_t), slice))
      return false;

   mydrv_bo_ref(slice->bo);
   for (uint32_t done = 0, count; done < array.count; done += count) {
      count = MIN2(array.count - done, MYDRV_STAGING_BYTES / array.stride);
      mydrv_make_room(encoder);
      void *piece = mydrv_map_upload(batch, slice->bo, slice->offset + done * array.stride,
                                     count * array.stride, MYDRV_EARLY);
      if (!piece) {
         mydrv_bo_unref(slice->bo);
         return false;
      }
      array.write(&array, done, count, piece);
      batch->counts[MYDRV_COUNT_UPLOADED_BYTES] += count * array.stride;
   }
   return true;
}
