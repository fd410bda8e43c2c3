/* SPDX-License-Identifier: MIT */

/* The plan of a draw: which shaders and which rasterizer take over what. */
#include "util/u_blend.h"
#include "util/u_framebuffer.h"
#include "util/u_prim.h"
#include "util/u_viewport.h"
#include "virtio/emulation/emulation.h"

enum mesa_prim
mydrv_primitive_made(const struct mydrv_context *ctx, enum mesa_prim mode)
{
   const struct mydrv_shader_info *last = &mydrv_last_vertex_shader(ctx)->info;
   return last->stage == PIPE_SHADER_VERTEX ? u_reduced_prim(mode) : last->primitive;
}

uint64_t
mydrv_flat_inputs(const struct mydrv_context *ctx)
{
   const struct mydrv_shader_info *fragment = mydrv_fragment_info(ctx);
   return fragment->flat_inputs | (ctx->rasterizer->state.flatshade ? fragment->shaded_inputs : 0);
}

static uint64_t
with_back_colors(uint64_t inputs)
{
   return inputs | (inputs & (VARYING_BIT_COL0 | VARYING_BIT_COL1)) << MYDRV_BACK_COLOR_SHIFT;
}

/* The outputs of the last vertex stage that the fragment shader reads without interpolation. */
static uint64_t
flat_varyings(const struct mydrv_context *ctx)
{
   return with_back_colors(mydrv_flat_inputs(ctx)) & mydrv_last_vertex_shader(ctx)->info.outputs;
}

static void
split_mask(uint32_t words[2], uint64_t mask)
{
   words[0] = mask;
   words[1] = mask >> 32;
}

bool
mydrv_host_provokes_first(const struct mydrv_context *ctx)
{
   return ctx->rasterizer->state.flatshade_first && !ctx->host->wa.lower_first_vertex;
}

bool
mydrv_moves_provoking_vertex(const struct mydrv_context *ctx)
{
   return ctx->rasterizer->state.flatshade_first && !mydrv_host_provokes_first(ctx) &&
          flat_varyings(ctx);
}

bool
mydrv_has_edge_flags(const struct mydrv_context *ctx, enum mesa_prim mode)
{
   return (mydrv_last_vertex_shader(ctx)->info.outputs & VARYING_BIT_EDGE) &&
          (mode == MESA_PRIM_TRIANGLES || mode == MESA_PRIM_QUADS || mode == MESA_PRIM_POLYGON);
}

unsigned
mydrv_free_location(const struct mydrv_host *host, uint64_t used)
{
   if (mydrv_clips_in_shader(host))
      used |= BITFIELD64_RANGE(MYDRV_CLIP_LOCATION, 2);
   const uint32_t free = ~(uint32_t)(used >> VARYING_SLOT_VAR0);
   return free ? VARYING_SLOT_VAR0 + ffs((int)free) - 1 : 0;
}

static unsigned
free_location(const struct mydrv_context *ctx, const struct mydrv_plan *plan)
{
   return mydrv_free_location(ctx->host, mydrv_last_vertex_shader(ctx)->info.outputs |
                                            mydrv_fragment_info(ctx)->inputs |
                                            BITFIELD64_BIT(plan->fragment.line_location));
}

static uint64_t
linear_varyings(const struct mydrv_context *ctx)
{
   return ctx->host->wa.lower_noperspective
             ? with_back_colors(mydrv_fragment_info(ctx)->linear_inputs)
             : 0;
}

static bool
clamps_depth(const struct mydrv_context *ctx)
{
   return !ctx->rasterizer->state.depth_clip_near && !ctx->host->caps.v1.bset.depth_clip_disable &&
          mydrv_last_vertex_shader(ctx)->nir.size &&
          ctx->stages[PIPE_SHADER_FRAGMENT].shader->nir.size;
}

bool
mydrv_alters_outputs(const struct mydrv_context *ctx)
{
   return linear_varyings(ctx) || clamps_depth(ctx);
}

