/* SPDX-License-Identifier: MIT */

/* Samplers. */
#include "common/out_of_memory.h"
#include "util/u_memory.h"
#include "virtio/state/parts.h"

/* Only a compatibility host has GL_CLAMP. The shader can do it, by keeping the coordinate within
 * the texture. A filter that takes the nearest texel reaches no border, and needs none of that.
 */
static enum pipe_tex_wrap
wrap_for_host(const struct mydrv_host *host, const struct pipe_sampler_state *state,
              enum pipe_tex_wrap wrap)
{
   if (wrap != PIPE_TEX_WRAP_CLAMP || !mydrv_host_is_core(host))
      return wrap;
   return state->min_img_filter == PIPE_TEX_FILTER_LINEAR &&
                state->mag_img_filter == PIPE_TEX_FILTER_LINEAR
             ? PIPE_TEX_WRAP_CLAMP_TO_BORDER
             : PIPE_TEX_WRAP_CLAMP_TO_EDGE;
}

static uint32_t
create_on_host(struct mydrv_context *ctx, const struct pipe_sampler_state *state,
               const enum pipe_tex_wrap wraps[3])
{
   const uint32_t handle = mydrv_new_handle(&ctx->encoder), *border = state->border_color.ui;
   mydrv_emit(mydrv_begin(&ctx->encoder), create_sampler_state, .handle = handle,
              .wrap_s = wraps[0], .wrap_t = wraps[1], .wrap_r = wraps[2],
              .min_filter = state->min_img_filter, .mip_filter = state->min_mip_filter,
              .mag_filter = state->mag_img_filter, .compare = state->compare_mode,
              .compare_func = state->compare_func, .seamless = state->seamless_cube_map,
              .anisotropy = state->max_anisotropy, .lod_bias = state->lod_bias,
              .min_lod = state->min_lod, .max_lod = state->max_lod,
              .border = {border[0], border[1], border[2], border[3]});
   return handle;
}

static uint32_t
create_nearest_twin(struct mydrv_context *ctx, const struct pipe_sampler_state *state,
                    const enum pipe_tex_wrap wraps[3])
{
   struct pipe_sampler_state twin = *state;
   twin.min_img_filter = twin.mag_img_filter = PIPE_TEX_FILTER_NEAREST;
   twin.max_anisotropy = 0;
   twin.compare_mode = PIPE_TEX_COMPARE_NONE;
   if (twin.min_mip_filter == PIPE_TEX_MIPFILTER_LINEAR)
      twin.min_mip_filter = PIPE_TEX_MIPFILTER_NEAREST;

   const bool filters = state->min_img_filter != twin.min_img_filter ||
                        state->mag_img_filter != twin.mag_img_filter ||
                        state->min_mip_filter != twin.min_mip_filter;
   return filters || state->compare_mode ? create_on_host(ctx, &twin, wraps) : 0;
}

