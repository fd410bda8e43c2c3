/* SPDX-License-Identifier: MIT */
#include "virtio/state/state.h"

#include "util/u_framebuffer.h"
#include "virtio/state/parts.h"

#define ZEROS_BYTES 4096 /* more than the largest offset of an attribute */

bool
mydrv_state_init(struct mydrv_context *ctx, const struct mydrv_compiler *compiler)
{
   struct pipe_context *pctx = &ctx->encoder.pipe;
   ctx->host = compiler->host;
   ctx->compiler = compiler;
   mydrv_queries_init(&ctx->queries, &ctx->encoder);
   mydrv_init_bindings(ctx);
   mydrv_init_blending(ctx);
   mydrv_init_fixed_function(ctx);
   mydrv_init_framebuffer(ctx);
   mydrv_init_images(ctx);
   mydrv_init_program(ctx);
   mydrv_init_rasterizer(ctx);
   mydrv_init_sampling(ctx);
   mydrv_init_streamout(ctx);
   mydrv_init_vertex_input(ctx);
   mydrv_init_views(ctx);

   /* Each stage keeps a copy of its default uniform block. */
   uint32_t *constants = calloc(MYDRV_STAGE_COUNT, MYDRV_MAX_CONSTANT_BYTES);
   for (size_t stage = 0; constants && stage < MYDRV_STAGE_COUNT; stage++)
      ctx->stages[stage].constants =
         constants + stage * MYDRV_MAX_CONSTANT_BYTES / sizeof(uint32_t);

   /* For attributes with no vertex buffer. The driver zeroes each new buffer before its first use.
    */
   ctx->zeros =
      pipe_buffer_create(pctx->screen, PIPE_BIND_VERTEX_BUFFER, PIPE_USAGE_DEFAULT, ZEROS_BYTES);

   /* Mesa does not set a first framebuffer that has no size. */
   if (ctx->zeros)
      mydrv_update_spare_target(ctx, 1, 1);
   return constants && ctx->zeros;
}

void
mydrv_state_finish(struct mydrv_context *ctx)
{
   struct pipe_context *pctx = &ctx->encoder.pipe;
   pctx->set_stream_output_targets(pctx, 0, NULL, NULL, MESA_PRIM_POINTS);
   pctx->render_condition(pctx, NULL, false, PIPE_RENDER_COND_WAIT);
   util_unreference_framebuffer_state(&ctx->framebuffer);
   pipe_surface_reference(&ctx->spare_target, NULL);
   mydrv_release_vertex_input(ctx);
   mydrv_release_bindings(ctx);
   mydrv_release_images(ctx);
   mydrv_bo_assign(&ctx->params.entry.bo, NULL);
   pipe_resource_reference(&ctx->zeros, NULL);
   free(ctx->stages[0].constants);
}
