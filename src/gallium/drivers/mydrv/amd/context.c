/* SPDX-License-Identifier: MIT */
#include "amd/amd.h"

#include "amd/copy/copy.h"
#include "amd/draw/draw.h"
#include "amd/query/query.h"
#include "util/u_blitter.h"
#include "util/u_upload_mgr.h"

struct mydrv_amd_context {
   struct mydrv_amd_copier copier;
   struct mydrv_amd_queries queries;
   bool reset_is_over; /* and the application has been told of it */
};

static struct mydrv_amd_context *
context_of(struct pipe_context *context)
{
   return (struct mydrv_amd_context *)context;
}

static void
flush_batch(struct mydrv_amd_batch *batch, enum mydrv_flush_reason reason)
{
   struct mydrv_amd_context *ctx =
      container_of(batch, struct mydrv_amd_context, copier.state.batch);
   if (mydrv_amd_batch_is_empty(batch))
      return;

   mydrv_amd_queries_suspend(&ctx->queries);
   mydrv_amd_state_suspend(&ctx->copier.state);
   mydrv_amd_batch_submit(batch, reason);
   mydrv_amd_number_deferred_fence(batch);
   mydrv_amd_queries_resume(&ctx->queries);
}

static struct pipe_query *
create_query(struct pipe_context *context, unsigned type, unsigned index)
{
   return mydrv_amd_create_query(&context_of(context)->queries, type, index);
}

/* Waiting is allowed in every mode. */
static void
render_condition(struct pipe_context *context, struct pipe_query *query, bool inverted,
                 enum pipe_render_cond_flag mode)
{
   mydrv_amd_set_condition(&context_of(context)->queries, query, inverted);
}

/* A loss is reported at least once, and for as long as the GPU is being reset. */
static enum pipe_reset_status
get_device_reset_status(struct pipe_context *context)
{
   struct mydrv_amd_context *ctx = context_of(context);
   const struct mydrv_amd_batch *batch = &ctx->copier.state.batch;
   if (ctx->reset_is_over)
      return PIPE_NO_RESET;

   bool in_progress;
   const enum pipe_reset_status status =
      mydrv_amd_timeline_status(&batch->device->timeline, batch->generation, &in_progress);
   ctx->reset_is_over = status != PIPE_NO_RESET && !in_progress;
   return status;
}

static void
destroy(struct pipe_context *context)
{
   struct mydrv_amd_copier *copier = &context_of(context)->copier;

   flush_batch(&copier->state.batch, MYDRV_FLUSH_SETUP);
   if (copier->blitter)
      util_blitter_destroy(copier->blitter);
   for (unsigned from = 0; from < MYDRV_AMD_COPY_ENDS; from++) {
      for (unsigned to = 0; to < MYDRV_AMD_COPY_ENDS; to++) {
         if (copier->texel_shaders[from][to])
            context->delete_compute_state(context, copier->texel_shaders[from][to]);
      }
   }
   if (copier->query_shader)
      context->delete_compute_state(context, copier->query_shader);
   if (context->stream_uploader)
      u_upload_destroy(context->stream_uploader);
   mydrv_amd_state_finish(&copier->state);
   mydrv_amd_batch_finish(&copier->state.batch);
   p_atomic_dec(&context->screen->num_contexts);
   FREE(context);
}

struct pipe_context *
mydrv_amd_context_create(struct pipe_screen *screen, void *priv, unsigned flags)
{
   struct mydrv_amd_context *ctx = CALLOC_STRUCT(mydrv_amd_context);
   if (!ctx)
      return NULL;

   struct mydrv_amd_state *state = &ctx->copier.state;
   struct pipe_context *base = &state->base;
   p_atomic_inc(&screen->num_contexts);
   base->screen = screen;
   base->priv = priv;
   base->destroy = destroy;
   base->create_query = create_query;
   base->render_condition = render_condition;
   base->get_device_reset_status = get_device_reset_status;

   mydrv_amd_init_views(base);
   mydrv_amd_init_samplers(base);
   mydrv_amd_init_surfaces(base);
   mydrv_amd_state_init(state);
   mydrv_amd_queries_init(&ctx->queries, state);
   mydrv_amd_init_flushes(base);
   mydrv_amd_init_draws(base);
   mydrv_amd_init_dispatches(base);
   mydrv_amd_init_buffer_maps(base);
   mydrv_amd_init_texture_maps(base);
   mydrv_amd_init_blits(base);
   mydrv_amd_init_query_buffers(base);

   if (mydrv_amd_batch_init(&state->batch, mydrv_amd_device_of(screen), flush_batch))
      base->stream_uploader = base->const_uploader = u_upload_create_default(base);
   if (base->stream_uploader)
      ctx->copier.blitter = util_blitter_create(base);
   if (!ctx->copier.blitter) {
      destroy(base);
      return NULL;
   }
   return base;
}