static void *
create_sampler_state(struct pipe_context *pctx, const struct pipe_sampler_state *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_sampler *sampler = CALLOC_STRUCT(mydrv_sampler);
   if (!sampler) {
      mydrv_report_out_of_memory();
      return NULL;
   }

   sampler->state = *state;
   const float most = ctx->host->caps.max_texture_lod_bias;
   if (ctx->host->wa.lower_lod_bias)
      sampler->lod_bias =
         (int16_t)lroundf(CLAMP(state->lod_bias, -most, most) * MYDRV_LOD_BIAS_STEPS);
   if (state->max_anisotropy > 1 && state->min_mip_filter != PIPE_TEX_MIPFILTER_NONE &&
       ctx->compiler->filters_anisotropically && ctx->host->wa.lower_anisotropy)
      sampler->anisotropy = state->max_anisotropy;
   sampler->has_seams = mydrv_host_has(ctx->host, VIRGL_CAP_HOST_IS_GLES) &&
                        !state->seamless_cube_map &&
                        (state->min_img_filter == PIPE_TEX_FILTER_LINEAR ||
                         state->mag_img_filter == PIPE_TEX_FILTER_LINEAR);

   enum pipe_tex_wrap wraps[] = {state->wrap_s, state->wrap_t, state->wrap_r};
   for (unsigned i = 0; i < ARRAY_SIZE(wraps); i++) {
      const enum pipe_tex_wrap wrap = wrap_for_host(ctx->host, state, wraps[i]);
      if (wrap != wraps[i] && wrap == PIPE_TEX_WRAP_CLAMP_TO_BORDER)
         sampler->clamped_coordinates |= BITFIELD_BIT(i);
      wraps[i] = wrap;
      if (wrap == PIPE_TEX_WRAP_CLAMP_TO_BORDER && ctx->host->wa.lower_borders) {
         sampler->bordered_coordinates |= BITFIELD_BIT(i);
         wraps[i] = PIPE_TEX_WRAP_CLAMP_TO_EDGE;
      }
   }

   sampler->handle = create_on_host(ctx, state, wraps);
   if (ctx->host->wa.filter_in_shader)
      sampler->nearest_handle = create_nearest_twin(ctx, state, wraps);
   return sampler;
}

void
mydrv_update_filters(struct mydrv_context *ctx, enum pipe_shader_type stage)
{
   struct mydrv_stage_state *state = &ctx->stages[stage];
   const uint32_t compared = state->shader ? state->shader->info.compared_slots : 0;
   uint32_t unfiltered = 0, linear = 0;
   for (unsigned slot = 0; slot < state->view_count; slot++) {
      const struct mydrv_sampler *sampler = state->samplers[slot];
      const struct pipe_sampler_view *view = state->views[slot];
      if (sampler && sampler->nearest_handle && view &&
          (sampler->state.compare_mode ? compared & BITFIELD_BIT(slot)
                                       : !mydrv_format_is_filtered(ctx->host, view->format))) {
         unfiltered |= BITFIELD_BIT(slot);
         mydrv_set_bit(&linear, slot, sampler->state.mag_img_filter == PIPE_TEX_FILTER_LINEAR);
      }
   }
   if (unfiltered != state->unfiltered_slots)
      ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(SAMPLERS, stage);
   if (linear != state->linear_samplers)
      mydrv_shader_key_changed(ctx, stage);
   state->unfiltered_slots = unfiltered;
   state->linear_samplers = linear;
}

static void
bind_sampler_states(struct pipe_context *pctx, enum pipe_shader_type stage, unsigned first,
                    unsigned count, void **samplers)
{
   assert(first + count <= MYDRV_MAX_STAGE_SLOTS);
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_stage_state *state = &ctx->stages[stage];

   for (unsigned slot = first; slot < first + count; slot++) {
      static const struct mydrv_sampler none;
      state->samplers[slot] = samplers ? samplers[slot - first] : NULL;
      const struct mydrv_sampler *sampler = state->samplers[slot] ? state->samplers[slot] : &none;
      const uint32_t measured = state->shader ? state->shader->info.measured_slots : 0;

      mydrv_set_bit(&state->samplers_with_seams, slot, sampler->has_seams);
      if (state->lod_biases[slot] == sampler->lod_bias &&
          state->anisotropies[slot] == sampler->anisotropy &&
          state->clamped_coordinates[slot] == sampler->clamped_coordinates &&
          !sampler->bordered_coordinates &&
          !((state->bordered_samplers | measured) & BITFIELD_BIT(slot)))
         continue;

      /* The masks are part of the shader's key. */
      state->lod_biases[slot] = sampler->lod_bias;
      state->anisotropies[slot] = sampler->anisotropy;
      state->clamped_coordinates[slot] = sampler->clamped_coordinates;
      mydrv_set_bit(&state->biased_samplers, slot, sampler->lod_bias);
      mydrv_set_bit(&state->anisotropic_samplers, slot, sampler->anisotropy);
      mydrv_set_bit(&state->clamping_samplers, slot, sampler->clamped_coordinates);
      mydrv_set_bit(&state->bordered_samplers, slot, sampler->bordered_coordinates);
      mydrv_shader_key_changed(ctx, stage);
   }
   state->sampler_count = MAX2(state->sampler_count, first + count);
   ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(SAMPLERS, stage);
   if (ctx->host->wa.filter_in_shader)
      mydrv_update_filters(ctx, stage);
}

