/* SPDX-License-Identifier: MIT */

/* The ordered packets of one context, which is a sub-context on the host.
 *
 * Draws may be queued in a run (fold/fold.h), so mydrv_end_run() precedes every other packet. The
 * encoder remembers what state the host was sent, but not what Mesa has bound. Only the functions
 * that say so flush.
 */
#pragma once

#include "pipe/p_context.h"
#include "util/slab.h"
#include "common/warning.h"
#include "virtio/encode/groups.h"
#include "virtio/fold/fold.h"
#include "virtio/auxiliary/auxiliary.h"

/* A request for a query's result. The host's driver may flush to answer one, so they wait for the
 * end of the batch.
 */
struct mydrv_result_request {
   struct list_head link; /* linked until it is sent */
   uint32_t handle;
   struct mydrv_bo *reply;
};

void mydrv_send_result_request(struct mydrv_batch *batch, struct mydrv_result_request *request);

/* The start of every context. Each layer above extends it. */
struct mydrv_encoder {
   struct pipe_context pipe;
   const struct mydrv_host *host;
   struct mydrv_aux *aux;
   struct mydrv_queries *queries;

   uint64_t dirty;      /* the groups that may differ from `sent` */
   uint32_t run_length; /* draws that are queued; see fold/fold.h */
   struct mydrv_fold *fold;
   struct mydrv_draw_encoder draws;
   struct mydrv_batch batch;

   /* What the stream uploader has written, and the host has not been sent. Client arrays add a few
    * bytes at each draw. No byte is written twice, so they go ahead of the batch in one upload.
    */
   struct {
      struct mydrv_bo *bo; /* a reference, or NULL */
      struct mydrv_range range;
      struct pipe_transfer map; /* the uploader's; it has a resource while it is in use */
   } pending_upload;

   uint32_t last_handle;
   uint32_t stages_with_views, stages_clobbered;

   struct mydrv_warnings warnings;
   struct list_head result_requests;
   struct list_head unsynced_surfaces; /* drawn to in a temporary; see resource/surface.h */
   struct slab_child_pool map_pool;
   struct mydrv_packed_group sent[MYDRV_GROUP_COUNT];
};

static inline struct mydrv_encoder *
mydrv_encoder(struct pipe_context *pctx)
{
   return (struct mydrv_encoder *)pctx;
}

void mydrv_flush(struct mydrv_encoder *encoder, enum mydrv_flush_reason reason);
void mydrv_send_pending_upload(struct mydrv_encoder *encoder);

/* Sends the queued draws, and returns the batch for another packet. Does not flush. */
static inline struct mydrv_batch *
mydrv_end_run(struct mydrv_encoder *encoder)
{
   if (encoder->run_length)
      mydrv_fold_send_run(encoder);
   return &encoder->batch;
}

/* Flushes a full batch. */
static inline void
mydrv_make_room(struct mydrv_encoder *encoder)
{
   if (mydrv_batch_is_full(&encoder->batch))
      mydrv_flush(encoder, MYDRV_FLUSH_FULL);
}

/* Starts every operation that writes packets, except a draw. May flush. */
static inline struct mydrv_batch *
mydrv_begin(struct mydrv_encoder *encoder)
{
   mydrv_end_run(encoder);
   mydrv_make_room(encoder);
   return &encoder->batch;
}

/* Call before an ordered write. `copy_stamp` is only set with the flush_after_copies workaround. */
static inline void
mydrv_flush_if_copied_from(struct mydrv_encoder *encoder, const struct mydrv_bo *bo)
{
   if (unlikely(p_atomic_read_relaxed(&bo->copy_stamp) == encoder->batch.stamp))
      mydrv_flush(encoder, MYDRV_FLUSH_SETUP);
}

/* Handles are never reused, so equal packets mean equal objects. */
static inline uint32_t
mydrv_new_handle(struct mydrv_encoder *encoder)
{
   return ++encoder->last_handle;
}

static inline void
mydrv_destroy_object(struct mydrv_encoder *encoder, uint32_t handle)
{
   if (handle)
      mydrv_emit(mydrv_begin(encoder), destroy_object, .handle = handle);
}

/* For a valid call that the protocol has no way to carry out. `what` is a literal that says what
 * happens instead. It is printed once, and each context with debug output gets it once.
 */
#define mydrv_warn_unsupported(encoder, what) mydrv_warn_once(encoder, MESA_LOG_ERROR, what)

/* The same for a picture that is only less smooth than was asked for. */
#define mydrv_warn_inexact(encoder, what) mydrv_warn_once(encoder, MESA_LOG_WARN, what)

#define mydrv_warn_once(encoder, level, what)                                                      \
   do {                                                                                            \
      static struct mydrv_warning warning = {level, what};                                         \
      mydrv_warn(&(encoder)->warnings, &warning);                                                  \
   } while (0)

/* These may flush between pieces, and return false if memory ran out. */
bool mydrv_upload(struct mydrv_encoder *encoder, struct mydrv_transfer transfer);
bool mydrv_download(struct mydrv_encoder *encoder, struct mydrv_transfer transfer);

/* Elements that are made on demand, so that they are written once, where the host reads them. */
struct mydrv_array {
   uint32_t count, stride;
   const void *source;
   void (*write)(const struct mydrv_array *array, uint32_t first, uint32_t count, void *out);
};

/* For a host with staging. This one may flush, and gives the caller a reference. */
bool mydrv_scratch_fill(struct mydrv_encoder *encoder, struct mydrv_array array,
                        struct mydrv_slice *slice);

/* Sends those of a group's packets that the host does not have. Returns whether there were any. */
bool mydrv_send_changes(struct mydrv_encoder *encoder, enum mydrv_group group,
                        const uint32_t *words, unsigned count);

/* Sends these packets in place of a group's, which is left dirty. */
void mydrv_override_group(struct mydrv_encoder *encoder, enum mydrv_group group,
                          const uint32_t *words, unsigned count);

/* Makes the next draw send `groups` even if they have not changed. */
void mydrv_forget_state(struct mydrv_encoder *encoder, uint64_t groups);

/* Call after work on a texture, for which the host takes the texture unit that it bound last. Each
 * stage's last unit is then restored, by sending its sampler again.
 */
void mydrv_textures_clobbered(struct mydrv_encoder *encoder);

/* Has the uniform buffers and samplers of `stages` sent again: the host reused their units. */
void mydrv_units_clobbered(struct mydrv_encoder *encoder, uint32_t stages);