/* The unit of a polygon offset: two steps of the depth buffer, since a float may round one away. */
static float
depth_unit(const struct pipe_surface *depth)
{
   const unsigned bits =
      depth ? util_format_get_component_bits(depth->format, UTIL_FORMAT_COLORSPACE_ZS, 0) : 0;
   return ldexpf(2, -(int)CLAMP(bits, 16, 24));
}

static void
plan_offset(const struct mydrv_context *ctx, struct mydrv_plan *plan)
{
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   struct mydrv_raster_values *values = &plan->values;
   values->offset_units = state->offset_units * depth_unit(ctx->framebuffer.zsbuf);
   values->offset_scale = state->offset_scale;
   values->offset_min = state->offset_clamp < 0 ? state->offset_clamp : -FLT_MAX;
   values->offset_max = state->offset_clamp > 0 ? state->offset_clamp : FLT_MAX;
}

/* `location` is free for the varying that measures the line. */
static void
plan_lines(const struct mydrv_context *ctx, unsigned location, struct mydrv_plan *plan)
{
   const struct mydrv_rasterizer *rasterizer = ctx->rasterizer;
   plan->values.line_reach = rasterizer->line_reach;
   if (rasterizer->line_shape)
      plan->rasterizer_variant |= MYDRV_FACELESS | MYDRV_PLAIN_POLYGONS | MYDRV_NO_POLYGON_EFFECTS;
   if (!location || !(rasterizer->stipples_lines || rasterizer->smooths_lines))
      return;

   plan->fragment.line_location = location;
   plan->fragment.smooths = rasterizer->smooths_lines;
   plan->fragment.stipples = rasterizer->stipples_lines;
   plan->values.stipple_pattern = rasterizer->state.line_stipple_pattern;
   plan->values.stipple_bits_per_pixel = 1.0f / (float)(rasterizer->state.line_stipple_factor + 1);
}

static void
plan_raster_gs(struct mydrv_context *ctx, enum mesa_prim made, struct mydrv_plan *plan)
{
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   const struct mydrv_pass *pass = &ctx->emulation.pass;
   const float *scale = ctx->viewports[0].scale;
   const bool polygons = made == MESA_PRIM_TRIANGLES,
              outlines = polygons && pass->polygon_mode != PIPE_POLYGON_MODE_FILL;
   const bool first = polygons ? mydrv_host_provokes_first(ctx) : state->flatshade_first;
   struct mydrv_primitive_key *key = &plan->primitive;

   *key = (struct mydrv_primitive_key){
      .input = pass->edges ? MESA_PRIM_TRIANGLES_ADJACENCY : made,
      .provoking = pass->edges ? 2
                   : first     ? 0
                               : mesa_vertices_per_prim(made) - 1,
      .mode = pass->polygon_mode,
      .faces = pass->faces,
      .front_is_counterclockwise = polygons && state->front_ccw == (scale[1] < 0),
      .two_sided = outlines && state->light_twoside,
      .obeys_edge_flags = outlines && mydrv_has_edge_flags(ctx, pass->source_mode),
      .numbers_primitives = mydrv_fragment_info(ctx)->inputs & VARYING_BIT_PRIMITIVE_ID,
   };
   split_mask(key->flat_varyings, flat_varyings(ctx));

   const bool offsets[] = {state->offset_tri, state->offset_line, state->offset_point};
   if (polygons && offsets[key->mode]) {
      key->offsets_depth = true;
      key->clips_at_zero = state->clip_halfz;
      plan_offset(ctx, plan);
   }
   if (key->mode == PIPE_POLYGON_MODE_LINE) {
      plan_lines(ctx, free_location(ctx, plan), plan);
      key->line_location = plan->fragment.line_location;
      key->line_shape = ctx->rasterizer->line_shape;
   }
   if (plan->fragment.stipples && pass->source_mode != MESA_PRIM_LINES)
      mydrv_warn_inexact(&ctx->encoder,
                         "with tessellation, or with memory that a vertex stage writes, a line "
                         "stipple on this host starts anew at each vertex");

   /* The shader divides by these. Along an axis with no extent, nothing that it adds will show. */
   for (unsigned i = 0; i < 3; i++)
      plan->values.viewport_scale[i] = scale[i] != 0 ? scale[i] : 1;

   plan->rasterizer_variant |= MYDRV_PLAIN_POLYGONS;
   if ((outlines || key->line_shape) && (mydrv_fragment_info(ctx)->inputs & VARYING_BIT_FACE))
      plan->fragment.face = outlines ? pass->faces : PIPE_FACE_FRONT;
}

