/* SPDX-License-Identifier: MIT */

/* Blending and logic operations. */
#include "common/out_of_memory.h"
#include "util/u_memory.h"
#include "virtio/state/parts.h"

struct mydrv_blend {
   uint32_t handle;
   uint32_t without_logic_op; /* a second object, if this one has an operation */
   uint8_t logic_op;
   bool alpha_to_coverage;
};

static void *
create_blend_state(struct pipe_context *pctx, const struct pipe_blend_state *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_blend *blend = CALLOC_STRUCT(mydrv_blend);
   if (!blend) {
      mydrv_report_out_of_memory();
      return NULL;
   }
   blend->handle = mydrv_new_handle(&ctx->encoder);
   blend->alpha_to_coverage = state->alpha_to_coverage;

   struct mydrv_pkt_create_blend packet = {
      .handle = blend->handle,
      .independent = state->independent_blend_enable,
      .logicop_enable = state->logicop_enable,
      .logicop_func = state->logicop_func,
      .dither = state->dither,
      .alpha_to_coverage = state->alpha_to_coverage,
      .alpha_to_one = state->alpha_to_one,
   };

   for (unsigned i = 0; i <= (state->independent_blend_enable ? state->max_rt : 0); i++) {
      const struct pipe_rt_blend_state *target = &state->rt[i];
      packet.targets[i] = (struct mydrv_pkt_blend_target){
         .enable = target->blend_enable,
         .rgb_func = target->rgb_func,
         .rgb_src = target->rgb_src_factor,
         .rgb_dst = target->rgb_dst_factor,
         .alpha_func = target->alpha_func,
         .alpha_src = target->alpha_src_factor,
         .alpha_dst = target->alpha_dst_factor,
         .color_mask = target->colormask,
      };
   }

   /* The protocol has no field for an advanced equation; it borrows this one. */
   if (state->advanced_blend_func)
      packet.targets[0].alpha_src = state->advanced_blend_func;

   struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
   mydrv_emit_packet(batch, create_blend, &packet);

   if (state->logicop_enable) {
      blend->logic_op = state->logicop_func + 1;
      packet.handle = blend->without_logic_op = mydrv_new_handle(&ctx->encoder);
      packet.logicop_enable = false;
      mydrv_emit_packet(batch, create_blend, &packet);
   }
   return blend;
}

static void
bind_blend_state(struct pipe_context *pctx, void *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   const struct mydrv_blend *blend = state;
   const uint8_t logic_op = blend ? blend->logic_op : 0;

   ctx->encoder.dirty |= MYDRV_DIRTY(BLEND);
   if (blend && blend->alpha_to_coverage != ctx->alpha_to_coverage) {
      ctx->alpha_to_coverage = blend->alpha_to_coverage;
      ctx->coverage_unsure = ctx->host->wa.draw_to_update_coverage;
   }
   ctx->blend = blend;
   ctx->logic_op = logic_op;
}

static void
delete_blend_state(struct pipe_context *pctx, void *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_blend *blend = state;
   if (!blend)
      return;

   if (ctx->blend == blend)
      bind_blend_state(pctx, NULL);
   mydrv_destroy_object(&ctx->encoder, blend->handle);
   mydrv_destroy_object(&ctx->encoder, blend->without_logic_op);
   FREE(blend);
}

uint32_t *
mydrv_pack_blend(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   const bool in_shader = ctx->logic_op && ctx->host->wa.lower_logic_op;
   return mydrv_pack(out, bind_blend,
                     in_shader    ? ctx->blend->without_logic_op
                     : ctx->blend ? ctx->blend->handle
                                  : 0);
}

/* Some hosts read the operation only at a draw that enables it, so an empty draw disables it first.
 */
void
mydrv_update_logic_op(struct mydrv_context *ctx)
{
   assert(ctx->logic_op && ctx->blend->without_logic_op);
   const struct mydrv_draw_shape *shape = &ctx->encoder.draws.shape;

   /* Without a colour buffer the host does not look at blending at all. */
   if (!mydrv_has_color_buffer(&ctx->framebuffer))
      return;

   if (ctx->host_logic_op && ctx->host->wa.toggle_logic_op) {
      mydrv_emit(mydrv_end_run(&ctx->encoder), bind_blend, ctx->blend->without_logic_op);
      mydrv_emit(&ctx->encoder.batch, draw_long, .mode = shape->mode,
                 .patch_vertices = shape->patch_vertices);
      ctx->encoder.batch.main.next = mydrv_pack_blend(ctx, 0, ctx->encoder.batch.main.next);
   }
   ctx->host_logic_op = ctx->logic_op;
}

static void
set_blend_color(struct pipe_context *pctx, const struct pipe_blend_color *state)
{
   const float *color = state->color;
   mydrv_set_group(pctx, BLEND_COLOR, set_blend_color, {color[0], color[1], color[2], color[3]});
}

void
mydrv_init_blending(struct mydrv_context *ctx)
{
   ctx->encoder.pipe.create_blend_state = create_blend_state;
   ctx->encoder.pipe.bind_blend_state = bind_blend_state;
   ctx->encoder.pipe.delete_blend_state = delete_blend_state;
   ctx->encoder.pipe.set_blend_color = set_blend_color;
}
