/* SPDX-License-Identifier: MIT */

/* Fills in the uniforms that the driver appends to a shader's own. */
#include "mydrv/bits.h"
#include "virtio/state/parts.h"

/* The border as a lookup returns it: within the format's range, and through the view's swizzle. */
static void
describe_border(const struct pipe_sampler_view *view, const struct pipe_sampler_state *sampler,
                struct mydrv_sampler_values *values)
{
   const uint8_t swizzle[] = {view->swizzle_r, view->swizzle_g, view->swizzle_b, view->swizzle_a};
   const bool is_signed = util_format_is_snorm(view->format);
   union pipe_color_union border = sampler->border_color, swizzled;

   for (unsigned i = 0; i < 4 && (is_signed || util_format_is_unorm(view->format)); i++)
      border.f[i] = CLAMP(border.f[i], is_signed ? -1.0f : 0.0f, 1.0f);
   util_format_apply_color_swizzle(&swizzled, &border, swizzle,
                                   util_format_is_pure_integer(view->format));
   memcpy(values->border, swizzled.ui, sizeof(values->border));
   values->compare_func = sampler->compare_func;
   for (unsigned i = 0; i < 4; i++)
      values->compare_func |= swizzle[i] == PIPE_SWIZZLE_X ? MYDRV_DEPTH_CHANNEL(i) : 0;
}

static void
describe_extent(const struct pipe_sampler_view *view, const struct mydrv_sampler *sampler,
                struct mydrv_sampler_values *values)
{
   if (view->texture->target == PIPE_BUFFER) {
      values->count = view->u.buf.size / util_format_get_blocksize(view->format);
      return;
   }

   const unsigned last = view->u.tex.last_level - view->u.tex.first_level;
   values->count = last + 1;
   if (sampler && sampler->state.min_mip_filter != PIPE_TEX_MIPFILTER_NONE) {
      values->min_lod = CLAMP(sampler->state.min_lod, 0, (float)last);
      values->max_lod = CLAMP(sampler->state.max_lod, 0, (float)last);
      values->picks_level = sampler->state.min_mip_filter == PIPE_TEX_MIPFILTER_NEAREST;
   }
}

static void
describe_samplers(const struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t bordered,
                  struct mydrv_sampler_values *values)
{
   const struct mydrv_stage_state *state = &ctx->stages[stage];
   const struct mydrv_shader_info *shader = &state->shader->info;

   mydrv_foreach_bit(slot, shader->measured_slots | bordered) {
      const unsigned block = slot - shader->first_block_sampler;
      const struct pipe_sampler_view *view = state->views[slot];
      if (!view)
         continue;

      describe_extent(view, state->samplers[slot], &values[slot]);
      if (block < shader->ubos_as_textures) {
         const unsigned start =
            mydrv_uniform_block(ctx, stage, ctx->host->caps.v1.max_uniform_blocks + block)
               .buffer_offset;
         values[slot].first_texel = (start - view->u.buf.offset) / MYDRV_VECTOR_BYTES;
      } else if (((bordered | shader->compared_slots) & BITFIELD_BIT(slot)) &&
                 state->samplers[slot]) {
         describe_border(view, &state->samplers[slot]->state, &values[slot]);
      }
   }
}

static void
fill(const struct mydrv_context *ctx, enum pipe_shader_type stage,
     const struct mydrv_shader_key *key, struct mydrv_sysvals *values)
{
   const struct mydrv_stage_state *state = &ctx->stages[stage];

   if (key->output.sets_point_size || key->fragment.stipples || key->fragment.depth_location ||
       key->primitive.input)
      values->raster = ctx->emulation.plan.values;
   if (key->patch_vertices) {
      memcpy(values->outer_levels, ctx->outer_levels, sizeof(values->outer_levels));
      memcpy(values->inner_levels, ctx->inner_levels, sizeof(values->inner_levels));
   }
   if (key->fragment.tests_alpha)
      values->alpha_test =
         mydrv_alpha_test_for(ctx->alpha_test.func, ctx->alpha_test.reference, &ctx->framebuffer);
   mydrv_foreach_bit(slot, key->biased_samplers)
      values->lod_biases[slot] = state->lod_biases[slot];
   if (state->shader && state->shader->info.params_are_sysvals)
      values->params = ctx->params.values;
   if (state->shader)
      describe_samplers(ctx, stage, mydrv_bordered_samplers(&key->borders), values->samplers);
}

void
mydrv_update_sysvals(struct mydrv_context *ctx, enum pipe_shader_type stage,
                     const struct mydrv_shader_key *key)
{
   struct mydrv_stage_state *state = &ctx->stages[stage];
   const unsigned bytes = mydrv_sysval_bytes(state->shader ? &state->shader->info : NULL, key);
   if (!bytes && !state->sysval_bytes)
      return;

   const unsigned own_vectors = state->shader ? state->shader->info.uniform_vectors : 0;
   struct mydrv_sysvals values;
   memset(&values, 0, bytes);
   fill(ctx, stage, key, &values);
   if (bytes != state->sysval_bytes || own_vectors != state->own_vectors ||
       memcmp((const char *)&values, (const char *)&state->sysvals, bytes) != 0)
      ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(CONSTANTS, stage);
   state->sysval_bytes = bytes;
   state->own_vectors = own_vectors;
   memcpy(&state->sysvals, &values, bytes);
}