bool
mydrv_guest_offsets_polygons(const struct mydrv_context *ctx)
{
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   return state->fill_front != PIPE_POLYGON_MODE_FILL ||
          state->fill_back != PIPE_POLYGON_MODE_FILL ||
          (state->offset_clamp != 0 && ctx->host->wa.lower_offset_clamp);
}

/* The guest has culled and clipped these primitives, and chosen their colours. */
static void
plan_finished_primitives(struct mydrv_context *ctx, struct mydrv_plan *plan)
{
   const struct mydrv_pass *pass = &ctx->emulation.pass;
   plan->rasterizer_variant |= MYDRV_FACELESS | MYDRV_UNCLIPPED;
   if (mydrv_guest_offsets_polygons(ctx))
      plan->rasterizer_variant |= MYDRV_PLAIN_POLYGONS;
   if (pass->source_mode == MESA_PRIM_LINES)
      plan_lines(ctx, pass->line_location, plan);
   if (mydrv_fragment_info(ctx)->inputs & VARYING_BIT_FACE)
      plan->fragment.face = pass->faces;
   plan->fragment.ids_location = pass->ids_location;
}

static void
plan_depth_clamp(struct mydrv_context *ctx, enum mesa_prim drawn, struct mydrv_plan *plan)
{
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   struct mydrv_raster_values *values = &plan->values;
   plan->output.depth_location = plan->fragment.depth_location = free_location(ctx, plan);
   values->depth_scale = ctx->viewports[0].scale[2];
   values->depth_translate = ctx->viewports[0].translate[2];
   util_viewport_zmin_zmax(ctx->viewports, state->clip_halfz, &values->depth_min,
                           &values->depth_max);
   if (drawn == MESA_PRIM_TRIANGLES && state->offset_tri)
      plan_offset(ctx, plan);
}

static void
plan_points(struct mydrv_context *ctx, struct mydrv_plan *plan)
{
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   const uint64_t inputs = mydrv_fragment_info(ctx)->inputs;

   const bool writes_size = mydrv_last_vertex_shader(ctx)->info.outputs & VARYING_BIT_PSIZ;
   const bool has_size = writes_size && (state->point_size_per_vertex || ctx->streamout_count);
   if (!has_size &&
       (ctx->host->wa.lower_point_size || (writes_size && ctx->host->wa.override_point_size))) {
      plan->output.sets_point_size = true;
      plan->values.point_size = MAX2(state->point_size, 1);
   }

   if (state->point_quad_rasterization && ctx->host->wa.lower_sprite_coords)
      plan->fragment.sprite_coords = state->sprite_coord_enable & (inputs >> VARYING_SLOT_TEX0);

   /* The host's origin follows the viewport's direction. */
   if ((plan->fragment.sprite_coords || (inputs & VARYING_BIT_PNTC)) &&
       ctx->host->wa.lower_sprite_origin)
      plan->fragment.flips_sprite = state->sprite_coord_mode == (ctx->viewports[0].scale[1] < 0);
}

/* Makes the geometry shader delay its flat outputs. Transform feedback would capture them delayed.
 */
static void
plan_first_vertex(struct mydrv_context *ctx, struct mydrv_plan *plan)
{
   if (ctx->streamout_count)
      mydrv_warn_unsupported(&ctx->encoder, "during transform feedback, this host takes a "
                                            "geometry shader's flat values from the last vertex");
   else
      split_mask(plan->output.first_vertex_varyings, flat_varyings(ctx));
}

