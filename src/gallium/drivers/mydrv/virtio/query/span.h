/* SPDX-License-Identifier: MIT */

/* One query on the host. It is used once.
 *
 * The host writes a result to the start of a resource, so each has one of its own. It does that
 * when it is asked, or if the GPU is not done then, before it signals the next fence.
 */
#pragma once

#include "virtio/encode/encode.h"

struct mydrv_span {
   struct pipe_reference reference;
   struct mydrv_result_request request; /* its handle is 0 once the host has it no more */
   struct list_head ended_link;
   bool requested, done;
   uint64_t value;
   uint64_t serial; /* once it is done: a submission that is known to be over */
};

/* None of these flushes, except the last. */
bool mydrv_span_init(struct mydrv_span *span, struct mydrv_batch *batch, uint32_t handle,
                     enum pipe_query_type type, unsigned index);
void mydrv_span_request(struct mydrv_span *span, struct mydrv_encoder *encoder);
void mydrv_span_finish(struct mydrv_span *span, struct mydrv_batch *batch);
bool mydrv_span_has_arrived(struct mydrv_span *span, const struct mydrv_batch *batch);

/* Without `wait` it never blocks, and polling submits once. */
bool mydrv_span_read(struct mydrv_span *span, struct mydrv_encoder *encoder, bool wait);
