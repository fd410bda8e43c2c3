/* SPDX-License-Identifier: MIT */

/* Blending, and the formats in which the fragment shader hands over its colours. */
#include "amd/state/groups.h"

#include "util/u_dual_blend.h"
#include "mydrv/bits.h"

#define FACTOR(pipe, hardware) [PIPE_BLENDFACTOR_##pipe] = V_028780_BLEND_##hardware

static const uint8_t factors[] = {
   FACTOR(ZERO, ZERO),
   FACTOR(ONE, ONE),
   FACTOR(SRC_ALPHA_SATURATE, SRC_ALPHA_SATURATE),
   FACTOR(SRC_COLOR, SRC_COLOR),
   FACTOR(SRC_ALPHA, SRC_ALPHA),
   FACTOR(DST_COLOR, DST_COLOR),
   FACTOR(DST_ALPHA, DST_ALPHA),
   FACTOR(CONST_COLOR, CONSTANT_COLOR_GFX6),
   FACTOR(CONST_ALPHA, CONSTANT_ALPHA_GFX6),
   FACTOR(SRC1_COLOR, SRC1_COLOR_GFX6),
   FACTOR(SRC1_ALPHA, SRC1_ALPHA_GFX6),
   FACTOR(INV_SRC_COLOR, ONE_MINUS_SRC_COLOR),
   FACTOR(INV_SRC_ALPHA, ONE_MINUS_SRC_ALPHA),
   FACTOR(INV_DST_COLOR, ONE_MINUS_DST_COLOR),
   FACTOR(INV_DST_ALPHA, ONE_MINUS_DST_ALPHA),
   FACTOR(INV_CONST_COLOR, ONE_MINUS_CONSTANT_COLOR_GFX6),
   FACTOR(INV_CONST_ALPHA, ONE_MINUS_CONSTANT_ALPHA_GFX6),
   FACTOR(INV_SRC1_COLOR, INV_SRC1_COLOR_GFX6),
   FACTOR(INV_SRC1_ALPHA, INV_SRC1_ALPHA_GFX6),
};

static const uint8_t equations[] = {
   [PIPE_BLEND_ADD] = V_028780_COMB_DST_PLUS_SRC,
   [PIPE_BLEND_SUBTRACT] = V_028780_COMB_SRC_MINUS_DST,
   [PIPE_BLEND_REVERSE_SUBTRACT] = V_028780_COMB_DST_MINUS_SRC,
   [PIPE_BLEND_MIN] = V_028780_COMB_MIN_DST_SRC,
   [PIPE_BLEND_MAX] = V_028780_COMB_MAX_DST_SRC,
};

static uint32_t
blend_control(const struct pipe_rt_blend_state *target)
{
   if (!target->blend_enable)
      return 0;

   const uint32_t color = S_028780_ENABLE(1) |
                          S_028780_COLOR_COMB_FCN(equations[target->rgb_func]) |
                          S_028780_COLOR_SRCBLEND(factors[target->rgb_src_factor]) |
                          S_028780_COLOR_DESTBLEND(factors[target->rgb_dst_factor]);
   if (target->alpha_func == target->rgb_func &&
       target->alpha_src_factor == target->rgb_src_factor &&
       target->alpha_dst_factor == target->rgb_dst_factor)
      return color;

   return color | S_028780_SEPARATE_ALPHA_BLEND(1) |
          S_028780_ALPHA_COMB_FCN(equations[target->alpha_func]) |
          S_028780_ALPHA_SRCBLEND(factors[target->alpha_src_factor]) |
          S_028780_ALPHA_DESTBLEND(factors[target->alpha_dst_factor]);
}

static bool
takes_extreme(enum pipe_blend_func equation)
{
   return equation == PIPE_BLEND_MIN || equation == PIPE_BLEND_MAX;
}

/* With two sources the hardware can only add and subtract. So the other part is not blended. */
static struct pipe_rt_blend_state
without_extremes(struct pipe_rt_blend_state target)
{
   const unsigned channels =
      (takes_extreme(target.rgb_func) ? (PIPE_MASK_RGBA & ~PIPE_MASK_A) : 0) |
      (takes_extreme(target.alpha_func) ? PIPE_MASK_A : 0);
   if (channels & target.colormask)
      mydrv_error("the GPU cannot blend with GL_MIN or GL_MAX beside a second source, and writes "
                  "those channels unblended: blend them in a draw of their own");

   if (channels & (PIPE_MASK_RGBA & ~PIPE_MASK_A)) {
      target.rgb_func = PIPE_BLEND_ADD;
      target.rgb_src_factor = PIPE_BLENDFACTOR_ONE;
      target.rgb_dst_factor = PIPE_BLENDFACTOR_ZERO;
   }
   if (channels & PIPE_MASK_A) {
      target.alpha_func = PIPE_BLEND_ADD;
      target.alpha_src_factor = PIPE_BLENDFACTOR_ONE;
      target.alpha_dst_factor = PIPE_BLENDFACTOR_ZERO;
   }
   return target;
}

