/* SPDX-License-Identifier: MIT */

/* Creates and destroys a context, and fills in its Gallium callbacks from the layers. */
#include "util/u_memory.h"
#include "util/u_upload_mgr.h"
#include "virtio/copy/copy.h"
#include "virtio/draw/draw.h"
#include "virtio/resource/buffer.h"
#include "virtio/screen.h"

#define UPLOAD_BUFFER_BYTES (1 << 20)
#define LONGEST_MARKER      4096

/* A reset is over at once, so it is reported once. */
static enum pipe_reset_status
get_device_reset_status(struct pipe_context *pctx)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   if (ctx->loss_reported)
      return PIPE_NO_RESET;

   mydrv_device_probe(mydrv_encoder(pctx)->batch.device);
   ctx->loss_reported = mydrv_batch_is_lost(&mydrv_encoder(pctx)->batch);
   return ctx->loss_reported ? PIPE_UNKNOWN_CONTEXT_RESET : PIPE_NO_RESET;
}

static void
set_debug_callback(struct pipe_context *pctx, const struct util_debug_callback *callback)
{
   mydrv_encoder(pctx)->warnings.callback = callback ? *callback : (struct util_debug_callback){0};
}

static void
emit_string_marker(struct pipe_context *pctx, const char *text, int length)
{
   if (length <= 0)
      return;

   struct mydrv_batch *batch = mydrv_begin(mydrv_encoder(pctx));
   length = MIN2(length, LONGEST_MARKER);
   mydrv_emit(batch, emit_string_marker, .length = length,
              .payload_words = DIV_ROUND_UP(length, sizeof(uint32_t)));
   mydrv_emit_bytes(batch, text, length);
}

static void
get_sample_position(struct pipe_context *pctx, unsigned count, unsigned index, float *position)
{
   const uint8_t sixteenths = count > 1 && count <= 16
                                 ? mydrv_sample_pattern(mydrv_encoder(pctx)->host, count)[index]
                                 : 0x88;

   position[0] = (float)(sixteenths >> 4) / 16.0f;
   position[1] = (float)(sixteenths & 0xf) / 16.0f;
}

static void
free_context(struct mydrv_encoder *encoder)
{
   mydrv_fold_finish(encoder);
   mydrv_bo_unref(encoder->draws.host_records);
   mydrv_bo_unref(encoder->draws.host_count_word);
   mydrv_bo_unref(encoder->pending_upload.bo);
   mydrv_batch_finish(&encoder->batch);
   slab_destroy_child(&encoder->map_pool);
   FREE(encoder);
}

static void
destroy(struct pipe_context *pctx)
{
   struct mydrv_encoder *encoder = mydrv_encoder(pctx);

   mydrv_end_run(encoder);
   mydrv_free_blitters(mydrv_context(pctx)->blitters);
   mydrv_free_guest(mydrv_context(pctx)->guest);
   for (unsigned i = 0; i < PIPE_MAX_COLOR_BUFS; i++)
      pipe_sampler_view_reference(&mydrv_context(pctx)->target_copies[i], NULL);
   if (pctx->stream_uploader)
      u_upload_destroy(pctx->stream_uploader);
   pctx->delete_compute_state(pctx, mydrv_context(pctx)->rewrite_shader);
   mydrv_free_index_lists(mydrv_context(pctx)->index_lists);
   mydrv_release_hidden_views(mydrv_context(pctx));
   mydrv_state_finish(mydrv_context(pctx));

   mydrv_emit(mydrv_begin(encoder), destroy_sub_ctx, .id = encoder->batch.sub_context);
   mydrv_flush(encoder, MYDRV_FLUSH_SETUP);
   free_context(encoder);
}

static bool
init_layers(struct mydrv_context *ctx, const struct mydrv_compiler *compiler)
{
   struct pipe_context *pctx = &ctx->encoder.pipe;
   pctx->destroy = destroy;
   pctx->get_device_reset_status = get_device_reset_status;
   pctx->set_debug_callback = set_debug_callback;
   pctx->emit_string_marker = emit_string_marker;
   pctx->get_sample_position = get_sample_position;
   mydrv_init_buffers(&ctx->encoder);
   mydrv_init_surfaces(&ctx->encoder);
   mydrv_init_fences(&ctx->encoder);
   mydrv_init_texture_maps(&ctx->encoder);
   mydrv_init_blits(ctx);
   mydrv_init_clears(ctx);
   mydrv_init_compute(ctx);
   if (!mydrv_state_init(ctx, compiler))
      return false;

   pctx->stream_uploader = pctx->const_uploader =
      u_upload_create(pctx, UPLOAD_BUFFER_BYTES, PIPE_BIND_VERTEX_BUFFER, PIPE_USAGE_STREAM,
                      MYDRV_RESOURCE_OF_UPLOADER);

   /* The uploader knows which bytes it wrote, which a persistent mapping would have to find out. */
   if (pctx->stream_uploader)
      u_upload_disable_persistent(pctx->stream_uploader);
   return pctx->stream_uploader;
}

struct pipe_context *
mydrv_context_create(struct pipe_screen *pscreen, void *priv, unsigned flags)
{
   struct mydrv_screen *screen = mydrv_screen(pscreen);
   struct mydrv_device *device = &screen->device;
   const uint32_t generation = mydrv_device_connect(device);
   struct mydrv_context *ctx = generation ? CALLOC_STRUCT(mydrv_context) : NULL;
   if (!ctx)
      return NULL;

   struct mydrv_encoder *encoder = &ctx->encoder;
   encoder->pipe.screen = pscreen;
   encoder->pipe.priv = priv;
   encoder->pipe.draw_vbo = mydrv_draw_vbo;
   encoder->host = &device->host;
   encoder->aux = &screen->aux;
   list_inithead(&encoder->result_requests);
   list_inithead(&encoder->unsynced_surfaces);
   slab_create_child(&encoder->map_pool, &screen->map_pool);
   const bool has_batch = mydrv_batch_init(&encoder->batch, device, generation);
   encoder->draws.batch = &encoder->batch;
   encoder->draws.max_draws = mydrv_host_has(&device->host, VIRGL_CAP_MULTI_DRAW_INDIRECT)
                                 ? mydrv_scratch_limit(&encoder->batch) / sizeof(*ctx->records)
                                 : 1;
   if (!has_batch || !mydrv_fold_init(encoder)) {
      free_context(encoder);
      return NULL;
   }

   /* Sent at once, so that the host makes its context while Mesa makes ours. */
   const uint32_t sub_context = p_atomic_inc_return(&screen->last_sub_context);
   mydrv_emit(&encoder->batch, create_sub_ctx, .id = sub_context);
   mydrv_batch_submit(&encoder->batch, MYDRV_FLUSH_SETUP);
   encoder->batch.sub_context = sub_context;

   if (!init_layers(ctx, &screen->compiler)) {
      destroy(&encoder->pipe);
      return NULL;
   }
   return &encoder->pipe;
}
