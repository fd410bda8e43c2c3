/* SPDX-License-Identifier: MIT */

/* Questions that only the host can answer, and that belong to no context. */
#include "util/os_time.h"
#include "virtio/query/query.h"

/* The guest's clock has nothing to do with that of the host's timestamp queries. */
static uint64_t
get_timestamp(struct pipe_screen *pscreen)
{
   if (!mydrv_host_has_timers(&mydrv_screen(pscreen)->device.host))
      return os_time_get_nano();

   struct mydrv_aux *aux = &mydrv_screen(pscreen)->aux;
   struct mydrv_batch *batch = mydrv_aux_lock(aux, MYDRV_SPARE_SUB_CONTEXT);
   mydrv_aux_make_room(aux);
   const uint32_t handle = ++aux->last_handle;
   struct mydrv_span span;

   if (mydrv_span_init(&span, batch, handle, PIPE_QUERY_TIMESTAMP, 0)) {
      mydrv_emit(batch, end_query, .handle = handle);

      /* A new host has never heard of the query. */
      const uint32_t generation = batch->generation;
      while (batch->generation == generation && !mydrv_span_has_arrived(&span, batch)) {
         mydrv_send_result_request(batch, &span.request);
         mydrv_batch_submit(batch, MYDRV_FLUSH_QUERY);
         const uint64_t serial = batch->last_serial;
         mydrv_aux_unlock(aux);
         mydrv_device_wait(batch->device, serial, OS_TIMEOUT_INFINITE);
         mydrv_aux_lock(aux, MYDRV_SPARE_SUB_CONTEXT);
         mydrv_aux_make_room(aux);
      }
      if (batch->generation == generation)
         mydrv_span_finish(&span, batch);
      mydrv_bo_unref(span.request.reply);
      mydrv_batch_submit(batch, MYDRV_FLUSH_QUERY);
   }
   mydrv_aux_unlock(aux);
   return span.value;
}

static void
query_memory_info(struct pipe_screen *pscreen, struct pipe_memory_info *info)
{
   struct mydrv_screen *screen = mydrv_screen(pscreen);
   struct virgl_memory_info host = {0};
   struct mydrv_bo *reply = mydrv_bo_create_buffer(&screen->device, MYDRV_BO_REPLY, sizeof(host));

   if (reply) {
      struct mydrv_batch *aux = mydrv_aux_lock(&screen->aux, MYDRV_ANY_SUB_CONTEXT);
      mydrv_aux_make_room(&screen->aux);
      mydrv_emit(aux, get_memory_info, .resource = mydrv_batch_use(aux, reply));
      mydrv_batch_submit(aux, MYDRV_FLUSH_QUERY);
      mydrv_aux_unlock(&screen->aux);
      mydrv_device_wait_for_data(&screen->device, mydrv_bo_last_use(reply));
      memcpy(&host, reply->host.backing, sizeof(host));
      mydrv_bo_unref(reply);
   }

   *info = (struct pipe_memory_info){
      host.total_device_memory,  host.avail_device_memory,   host.total_staging_memory,
      host.avail_staging_memory, host.device_memory_evicted, host.nr_device_memory_evictions,
   };
}

void
mydrv_init_screen_host_info(struct mydrv_screen *screen)
{
   screen->pipe.get_timestamp = get_timestamp;
   screen->pipe.query_memory_info = query_memory_info;
}
