/* SPDX-License-Identifier: MIT */

/* Blending and logic operations. */
#include "common/out_of_memory.h"
#include "util/u_dual_blend.h"
#include "util/u_memory.h"
#include "virtio/state/parts.h"

struct mydrv_blend {
   uint32_t handle;
   uint32_t without_logic_op; /* a second object, if this one has an operation */
   uint8_t logic_op;
   bool alpha_to_coverage, alpha_to_one;
   unsigned step_count;
   struct mydrv_blend_step steps[PIPE_MAX_COLOR_BUFS];
};

static uint32_t
create_on_host(struct mydrv_context *ctx, const struct pipe_blend_state *state)
{
   struct mydrv_pkt_create_blend packet = {
      .handle = mydrv_new_handle(&ctx->encoder),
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
   return packet.handle;
}

static void
add_step(struct mydrv_context *ctx, struct mydrv_blend *blend, struct pipe_blend_state state,
         struct pipe_rt_blend_state target, struct mydrv_blend_step step)
{
   state.independent_blend_enable = state.logicop_enable = false;
   state.rt[0] = target;
   step.handle = create_on_host(ctx, &state);
   blend->steps[blend->step_count++] = step;
}

/* One step for each set of colour buffers that blend alike. */
static void
split_by_buffer(struct mydrv_context *ctx, struct mydrv_blend *blend,
                const struct pipe_blend_state *state)
{
   for (unsigned left = BITFIELD_MASK(state->max_rt + 1), alike; left; left &= ~alike) {
      const struct pipe_rt_blend_state *target = &state->rt[ffs((int)left) - 1];
      alike = 0;
      for (unsigned i = 0; i <= state->max_rt; i++)
         alike |= memcmp((const char *)target, (const char *)&state->rt[i], sizeof(*target))
                     ? 0
                     : BITFIELD_BIT(i);
      add_step(ctx, blend, *state, *target, (struct mydrv_blend_step){.hidden_buffers = ~alike});
   }
}

/* The factor if the shader can work it out, and otherwise 1. */
static enum pipe_blendfactor
for_shader(enum pipe_blend_func func, enum pipe_blendfactor factor)
{
   const enum pipe_blendfactor plain = util_blendfactor_without_invert(factor);
   const bool known = plain == PIPE_BLENDFACTOR_SRC_COLOR || plain == PIPE_BLENDFACTOR_SRC_ALPHA ||
                      plain == PIPE_BLENDFACTOR_SRC1_COLOR || plain == PIPE_BLENDFACTOR_SRC1_ALPHA;
   return known && func != PIPE_BLEND_MIN && func != PIPE_BLEND_MAX ? factor : PIPE_BLENDFACTOR_ONE;
}

/* What is then left for the host. */
static enum pipe_blendfactor
for_host(enum pipe_blendfactor factor)
{
   return for_shader(PIPE_BLEND_ADD, factor) == PIPE_BLENDFACTOR_ONE ? factor
                                                                     : PIPE_BLENDFACTOR_ONE;
}

/* One step scales the destination, if the sources have a say in that. The next adds the source. */
static void
split_two_sources(struct mydrv_context *ctx, struct mydrv_blend *blend,
                  const struct pipe_blend_state *state)
{
   const struct pipe_rt_blend_state *own = &state->rt[0];
   const struct mydrv_factor_key scale = {for_shader(own->rgb_func, own->rgb_dst_factor),
                                          for_shader(own->alpha_func, own->alpha_dst_factor)};
   struct pipe_rt_blend_state target = *own;
   if (scale.rgb != PIPE_BLENDFACTOR_ONE || scale.alpha != PIPE_BLENDFACTOR_ONE) {
      target.rgb_func = target.alpha_func = PIPE_BLEND_ADD;
      target.rgb_src_factor = target.alpha_src_factor = PIPE_BLENDFACTOR_ZERO;
      target.rgb_dst_factor = target.alpha_dst_factor = PIPE_BLENDFACTOR_SRC_COLOR;
      add_step(ctx, blend, *state, target, (struct mydrv_blend_step){.factors = scale});
   }

   target = *own;
   target.rgb_src_factor = for_host(own->rgb_src_factor);
   target.alpha_src_factor = for_host(own->alpha_src_factor);
   target.rgb_dst_factor = for_host(own->rgb_dst_factor);
   target.alpha_dst_factor = for_host(own->alpha_dst_factor);
   const struct mydrv_factor_key weight = {for_shader(own->rgb_func, own->rgb_src_factor),
                                           for_shader(own->alpha_func, own->alpha_src_factor),
                                           true};
   add_step(ctx, blend, *state, target, (struct mydrv_blend_step){.factors = weight});
}

static void *
create_blend_state(struct pipe_context *pctx, const struct pipe_blend_state *given)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_blend *blend = CALLOC_STRUCT(mydrv_blend);
   struct pipe_blend_state state = *given;
   if (!blend) {
      mydrv_report_out_of_memory();
      return NULL;
   }

   /* The shader would do this by writing nothing, which leaves the colour undefined. */
   if (state.logicop_enable && state.logicop_func == PIPE_LOGICOP_NOOP &&
       ctx->host->wa.lower_logic_op) {
      state.logicop_enable = state.independent_blend_enable = false;
      state.rt[0].colormask = 0;
   }

   if (!ctx->host->caps.v1.max_dual_source_render_targets && state.rt[0].blend_enable &&
       util_blend_state_is_dual(&state, 0))
      split_two_sources(ctx, blend, &state);
   else if (state.independent_blend_enable && !ctx->host->caps.v1.bset.indep_blend_func)
      split_by_buffer(ctx, blend, &state);

   /* With steps, this object is bound only for draws that reach no colour buffer. */
   if (blend->step_count)
      state.independent_blend_enable = state.rt[0].blend_enable = false;
   blend->handle = create_on_host(ctx, &state);
   blend->alpha_to_coverage = state.alpha_to_coverage;
   blend->alpha_to_one = state.alpha_to_one;
   if (state.logicop_enable) {
      blend->logic_op = state.logicop_func + 1;
      state.logicop_enable = false;
      blend->without_logic_op = create_on_host(ctx, &state);
   }
   return blend;
}

