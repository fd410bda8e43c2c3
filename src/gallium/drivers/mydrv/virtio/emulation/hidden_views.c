/* SPDX-License-Identifier: MIT */

/* Sampler views that the driver binds for one draw, such as uniform blocks that the host has no
 * slot for. The application's views come back afterwards.
 */
#include "mydrv/bits.h"
#include "virtio/emulation/emulation.h"

void
mydrv_borrow_view_slot(struct mydrv_context *ctx, enum pipe_shader_type stage, unsigned slot,
                       struct pipe_sampler_view *view)
{
   struct mydrv_stage_state *state = &ctx->stages[stage];
   assert(!(state->borrowed_slots & BITFIELD_BIT(slot)));
   state->borrowed_slots |= BITFIELD_BIT(slot);
   ctx->stages_with_borrowed_slots |= BITFIELD_BIT(stage);
   pipe_sampler_view_reference(&state->displaced_views[slot], state->views[slot]);
   ctx->encoder.pipe.set_sampler_views(&ctx->encoder.pipe, stage, slot, 1, 0, false, &view);
}

void
mydrv_return_view_slots(struct mydrv_context *ctx)
{
   mydrv_foreach_bit(stage, ctx->stages_with_borrowed_slots) {
      struct mydrv_stage_state *state = &ctx->stages[stage];
      mydrv_foreach_bit(slot, state->borrowed_slots) {
         ctx->encoder.pipe.set_sampler_views(&ctx->encoder.pipe, stage, slot, 1, 0, true,
                                             &state->displaced_views[slot]);
         state->displaced_views[slot] = NULL;
      }
      state->borrowed_slots = 0;
   }
   ctx->stages_with_borrowed_slots = 0;
}

/* A buffer texture shows the whole buffer, so that it serves every range. A copy shows the block.
 */
static void
update_block_view(struct mydrv_context *ctx, struct pipe_shader_buffer block,
                  struct pipe_sampler_view **view)
{
   const bool whole = ctx->host->caps.v1.max_tbo_size && block.buffer;
   const struct pipe_sampler_view template = {
      .target = PIPE_BUFFER,
      .format = PIPE_FORMAT_R32G32B32A32_UINT,
      .swizzle_g = PIPE_SWIZZLE_Y,
      .swizzle_b = PIPE_SWIZZLE_Z,
      .swizzle_a = PIPE_SWIZZLE_W,
      .u.buf = {whole ? 0 : block.buffer_offset,
                align(whole ? block.buffer->width0 : block.buffer_size, MYDRV_VECTOR_BYTES)},
   };
   if (*view && (*view)->texture == block.buffer &&
       (*view)->u.buf.offset == template.u.buf.offset && (*view)->u.buf.size == template.u.buf.size)
      return;

   pipe_sampler_view_reference(view, NULL);
   if (block.buffer)
      *view = ctx->encoder.pipe.create_sampler_view(&ctx->encoder.pipe, block.buffer, &template);
}

void
mydrv_bind_block_textures(struct mydrv_context *ctx, uint32_t stages)
{
   mydrv_foreach_bit(stage, stages & ctx->stages_with_block_textures) {
      struct mydrv_stage_state *state = &ctx->stages[stage];
      for (unsigned i = 0; i < state->shader->info.ubos_as_textures; i++) {
         update_block_view(
            ctx, mydrv_uniform_block(ctx, stage, ctx->host->caps.v1.max_uniform_blocks + i),
            &state->block_views[i]);
         mydrv_borrow_view_slot(ctx, stage, state->shader->info.first_block_sampler + i,
                                state->block_views[i]);
      }
   }
}

void
mydrv_release_hidden_views(struct mydrv_context *ctx)
{
   assert(!ctx->stages_with_borrowed_slots);
   for (unsigned stage = 0; stage < MYDRV_STAGE_COUNT; stage++) {
      for (unsigned i = 0; i < MYDRV_MAX_STAGE_SLOTS; i++)
         pipe_sampler_view_reference(&ctx->stages[stage].block_views[i], NULL);
   }
}