static void *
create_blend_state(struct pipe_context *context, const struct pipe_blend_state *state)
{
   struct mydrv_amd_blend *blend = CALLOC_STRUCT(mydrv_amd_blend);
   if (!blend)
      return NULL;

   blend->dual_source = state->rt[0].blend_enable && util_blend_state_is_dual(state, 0);
   blend->alpha_to_coverage = state->alpha_to_coverage;
   blend->alpha_to_one = state->alpha_to_one;
   for (unsigned i = 0; i < (blend->dual_source ? 1 : state->max_rt + 1u); i++) {
      const struct pipe_rt_blend_state target =
         blend->dual_source ? without_extremes(state->rt[0])
                            : state->rt[state->independent_blend_enable ? i : 0];
      blend->controls[i] = blend_control(&target);
      blend->write_mask |= (uint32_t)target.colormask << 4 * i;
   }

   /* The second source travels as the colour of the second target. */
   if (blend->dual_source)
      blend->controls[1] = S_028780_ENABLE(1);

   /* The hardware's operation has a third operand, on which OpenGL's do not depend. */
   const unsigned operation = state->logicop_enable ? state->logicop_func : PIPE_LOGICOP_COPY;
   blend->color_control = S_028808_ROP3(operation * 0x11) | S_028808_DISABLE_DUAL_QUAD(1);

   /* To dither the coverage, each pixel of a quad rounds at another quarter. */
   const uint32_t dithered = S_028B70_ALPHA_TO_MASK_OFFSET0(3) | S_028B70_ALPHA_TO_MASK_OFFSET1(1) |
                             S_028B70_ALPHA_TO_MASK_OFFSET3(2) | S_028B70_OFFSET_ROUND(1);
   const uint32_t even = S_028B70_ALPHA_TO_MASK_OFFSET0(2) * 0x55;
   if (state->alpha_to_coverage)
      blend->alpha_to_mask =
         S_028B70_ALPHA_TO_MASK_ENABLE(1) | (state->alpha_to_coverage_dither ? dithered : even);
   return blend;
}

MYDRV_AMD_BINDER(blend, MYDRV_AMD_NEW_BLEND)

static void
set_blend_color(struct pipe_context *context, const struct pipe_blend_color *color)
{
   mydrv_amd_state(context)->blend_color = *color;
   mydrv_amd_state(context)->changed |= MYDRV_AMD_NEW_BLEND_COLOR;
}

/* Four bits for each target that is bound, not masked and given a colour. */
static uint32_t
written_channels(const struct mydrv_amd_state *state)
{
   const uint8_t colors = state->stages[PIPE_SHADER_FRAGMENT].shader->source.colors_written;

   /* The GPU would wait for ever for a missing source. */
   if (state->blend->dual_source && (colors & 3) != 3)
      return 0;

   uint32_t channels = 0;
   mydrv_foreach_bit(i, colors & BITFIELD_MASK(state->framebuffer.nr_cbufs))
      channels |= state->framebuffer.cbufs[i] ? 0xfu << 4 * i : 0;
   return channels & state->blend->write_mask;
}

void
mydrv_amd_choose_exports(const struct mydrv_amd_state *state, union mydrv_amd_key *key)
{
   const struct mydrv_amd_blend *blend = state->blend;
   const uint32_t channels = written_channels(state);
   const bool covers = blend->alpha_to_coverage &&
                       (state->stages[PIPE_SHADER_FRAGMENT].shader->source.colors_written & 1);
   uint32_t formats = 0;

   for (unsigned i = 0; i < state->framebuffer.nr_cbufs; i++) {
      const struct mydrv_amd_surface *surface = (const void *)state->framebuffer.cbufs[i];
      if (!(channels >> 4 * i & 0xf))
         continue;

      /* The narrowest format may lack the alpha, or the range, that blending needs. */
      const bool wide = blend->controls[i] || (covers && i == 0);
      formats |=
         (uint32_t)(wide ? surface->color.exports.blend_alpha : surface->color.exports.normal)
         << 4 * i;
      key->fragment.is_int8 |= surface->color.is_int8 << i;
      key->fragment.is_int10 |= surface->color.is_int10 << i;
   }

   if (blend->dual_source)
      formats |= formats << 4;
   if (covers && !(formats & 0xf))
      formats |= V_028714_SPI_SHADER_32_AR;
   key->fragment.export_formats = formats;
}

bool
mydrv_amd_emit_blend(struct mydrv_amd_state *state)
{
   const struct mydrv_amd_blend *blend = state->blend;
   const uint32_t channels = written_channels(state);
   struct mydrv_amd_batch *batch = &state->batch;

   mydrv_amd_set_row(batch, R_028780_CB_BLEND0_CONTROL, blend->controls, PIPE_MAX_COLOR_BUFS);
   mydrv_amd_set(batch, R_028238_CB_TARGET_MASK, channels);
   mydrv_amd_set(batch, R_028808_CB_COLOR_CONTROL,
                 blend->color_control |
                    S_028808_MODE(channels ? V_028808_CB_NORMAL : V_028808_CB_DISABLE));
   mydrv_amd_set(batch, R_028B70_DB_ALPHA_TO_MASK, blend->alpha_to_mask);
   return true;
}

bool
mydrv_amd_emit_blend_color(struct mydrv_amd_state *state)
{
   const float *color = state->blend_color.color;
   mydrv_amd_set(&state->batch, R_028414_CB_BLEND_RED, fui(color[0]), fui(color[1]), fui(color[2]),
                 fui(color[3]));
   return true;
}

void
mydrv_amd_init_blending(struct pipe_context *context)
{
   context->create_blend_state = create_blend_state;
   context->bind_blend_state = bind_blend;
   context->set_blend_color = set_blend_color;
}
