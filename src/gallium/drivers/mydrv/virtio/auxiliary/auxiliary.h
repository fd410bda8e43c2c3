/* SPDX-License-Identifier: MIT */

/* The screen's auxiliary context: one batch for the packets that belong to a resource rather than
 * to a context, such as its first contents and the upkeep of persistent mappings.
 *
 * Each context submits this batch ahead of its own, so all see the result. It outlives a lost host.
 *
 * The host's OpenGL orders commands only within a sub-context. So a packet runs in the sub-context
 * of the context that asked for it, whichever context submits it.
 */
#pragma once

#include "virtio/auxiliary/page_tracker.h"
#include "virtio/submit/submit.h"

struct mydrv_aux {
   simple_mtx_t lock;
   struct mydrv_batch batch;
   uint32_t last_handle; /* in the spare sub-context */
   struct list_head mirrors;
   bool mirrors_may_lag; /* atomic; the GPU may have written to one since its last fetch */
   struct mydrv_page_tracker pages;
};

bool mydrv_aux_init(struct mydrv_aux *aux, struct mydrv_device *device);
void mydrv_aux_finish(struct mydrv_aux *aux);

/* Submits a context's batch, with what must go ahead of it. */
void mydrv_aux_submit(struct mydrv_aux *aux, struct mydrv_batch *user,
                      enum mydrv_flush_reason reason);

struct mydrv_batch *mydrv_aux_lock(struct mydrv_aux *aux, uint32_t sub_context);
void mydrv_aux_unlock(struct mydrv_aux *aux);

/* These need the lock, and may submit. Transfers return false if memory ran out. */
void mydrv_aux_enter(struct mydrv_aux *aux, uint32_t sub_context);
void mydrv_aux_make_room(struct mydrv_aux *aux);
bool mydrv_aux_upload(struct mydrv_aux *aux, struct mydrv_transfer transfer);

/* A download's bytes arrive in the second of these, which must be called even after a failure. */
bool mydrv_aux_request(struct mydrv_aux *aux, struct mydrv_transfer transfer,
                       struct mydrv_download *download);
bool mydrv_aux_collect(struct mydrv_aux *aux, struct mydrv_download *download);
