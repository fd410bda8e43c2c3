/* SPDX-License-Identifier: MIT */

/* Rasterizer objects, the variants of them that emulation.h asks for, and clip planes. */
#include "common/out_of_memory.h"
#include "mydrv/bits.h"
#include "util/u_memory.h"
#include "virtio/state/parts.h"

/* An aliased line has a whole number of pixels across. */
static float
line_width(const struct pipe_rasterizer_state *state)
{
   return state->line_smooth || state->multisample ? state->line_width
                                                   : MAX2(roundf(state->line_width), 1);
}

static enum mydrv_line_shape
line_shape(const struct mydrv_host *host, const struct pipe_rasterizer_state *state)
{
   const bool smooth = state->line_smooth && !state->multisample;
   return line_width(state) <= mydrv_host_line_width(host, smooth) ? MYDRV_LINE_NATIVE
          : smooth || state->multisample                           ? MYDRV_LINE_RECTANGLE
                                                                   : MYDRV_LINE_PARALLELOGRAM;
}

static bool
stipples_lines(const struct mydrv_host *host, const struct pipe_rasterizer_state *state)
{
   return state->line_stipple_enable &&
          ((mydrv_host_is_core(host) && host->wa.lower_line_stipple) || line_shape(host, state));
}

/* Does not flush, since a draw may call it. */
static uint32_t
create_on_host(struct mydrv_context *ctx, const struct pipe_rasterizer_state *state)
{
   const uint32_t handle = mydrv_new_handle(&ctx->encoder);
   const bool native_lines = !line_shape(ctx->host, state);
   const struct mydrv_pkt_create_rasterizer packet = {
      .handle = handle,
      .discard = state->rasterizer_discard,
      .scissor = state->scissor,
      .multisample = state->multisample,
      .per_sample = state->force_persample_interp,
      .half_pixel_center = state->half_pixel_center,
      .bottom_edge_rule = state->bottom_edge_rule,

      .depth_clip = state->depth_clip_near || !ctx->host->caps.v1.bset.depth_clip_disable,
      .clip_halfz = state->clip_halfz,
      .clip_planes = mydrv_clips_in_shader(ctx->host) ? 0 : state->clip_plane_enable,

      .flatshade = state->flatshade,
      .flatshade_first = state->flatshade_first,
      .two_sided = state->light_twoside,
      .clamp_vertex_color = state->clamp_vertex_color,
      .clamp_fragment_color = state->clamp_fragment_color,

      /* The host raises an error for a size that is not positive. */
      .point_size = state->point_size > 0.0f ? state->point_size : 0.0f,
      .point_size_per_vertex = state->point_size_per_vertex,
      .point_smooth = state->point_smooth,
      .point_quad = state->point_quad_rasterization,
      .sprite_coord_mode = state->sprite_coord_mode,
      .sprite_coord_enable = ctx->host->wa.lower_sprite_coords ? 0 : state->sprite_coord_enable,

      .line_width = native_lines ? line_width(state) : 1,
      .line_smooth = state->line_smooth && native_lines && !ctx->host->wa.lower_smooth_lines,
      .line_last_pixel = state->line_last_pixel,
      .line_stipple = state->line_stipple_enable && !stipples_lines(ctx->host, state),
      .stipple_pattern = state->line_stipple_pattern,
      .stipple_factor = state->line_stipple_factor,

      .front_ccw = state->front_ccw,
      .cull_face = state->cull_face,
      /* A core host takes one mode for both faces; a culled face has no need of its own. */
      .fill_front = state->cull_face & PIPE_FACE_FRONT ? state->fill_back : state->fill_front,
      .fill_back = state->cull_face == PIPE_FACE_BACK ? state->fill_front : state->fill_back,
      .poly_smooth = state->poly_smooth,
      .poly_stipple = state->poly_stipple_enable,
      .offset_point = state->offset_point,
      .offset_line = state->offset_line,
      .offset_tri = state->offset_tri,
      .offset_units = state->offset_units,
      .offset_scale = state->offset_scale,
      .offset_clamp = state->offset_clamp,
   };
   struct mydrv_batch *batch = mydrv_end_run(&ctx->encoder);
   mydrv_emit_packet(batch, create_rasterizer, &packet);
   return handle;
}

static void *
create_rasterizer_state(struct pipe_context *pctx, const struct pipe_rasterizer_state *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_rasterizer *rasterizer = CALLOC_STRUCT(mydrv_rasterizer);
   if (!rasterizer) {
      mydrv_report_out_of_memory();
      return NULL;
   }

   rasterizer->state = *state;
   rasterizer->line_shape = line_shape(ctx->host, state);
   rasterizer->stipples_lines = stipples_lines(ctx->host, state);
   rasterizer->smooths_lines = rasterizer->line_shape && state->line_smooth && !state->multisample;
   if (rasterizer->line_shape)
      rasterizer->line_reach = (line_width(state) + (rasterizer->smooths_lines ? 1.0f : 0.0f)) / 2;
   rasterizer->needs_plans =
      rasterizer->line_shape ||
      (!state->depth_clip_near && !ctx->host->caps.v1.bset.depth_clip_disable) ||
      state->fill_front != PIPE_POLYGON_MODE_FILL || state->fill_back != PIPE_POLYGON_MODE_FILL ||
      state->line_stipple_enable || state->poly_stipple_enable || state->point_smooth ||
      state->sprite_coord_enable ||
      (mydrv_host_has(ctx->host, VIRGL_CAP_HOST_IS_GLES) &&
       (state->flatshade_first || state->offset_clamp != 0)) ||
      (mydrv_clips_in_shader(ctx->host) && state->clip_plane_enable);
   mydrv_begin(&ctx->encoder);
   rasterizer->handles[0] = create_on_host(ctx, state);
   return rasterizer;
}