static void
delete_sampler_state(struct pipe_context *pctx, void *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_sampler *sampler = state;
   if (!sampler)
      return;

   /* The host keeps a plain pointer to a bound sampler. */
   for (unsigned stage = 0; stage < MYDRV_STAGE_COUNT; stage++) {
      for (unsigned i = 0; i < ctx->stages[stage].sampler_count; i++) {
         if (ctx->stages[stage].samplers[i] == sampler)
            bind_sampler_states(pctx, stage, i, 1, NULL);
      }
   }
   mydrv_destroy_object(&ctx->encoder, sampler->handle);
   mydrv_destroy_object(&ctx->encoder, sampler->nearest_handle);
   FREE(sampler);
}

/* A texture that the driver only fetches from must still be complete, whatever its format. */
static uint32_t
handle_in(struct mydrv_context *ctx, const struct mydrv_stage_state *state, unsigned slot)
{
   const struct pipe_sampler_view *view = state->views[slot];
   const bool is_ours =
      view && (view->texture->target == PIPE_BUFFER ? !ctx->host->caps.v1.max_tbo_size
                                                    : state->borrowed_slots & BITFIELD_BIT(slot));
   if (!is_ours && (state->unfiltered_slots & BITFIELD_BIT(slot)))
      return state->samplers[slot]->nearest_handle;
   if (!is_ours)
      return state->samplers[slot] ? state->samplers[slot]->handle : 0;

   if (!ctx->nearest_sampler) {
      ctx->nearest_sampler = mydrv_new_handle(&ctx->encoder);
      mydrv_emit(mydrv_end_run(&ctx->encoder), create_sampler_state, .handle = ctx->nearest_sampler,
                 .mip_filter = PIPE_TEX_MIPFILTER_NONE);
   }
   return ctx->nearest_sampler;
}

/* The host looks at a sampler only where there is a view. */
void
mydrv_send_samplers(struct mydrv_context *ctx, enum pipe_shader_type stage)
{
   uint32_t words[MYDRV_GROUP_WORDS], *out = words;
   const struct mydrv_stage_state *state = &ctx->stages[stage];
   const unsigned units = mydrv_unit_count(state);
   if (units)
      mydrv_pack(out, bind_sampler_states, .stage = mydrv_host_stage(stage),
                 .payload_words = units);
   for (unsigned i = 0; i < units; i++)
      *out++ = handle_in(ctx, state, i);

   /* If none changed but work on a texture took the host's last unit, that one is sent again. */
   if (!mydrv_send_changes(&ctx->encoder, MYDRV_GROUP_SAMPLERS + stage, words, out - words) &&
       (ctx->encoder.stages_clobbered & BITFIELD_BIT(stage)) && state->view_count) {
      const uint32_t last = handle_in(ctx, state, units - 1);
      mydrv_emit(mydrv_end_run(&ctx->encoder), bind_sampler_states,
                 .stage = mydrv_host_stage(stage), .first_slot = units - 1, .payload_words = 1);
      mydrv_emit(&ctx->encoder.batch, handle, last);
   }
   ctx->encoder.stages_clobbered &= ~BITFIELD_BIT(stage);
}

void
mydrv_init_sampling(struct mydrv_context *ctx)
{
   ctx->encoder.pipe.create_sampler_state = create_sampler_state;
   ctx->encoder.pipe.bind_sampler_states = bind_sampler_states;
   ctx->encoder.pipe.delete_sampler_state = delete_sampler_state;
}