bool
mydrv_reads_target_copies(const struct mydrv_context *ctx)
{
   return ctx->logic_op && ctx->host->wa.lower_logic_op &&
          util_logicop_reads_dest(ctx->logic_op - 1) &&
          !mydrv_host_has(ctx->host, VIRGL_CAP_TGSI_FBFETCH) && ctx->framebuffer.nr_cbufs &&
          util_framebuffer_get_num_samples(&ctx->framebuffer) == 1 &&
          mydrv_fragment_info(ctx)->sampler_count + ctx->framebuffer.nr_cbufs <=
             ctx->host->caps.max_texture_samplers;
}

static void
plan_logic_op(struct mydrv_context *ctx, struct mydrv_fragment_key *key)
{
   const enum pipe_logicop op = ctx->logic_op - 1;
   key->target_slot = ctx->emulation.target_slot;
   if (!ctx->framebuffer.nr_cbufs)
      return;
   if (util_logicop_reads_dest(op) && !mydrv_host_has(ctx->host, VIRGL_CAP_TGSI_FBFETCH) &&
       !key->target_slot) {
      mydrv_warn_unsupported(&ctx->encoder,
                             "on this host a logic operation needs a free sampler for each "
                             "colour buffer, and no multisampling, and is otherwise ignored");
      return;
   }

   key->logic_op = ctx->logic_op;
   for (unsigned i = 0; i < ctx->framebuffer.nr_cbufs; i++) {
      const enum pipe_format format =
         ctx->framebuffer.cbufs[i] ? ctx->framebuffer.cbufs[i]->format : PIPE_FORMAT_NONE;
      key->color_formats[i] = format == PIPE_FORMAT_A8_UNORM ? PIPE_FORMAT_R8G8B8A8_UNORM : format;
   }
}

/* The coverage has to come from the alpha that this would replace. */
static void
plan_alpha_to_one(struct mydrv_context *ctx, struct mydrv_fragment_key *key)
{
   key->alpha_to_one = !ctx->alpha_to_coverage;
   if (ctx->alpha_to_coverage)
      mydrv_warn_unsupported(&ctx->encoder,
                             "this host ignores alpha-to-one beside alpha-to-coverage");
}

/* Clips in the fragment shader, or enables an unused clip plane so that the host culls. */
static void
plan_distances(struct mydrv_context *ctx, struct mydrv_plan *plan)
{
   const struct mydrv_shader_info *last = &mydrv_last_vertex_shader(ctx)->info;
   const unsigned enabled = ctx->rasterizer->state.clip_plane_enable;
   const bool through_geometry = last->stage == PIPE_SHADER_GEOMETRY || plan->primitive.input;

   if (mydrv_clips_in_shader(ctx->host))
      plan->fragment.clip_distances = enabled & BITFIELD_MASK(last->clip_distance_count);
   if (enabled || !through_geometry || !last->cull_distance_count ||
       !ctx->host->wa.enable_plane_for_culling)
      return;

   if (last->clip_distance_count)
      mydrv_warn_unsupported(
         &ctx->encoder,
         "on this host a geometry shader with clip distances culls only while one is enabled");
   else
      plan->rasterizer_variant |= MYDRV_IDLE_CLIP_PLANE;
}

/* Warns about the state that neither the host nor a shader can honour. */
static void
report_the_rest(struct mydrv_context *ctx, enum mesa_prim drawn)
{
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   const bool multisampled = ctx->framebuffer.samples > 1,
              is_gles = mydrv_host_has(ctx->host, VIRGL_CAP_HOST_IS_GLES);
   const bool smooth =
      drawn == MESA_PRIM_POINTS
         ? state->point_smooth && !state->point_quad_rasterization && mydrv_host_is_core(ctx->host)
         : is_gles && drawn == MESA_PRIM_TRIANGLES && state->poly_smooth;

   if (smooth && !multisampled)
      mydrv_warn_inexact(&ctx->encoder,
                         "this host draws smooth points or polygons with hard edges");
   if (is_gles && multisampled && !state->multisample)
      mydrv_warn_unsupported(&ctx->encoder, "this host cannot turn multisampling off");
   if (ctx->stages[PIPE_SHADER_FRAGMENT].samplers_with_seams & mydrv_fragment_info(ctx)->cube_slots)
      mydrv_warn_inexact(&ctx->encoder, "this host always filters cube maps across their edges");
}