static void
bind_blend_state(struct pipe_context *pctx, void *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_blend *blend = state;
   const uint8_t logic_op = blend ? blend->logic_op : 0;

   ctx->encoder.dirty |= MYDRV_DIRTY(BLEND);
   if (blend && blend->alpha_to_coverage != ctx->alpha_to_coverage) {
      ctx->alpha_to_coverage = blend->alpha_to_coverage;
      ctx->coverage_unsure = ctx->host->wa.draw_to_update_coverage;
   }
   ctx->blend = blend;
   ctx->logic_op = logic_op;
   ctx->alpha_to_one = blend && blend->alpha_to_one;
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
   for (unsigned i = 0; i < blend->step_count; i++)
      mydrv_destroy_object(&ctx->encoder, blend->steps[i].handle);
   FREE(blend);
}

uint32_t *
mydrv_pack_blend(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   const bool in_shader = ctx->logic_op && ctx->host->wa.lower_logic_op;
   return mydrv_pack(out, bind_blend,
                     ctx->emulation.step.handle ? ctx->emulation.step.handle
                     : in_shader                ? ctx->blend->without_logic_op
                     : ctx->blend               ? ctx->blend->handle
                                                : 0);
}

unsigned
mydrv_choose_blend_steps(const struct mydrv_context *ctx,
                         struct mydrv_blend_step steps[PIPE_MAX_COLOR_BUFS])
{
   if (!ctx->blend || !ctx->blend->step_count)
      return 0;

   unsigned count = 0, attached = 0;
   for (unsigned i = 0; i < ctx->framebuffer.nr_cbufs; i++)
      attached |= ctx->framebuffer.cbufs[i] ? BITFIELD_BIT(i) : 0;
   for (unsigned i = 0; i < ctx->blend->step_count; i++) {
      if (attached & ~ctx->blend->steps[i].hidden_buffers)
         steps[count++] = ctx->blend->steps[i];
   }
   for (unsigned i = 0; i + 1 < count; i++)
      steps[i].is_early = true;
   return count;
}

void
mydrv_set_blend_step(struct mydrv_context *ctx, struct mydrv_blend_step step)
{
   ctx->emulation.step = step;
   ctx->encoder.dirty |= MYDRV_DIRTY(BLEND) | MYDRV_DIRTY(FRAMEBUFFER);
   mydrv_set_tests_writable(ctx, !step.is_early);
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
