/* SPDX-License-Identifier: MIT */

/* Dispatches, and the barriers that order shaders' writes. */
#include "virtio/copy/copy.h"
#include "virtio/draw/draw.h"
#include "virtio/resource/buffer.h"

static void
launch_grid(struct pipe_context *pctx, const struct pipe_grid_info *info)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   const struct mydrv_shader *shader = ctx->stages[PIPE_SHADER_COMPUTE].shader;
   if (ctx->queries.condition.skips || !shader)
      return;

   if (shader->info.samples || shader->info.image_count)
      mydrv_finish_clears(ctx);
   mydrv_sync_surfaces(&ctx->encoder);
   mydrv_prepare_views(ctx, BITFIELD_BIT(PIPE_SHADER_COMPUTE));
   struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
   mydrv_send_state(ctx, MYDRV_COMPUTE_GROUPS);
   mydrv_emit(batch, launch_grid, .block = {info->block[0], info->block[1], info->block[2]},
              .grid = {info->grid[0], info->grid[1], info->grid[2]},
              .indirect = info->indirect ? mydrv_buffer_use(batch, info->indirect) : 0,
              .indirect_offset = info->indirect_offset);
   batch->has_waited_for_shaders = false;

   /* That includes the compute stage's own, in case a draw comes before its next dispatch. */
   if (ctx->host->wa.rebind_after_dispatch)
      mydrv_units_clobbered(&ctx->encoder, BITFIELD_MASK(MYDRV_STAGE_COUNT));
   mydrv_finish_views(ctx, BITFIELD_BIT(PIPE_SHADER_COMPUTE));
}

static void
memory_barrier(struct pipe_context *pctx, unsigned flags)
{
   struct mydrv_context *ctx = mydrv_context(pctx);

   ctx->barriers++;
   mydrv_sync_surfaces(&ctx->encoder);

   /* A shader's last uniform blocks may be storage buffers on the host. */
   if (flags & PIPE_BARRIER_CONSTANT_BUFFER)
      flags |= PIPE_BARRIER_SHADER_BUFFER;

   /* Our transfers are the host's buffer and texture updates, which have no bits of their own. */
   if (flags & (PIPE_BARRIER_UPDATE | PIPE_BARRIER_MAPPED_BUFFER))
      flags = MYDRV_ALL_BARRIERS;
   if (mydrv_host_has(ctx->host, VIRGL_CAP_MEMORY_BARRIER)) {
      mydrv_emit(mydrv_begin(&ctx->encoder), memory_barrier, .flags = flags & MYDRV_ALL_BARRIERS);
      ctx->encoder.batch.has_waited_for_shaders |= flags == MYDRV_ALL_BARRIERS;
   }
}

static void
texture_barrier(struct pipe_context *pctx, unsigned flags)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   ctx->barriers++;
   mydrv_sync_surfaces(&ctx->encoder);
   mydrv_emit(mydrv_begin(&ctx->encoder), texture_barrier, .flags = flags);
}

void
mydrv_init_compute(struct mydrv_context *ctx)
{
   ctx->encoder.pipe.launch_grid = launch_grid;
   ctx->encoder.pipe.memory_barrier = memory_barrier;
   ctx->encoder.pipe.texture_barrier = texture_barrier;
}
