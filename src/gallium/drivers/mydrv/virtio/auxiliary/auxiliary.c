/* SPDX-License-Identifier: MIT */
#include "virtio/auxiliary/auxiliary.h"

#include "virtio/auxiliary/mirror.h"

bool
mydrv_aux_init(struct mydrv_aux *aux, struct mydrv_device *device)
{
   simple_mtx_init(&aux->lock, mtx_plain);
   list_inithead(&aux->mirrors);
   return mydrv_batch_init(&aux->batch, device, device->generation);
}

void
mydrv_aux_finish(struct mydrv_aux *aux)
{
   mydrv_batch_finish(&aux->batch);
   mydrv_page_tracker_finish(&aux->pages);
   simple_mtx_destroy(&aux->lock);
}

/* Makes later packets run in `sub_context`. Those for another one are submitted first. */
void
mydrv_aux_enter(struct mydrv_aux *aux, uint32_t sub_context)
{
   simple_mtx_assert_locked(&aux->lock);
   struct mydrv_batch *batch = &aux->batch;
   if (sub_context == MYDRV_ANY_SUB_CONTEXT || sub_context == batch->sub_context)
      return;

   if (batch->sub_context != MYDRV_ANY_SUB_CONTEXT)
      mydrv_batch_submit(batch, MYDRV_FLUSH_SETUP);
   batch->sub_context = sub_context;
   batch->has_waited_for_shaders = false;
}

struct mydrv_batch *
mydrv_aux_lock(struct mydrv_aux *aux, uint32_t sub_context)
{
   struct mydrv_batch *batch = &aux->batch;
   simple_mtx_lock(&aux->lock);

   /* What was meant for a lost host is dropped. */
   const uint32_t generation = mydrv_device_generation(batch->device);
   if (generation != batch->generation) {
      mydrv_batch_submit(batch, MYDRV_FLUSH_SETUP);
      batch->generation = generation;
   }
   mydrv_aux_enter(aux, sub_context);

   /* Other batches may have drawn since its last barrier. */
   batch->has_waited_for_shaders &= !mydrv_batch_is_empty(batch);
   return batch;
}

void
mydrv_aux_unlock(struct mydrv_aux *aux)
{
   if (mydrv_batch_is_empty(&aux->batch))
      aux->batch.sub_context = MYDRV_ANY_SUB_CONTEXT;
   simple_mtx_unlock(&aux->lock);
}

/* The lock is held until the submission is sent, or a mirror could be fetched after the batch's
 * writes were noted and before the host has them.
 */
void
mydrv_aux_submit(struct mydrv_aux *aux, struct mydrv_batch *user, enum mydrv_flush_reason reason)
{
   assert(user != &aux->batch);
   if (mydrv_batch_is_lost(user)) {
      mydrv_batch_submit(user, reason);
      return;
   }
   if (!mydrv_batch_is_empty(user) || user->fence)
      mydrv_batch_follow_fence(user);

   struct mydrv_batch *ahead = mydrv_aux_lock(aux, user->sub_context);
   mydrv_mirrors_prepare(user);
   mydrv_batch_submit_behind(user, ahead, reason);
   mydrv_aux_unlock(aux);
}

void
mydrv_aux_make_room(struct mydrv_aux *aux)
{
   simple_mtx_assert_locked(&aux->lock);
   if (mydrv_batch_is_full(&aux->batch))
      mydrv_batch_submit(&aux->batch, MYDRV_FLUSH_FULL);
}

bool
mydrv_aux_upload(struct mydrv_aux *aux, struct mydrv_transfer transfer)
{
   while (!mydrv_transfer_is_done(&transfer)) {
      mydrv_aux_make_room(aux);
      if (!mydrv_upload_piece(&aux->batch, &transfer))
         return false;
   }
   return true;
}

bool
mydrv_aux_request(struct mydrv_aux *aux, struct mydrv_transfer transfer,
                  struct mydrv_download *download)
{
   while (!mydrv_transfer_is_done(&transfer)) {
      if (mydrv_download_is_full(download) && !mydrv_aux_collect(aux, download))
         return false;
      mydrv_aux_make_room(aux);
      if (!mydrv_request_piece(&aux->batch, &transfer, download))
         return false;
   }
   return true;
}

bool
mydrv_aux_collect(struct mydrv_aux *aux, struct mydrv_download *download)
{
   simple_mtx_assert_locked(&aux->lock);
   if (!download->count)
      return true;

   mydrv_batch_submit(&aux->batch, MYDRV_FLUSH_READ_BACK);
   return mydrv_collect_pieces(&aux->batch, download);
}