static void
make_plan(struct mydrv_context *ctx, enum mesa_prim mode, struct mydrv_plan *plan)
{
   static const enum mesa_prim by_polygon_mode[] = {MESA_PRIM_TRIANGLES, MESA_PRIM_LINES,
                                                    MESA_PRIM_POINTS};
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   const struct mydrv_pass *pass = &ctx->emulation.pass;
   const enum mesa_prim source = pass->active ? pass->source_mode : mode,
                        made = mydrv_primitive_made(ctx, source);
   const unsigned polygon_mode = pass->faces || pass->in_guest        ? pass->polygon_mode
                                 : ctx->host->wa.lower_polygon_mode   ? PIPE_POLYGON_MODE_FILL
                                 : state->cull_face & PIPE_FACE_FRONT ? state->fill_back
                                                                      : state->fill_front;
   const enum mesa_prim drawn = made == MESA_PRIM_TRIANGLES ? by_polygon_mode[polygon_mode] : made;

   if (pass->in_guest)
      plan_finished_primitives(ctx, plan);
   else if (pass->faces)
      plan_raster_gs(ctx, made, plan);
   if (clamps_depth(ctx))
      plan_depth_clamp(ctx, drawn, plan);
   split_mask(plan->output.linear_varyings, linear_varyings(ctx));
   if (drawn == MESA_PRIM_POINTS)
      plan_points(ctx, plan);
   else if (ctx->stages[PIPE_SHADER_GEOMETRY].shader && mydrv_moves_provoking_vertex(ctx))
      plan_first_vertex(ctx, plan);

   if (pass->assembled && mydrv_is_polygon(source) &&
       (mydrv_fragment_info(ctx)->inputs & VARYING_BIT_PRIMITIVE_ID))
      plan->fragment.primitive_id_shift = source == MESA_PRIM_POLYGON ? 31 : pass->edges ? 2 : 1;
   if (state->poly_stipple_enable && drawn != MESA_PRIM_TRIANGLES && ctx->host->wa.unstipple_lines)
      plan->rasterizer_variant |= MYDRV_NO_POLYGON_STIPPLE;
   if (ctx->logic_op && ctx->host->wa.lower_logic_op)
      plan_logic_op(ctx, &plan->fragment);
   if (ctx->alpha_to_one && ctx->host->wa.lower_alpha_to_one)
      plan_alpha_to_one(ctx, &plan->fragment);
   plan->fragment.factors = ctx->emulation.step.factors;
   if (plan->fragment.factors.rgb && ctx->framebuffer.cbufs[0])
      plan->fragment.color_formats[0] = ctx->framebuffer.cbufs[0]->format;
   plan_distances(ctx, plan);
   report_the_rest(ctx, drawn);
}

void
mydrv_update_plan(struct mydrv_context *ctx, enum mesa_prim mode)
{
   struct mydrv_emulation *emulation = &ctx->emulation;
   struct mydrv_plan plan = {0};
   if (emulation->pass.capture_only)
      plan.rasterizer_variant = MYDRV_DISCARDING;
   else if (ctx->rasterizer && !ctx->rasterizer->state.rasterizer_discard)
      make_plan(ctx, mode, &plan);

   if (memcmp((const char *)&plan, (const char *)&emulation->plan, sizeof(plan)) != 0) {
      emulation->plan = plan;
      mydrv_shader_key_changed(ctx, PIPE_SHADER_FRAGMENT);
      ctx->encoder.dirty |= MYDRV_DIRTY(RASTERIZER);
      mydrv_set_bit(&emulation->causes, MYDRV_CAUSE_LAST_PLAN, !mydrv_is_zero(plan));
   }
}