static void
bind_rasterizer_state(struct pipe_context *pctx, void *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_rasterizer *rasterizer = state;
   ctx->rasterizer = rasterizer;
   ctx->encoder.dirty |= MYDRV_DIRTY(RASTERIZER);
   mydrv_set_bit(&ctx->emulation.causes, MYDRV_CAUSE_RASTERIZER,
                 rasterizer && rasterizer->needs_plans);

   if (rasterizer && rasterizer->state.clip_plane_enable != ctx->enabled_planes) {
      ctx->enabled_planes = rasterizer->state.clip_plane_enable;
      ctx->encoder.dirty |= MYDRV_DIRTY(CLIP_PLANES);
   }
   if (rasterizer && rasterizer->state.clip_halfz != ctx->clip_halfz) {
      ctx->clip_halfz = rasterizer->state.clip_halfz;
      if (ctx->host->wa.resend_viewports_for_halfz)
         mydrv_forget_state(&ctx->encoder, MYDRV_DIRTY(VIEWPORTS));
   }
}

static void
delete_rasterizer_state(struct pipe_context *pctx, void *state)
{
   struct mydrv_rasterizer *rasterizer = state;
   if (!rasterizer)
      return;

   if (mydrv_context(pctx)->rasterizer == rasterizer)
      bind_rasterizer_state(pctx, NULL);
   for (unsigned i = 0; i < ARRAY_SIZE(rasterizer->handles); i++)
      mydrv_destroy_object(mydrv_encoder(pctx), rasterizer->handles[i]);
   FREE(rasterizer);
}

static struct pipe_rasterizer_state
varied(struct pipe_rasterizer_state state, unsigned variant)
{
   if (variant & MYDRV_PLAIN_POLYGONS) {
      state.fill_front = state.fill_back = PIPE_POLYGON_MODE_FILL;
      state.offset_tri = state.offset_line = state.offset_point = false;
   }
   if (variant & MYDRV_NO_POLYGON_STIPPLE)
      state.poly_stipple_enable = false;
   if (variant & MYDRV_IDLE_CLIP_PLANE)
      state.clip_plane_enable = BITFIELD_BIT(PIPE_MAX_CLIP_PLANES - 1);
   if (variant & MYDRV_FACELESS) {
      state.cull_face = PIPE_FACE_NONE;
      state.light_twoside = false;
   }
   if (variant & MYDRV_UNCLIPPED)
      state.clip_plane_enable = 0;
   if (variant & MYDRV_NO_POLYGON_EFFECTS)
      state.poly_stipple_enable = state.poly_smooth = false;
   state.rasterizer_discard |= !!(variant & MYDRV_DISCARDING);
   return state;
}

uint32_t *
mydrv_pack_rasterizer(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   struct mydrv_rasterizer *rasterizer = ctx->rasterizer;
   const unsigned variant = ctx->emulation.plan.rasterizer_variant;
   if (!rasterizer)
      return out;

   assert(variant < MYDRV_RASTERIZER_VARIANTS);
   if (!rasterizer->handles[variant]) {
      const struct pipe_rasterizer_state state = varied(rasterizer->state, variant);
      rasterizer->handles[variant] = create_on_host(ctx, &state);
   }
   return mydrv_pack(out, bind_rasterizer, rasterizer->handles[variant]);
}

static void
set_clip_state(struct pipe_context *pctx, const struct pipe_clip_state *state)
{
   mydrv_context(pctx)->clip_planes = *state;
   mydrv_encoder(pctx)->dirty |= MYDRV_DIRTY(CLIP_PLANES);
}

/* A plane of zeros clips nothing. */
uint32_t *
mydrv_pack_clip_planes(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   const unsigned sent = ctx->host->wa.zero_disabled_planes ? ctx->enabled_planes : UINT8_MAX;
   struct mydrv_pkt_set_clip_state packet = {0};
   mydrv_foreach_bit(i, sent)
      memcpy(packet.planes + (size_t)4 * i, ctx->clip_planes.ucp[i], sizeof(float[4]));
   return mydrv_pack_set_clip_state(out, &packet);
}

void
mydrv_init_rasterizer(struct mydrv_context *ctx)
{
   ctx->encoder.pipe.set_clip_state = set_clip_state;
   ctx->encoder.pipe.create_rasterizer_state = create_rasterizer_state;
   ctx->encoder.pipe.bind_rasterizer_state = bind_rasterizer_state;
   ctx->encoder.pipe.delete_rasterizer_state = delete_rasterizer_state;
   mydrv_set_bit(&ctx->emulation.causes, MYDRV_CAUSE_HOST,
                 mydrv_host_has(ctx->host, VIRGL_CAP_HOST_IS_GLES));

   const struct virgl_caps_v1 *caps = &ctx->host->caps.v1;
   mydrv_set_bit(&ctx->emulation.causes, MYDRV_CAUSE_SMALL_HOST,
                 !mydrv_host_has_geometry(ctx->host) || caps->max_viewports == 1 ||
                    !caps->bset.indep_blend_func || !caps->max_dual_source_render_targets ||
                    ctx->host->wa.size_points_early || ctx->host->wa.lower_noperspective ||
                    ctx->host->wa.pass_layer_in_guest);
}
