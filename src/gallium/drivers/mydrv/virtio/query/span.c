/* SPDX-License-Identifier: MIT */
#include "virtio/query/span.h"

#include "util/os_time.h"
#include "util/u_inlines.h"

/* The host writes the state and the value in one copy, which we may see half of. */
#define NO_VALUE UINT64_MAX

static uint32_t
host_query_type(enum pipe_query_type type)
{
   assert(type < PIPE_QUERY_TYPES);
   /* The protocol kept the numbers that Gallium had in 2014. */
   static const uint8_t types[PIPE_QUERY_TYPES] = {
      [PIPE_QUERY_OCCLUSION_COUNTER] = 0,
      [PIPE_QUERY_OCCLUSION_PREDICATE] = 1,
      [PIPE_QUERY_TIMESTAMP] = 2,
      [PIPE_QUERY_TIME_ELAPSED] = 4,
      [PIPE_QUERY_PRIMITIVES_GENERATED] = 5,
      [PIPE_QUERY_PRIMITIVES_EMITTED] = 6,
      [PIPE_QUERY_SO_OVERFLOW_PREDICATE] = 8,
      [PIPE_QUERY_PIPELINE_STATISTICS_SINGLE] = 10,
      [PIPE_QUERY_OCCLUSION_PREDICATE_CONSERVATIVE] = 1, /* not every host has 11 */
      [PIPE_QUERY_SO_OVERFLOW_ANY_PREDICATE] = 12,
   };
   return types[type];
}

bool
mydrv_span_init(struct mydrv_span *span, struct mydrv_batch *batch, uint32_t handle,
                enum pipe_query_type type, unsigned index)
{
   struct mydrv_bo *reply =
      mydrv_bo_create_buffer(batch->device, MYDRV_BO_REPLY, sizeof(struct virgl_host_query_state));
   *span = (struct mydrv_span){.request = {.handle = handle, .reply = reply}};
   if (!reply)
      return false;

   pipe_reference_init(&span->reference, 1);
   mydrv_emit(batch, create_query, .handle = handle, .type = host_query_type(type), .index = index,
              .resource = mydrv_batch_use(batch, reply));
   *(struct virgl_host_query_state *)reply->host.backing = (struct virgl_host_query_state){
      .query_state = VIRGL_QUERY_STATE_WAIT_HOST,
      .result = NO_VALUE,
   };
   return true;
}

void
mydrv_span_request(struct mydrv_span *span, struct mydrv_encoder *encoder)
{
   span->requested = true;
   if (encoder->batch.device->debug & MYDRV_DEBUG_NO_DEFER)
      mydrv_send_result_request(&encoder->batch, &span->request);
   else if (!list_is_linked(&span->request.link))
      list_addtail(&span->request.link, &encoder->result_requests);
}

void
mydrv_span_finish(struct mydrv_span *span, struct mydrv_batch *batch)
{
   assert(span->request.handle && span->request.reply);
   struct mydrv_result_request *request = &span->request;
   if (list_is_linked(&request->link))
      list_del(&request->link);

   /* The host may write the reply until it has seen this packet. */
   mydrv_batch_use(batch, request->reply);
   mydrv_emit(batch, destroy_object, .handle = request->handle);
   mydrv_bo_unref(request->reply);
   *request = (struct mydrv_result_request){0};
}

bool
mydrv_span_has_arrived(struct mydrv_span *span, const struct mydrv_batch *batch)
{
   if (span->done || mydrv_batch_is_lost(batch))
      return true;

   const struct virgl_host_query_state *reply = span->request.reply->host.backing;
   if (p_atomic_read(&reply->query_state) == VIRGL_QUERY_STATE_DONE) {
      const uint64_t value = p_atomic_read(&reply->result);
      span->done = value != NO_VALUE;
      span->value = span->done ? value : 0;
      span->serial = mydrv_bo_last_use(span->request.reply);
   }
   return span->done;
}

bool
mydrv_span_read(struct mydrv_span *span, struct mydrv_encoder *encoder, bool wait)
{
   struct mydrv_batch *batch = &encoder->batch;

   while (!mydrv_span_has_arrived(span, batch)) {
      if (!span->requested) {
         mydrv_begin(encoder);
         mydrv_span_request(span, encoder);
      }
      if (list_is_linked(&span->request.link) || mydrv_batch_uses(batch, span->request.reply))
         mydrv_flush(encoder, MYDRV_FLUSH_QUERY);

      /* A host's driver may have a result only some time after the fence. Then it is asked again.
       */
      span->requested = !mydrv_device_wait(batch->device, mydrv_bo_last_use(span->request.reply),
                                           wait ? OS_TIMEOUT_INFINITE : 0) ||
                        mydrv_span_has_arrived(span, batch);
      if (!wait)
         return mydrv_span_has_arrived(span, batch);
   }
   return true;
}
