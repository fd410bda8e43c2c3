/* SPDX-License-Identifier: MIT */
#include "virtio/state/emulation.h"

#include "util/u_blend.h"
#include "util/u_prim.h"
#include "virtio/state/parts.h"

static const struct mydrv_shader_info *
fragment_info(const struct mydrv_context *ctx)
{
   return &ctx->stages[PIPE_SHADER_FRAGMENT].shader->info;
}

static enum mesa_prim
primitive_made(const struct mydrv_context *ctx, enum mesa_prim mode)
{
   const struct mydrv_shader_info *last = &mydrv_last_vertex_shader(ctx)->info;
   return last->stage == PIPE_SHADER_VERTEX ? u_reduced_prim(mode) : last->primitive;
}

static bool
is_polygon(enum mesa_prim mode)
{
   return mode == MESA_PRIM_QUADS || mode == MESA_PRIM_QUAD_STRIP || mode == MESA_PRIM_POLYGON;
}

/* The outputs of the last vertex stage that the fragment shader reads without interpolation. */
static uint64_t
flat_varyings(const struct mydrv_context *ctx)
{
   const struct mydrv_shader_info *fragment = fragment_info(ctx);
   const uint64_t flat =
      fragment->flat_inputs | (ctx->rasterizer->state.flatshade ? fragment->shaded_inputs : 0);
   const uint64_t colors = flat & (VARYING_BIT_COL0 | VARYING_BIT_COL1);
   return (flat | colors << MYDRV_BACK_COLOR_SHIFT) & mydrv_last_vertex_shader(ctx)->info.outputs;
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

static bool
moves_provoking_vertex(const struct mydrv_context *ctx)
{
   return ctx->rasterizer->state.flatshade_first && !mydrv_host_provokes_first(ctx) &&
          flat_varyings(ctx);
}

static bool
stipples_lines(const struct mydrv_context *ctx)
{
   return ctx->rasterizer->state.line_stipple_enable && mydrv_host_is_core(ctx->host) &&
          ctx->host->wa.lower_line_stipple;
}

static bool
has_edge_flags(const struct mydrv_context *ctx, enum mesa_prim mode)
{
   return (mydrv_last_vertex_shader(ctx)->info.outputs & VARYING_BIT_EDGE) &&
          (mode == MESA_PRIM_TRIANGLES || mode == MESA_PRIM_QUADS || mode == MESA_PRIM_POLYGON);
}

/* Whether the host draws polygons of `mode` as asked, when their faces have these polygon modes. */
static bool
host_draws_polygons(const struct mydrv_context *ctx, enum mesa_prim mode, unsigned front,
                    unsigned back)
{
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   if (front == PIPE_POLYGON_MODE_FILL && back == PIPE_POLYGON_MODE_FILL)
      return !state->offset_tri || state->offset_clamp == 0 || !ctx->host->wa.lower_offset_clamp;
   if (ctx->host->wa.lower_polygon_mode || (front == PIPE_POLYGON_MODE_LINE && stipples_lines(ctx)))
      return false;
   return !mydrv_host_is_core(ctx->host) || !ctx->host->wa.lower_polygon_outlines ||
          (front == back && !is_polygon(mode) && !has_edge_flags(ctx, mode));
}

/* The first generic varying that neither the last vertex stage nor the fragment shader uses, or 0.
 */
static unsigned
free_location(const struct mydrv_context *ctx)
{
   const uint64_t used = mydrv_last_vertex_shader(ctx)->info.outputs | fragment_info(ctx)->inputs;
   const uint32_t free = ~(uint32_t)(used >> VARYING_SLOT_VAR0);
   return free ? VARYING_SLOT_VAR0 + ffs((int)free) - 1 : 0;
}

static bool
can_add_geometry_shader(struct mydrv_context *ctx)
{
   const struct mydrv_shader *last = mydrv_last_vertex_shader(ctx);
   if (!(ctx->host->caps.v1.prim_mask & BITFIELD_BIT(MESA_PRIM_TRIANGLES_ADJACENCY)) ||
       last->info.stage == PIPE_SHADER_GEOMETRY || !last->nir.size ||
       (last->info.outputs & (VARYING_BIT_LAYER | VARYING_BIT_VIEWPORT))) {
      mydrv_warn_unsupported(
         &ctx->encoder,
         "a line stipple, polygon mode, edge flag or offset clamp is ignored: on this "
         "host it takes the geometry stage, and rules out gl_Layer");
      return false;
   }
   return true;
}

/* Splits `passes[0]` by face, if a shader of ours has to draw the polygons. Returns their count. */
static unsigned
choose_polygon_passes(struct mydrv_context *ctx, struct mydrv_pass passes[2])
{
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   const unsigned faces = PIPE_FACE_FRONT_AND_BACK & ~state->cull_face;
   const unsigned front = faces & PIPE_FACE_FRONT ? state->fill_front : state->fill_back;
   const unsigned back = faces & PIPE_FACE_BACK ? state->fill_back : front;
   if (!faces || host_draws_polygons(ctx, passes->source_mode, front, back) ||
       !can_add_geometry_shader(ctx))
      return 1;

   const bool sees_face =
      front != PIPE_POLYGON_MODE_FILL && (fragment_info(ctx)->inputs & VARYING_BIT_FACE);
   const bool apart = faces == PIPE_FACE_FRONT_AND_BACK && (front != back || sees_face);
   passes[1] = passes[0];
   passes[0].faces = apart ? PIPE_FACE_BACK : faces;
   passes[0].polygon_mode = back;
   passes[1].faces = PIPE_FACE_FRONT;
   passes[1].polygon_mode = front;
   return 1 + apart;
}

unsigned
mydrv_choose_passes(struct mydrv_context *ctx, enum mesa_prim mode,
                    struct mydrv_pass passes[MYDRV_MAX_PASSES])
{
   assert(ctx->program_can_draw && ctx->rasterizer);
   const bool host_has_mode = ctx->host->caps.v1.prim_mask & BITFIELD_BIT(mode);
   const struct mydrv_pass plain = {
      .source_mode = mode, .assembled = !host_has_mode, .active = true};
   passes[0] = plain;
   if (ctx->rasterizer->state.rasterizer_discard)
      return !host_has_mode;

   const enum mesa_prim made = primitive_made(ctx, mode);
   unsigned count = 1;
   if (made == MESA_PRIM_TRIANGLES) {
      count = choose_polygon_passes(ctx, passes);
   } else if (made == MESA_PRIM_LINES && stipples_lines(ctx) && can_add_geometry_shader(ctx)) {
      passes[0].faces = PIPE_FACE_FRONT_AND_BACK;
      passes[0].polygon_mode = PIPE_POLYGON_MODE_LINE;
   }

   /* To move the provoking vertex, the CPU rotates each primitive. A stippled line must keep its
    * direction, so there the generated geometry shader copies the flat values instead.
    */
   const bool from_vertices = mydrv_last_vertex_shader(ctx)->info.stage == PIPE_SHADER_VERTEX;
   const bool rotates = from_vertices && made != MESA_PRIM_POINTS &&
                        !(made == MESA_PRIM_LINES && passes[0].faces) &&
                        moves_provoking_vertex(ctx);
   for (unsigned i = 0; i < count; i++) {
      struct mydrv_pass *pass = &passes[i];
      pass->assembled |= rotates || (pass->faces && mesa_prim_has_adjacency(mode));
      pass->edges = pass->assembled && made == MESA_PRIM_TRIANGLES && pass->faces &&
                    pass->polygon_mode != PIPE_POLYGON_MODE_FILL;
   }

   if ((passes[0].faces && mydrv_counts_primitives(&ctx->queries)) ||
       ((passes[0].faces || rotates) && ctx->streamout_count)) {
      assert(count < MYDRV_MAX_PASSES);
      memmove(passes + 1, passes, count++ * sizeof(*passes));
      passes[0] = plain;
      passes[0].capture_only = true;
      return count;
   }
   return passes[0].assembled || passes[0].faces ? count : 0;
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
   plan->primitive.offsets_depth = true;
   plan->primitive.clips_at_zero = state->clip_halfz;
   values->offset_units = state->offset_units * depth_unit(ctx->framebuffer.zsbuf);
   values->offset_scale = state->offset_scale;
   values->offset_min = state->offset_clamp < 0 ? state->offset_clamp : -FLT_MAX;
   values->offset_max = state->offset_clamp > 0 ? state->offset_clamp : FLT_MAX;
}

static void
plan_stipple(struct mydrv_context *ctx, struct mydrv_plan *plan)
{
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   plan->primitive.stipple_location = plan->fragment.stipple_location = free_location(ctx);
   plan->values.stipple_pattern = state->line_stipple_pattern;
   plan->values.stipple_bits_per_pixel = 1.0f / (float)(state->line_stipple_factor + 1);
   if (ctx->emulation.pass.source_mode != MESA_PRIM_LINES)
      mydrv_warn_unsupported(
         &ctx->encoder,
         "on this host a line stipple starts anew at each vertex of a strip or an outline");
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
      .obeys_edge_flags = outlines && has_edge_flags(ctx, pass->source_mode),
      .numbers_primitives = fragment_info(ctx)->inputs & VARYING_BIT_PRIMITIVE_ID,
   };
   split_mask(key->flat_varyings, flat_varyings(ctx));

   const bool offsets[] = {state->offset_tri, state->offset_line, state->offset_point};
   if (polygons && offsets[key->mode])
      plan_offset(ctx, plan);
   if (key->mode == PIPE_POLYGON_MODE_LINE && stipples_lines(ctx))
      plan_stipple(ctx, plan);

   /* The shader divides by these. Along an axis with no extent, nothing that it adds will show. */
   for (unsigned i = 0; i < 3; i++)
      plan->values.viewport_scale[i] = scale[i] != 0 ? scale[i] : 1;

   plan->rasterizer_variant |= MYDRV_PLAIN_POLYGONS;
   if (outlines && (fragment_info(ctx)->inputs & VARYING_BIT_FACE))
      plan->fragment.face = pass->faces;
}

static void
plan_points(struct mydrv_context *ctx, struct mydrv_plan *plan)
{
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   const uint64_t inputs = fragment_info(ctx)->inputs;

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

static void
plan_logic_op(struct mydrv_context *ctx, struct mydrv_fragment_key *key)
{
   const enum pipe_logicop op = ctx->logic_op - 1;
   if (util_logicop_reads_dest(op) && !mydrv_host_has(ctx->host, VIRGL_CAP_TGSI_FBFETCH)) {
      mydrv_warn_unsupported(
         &ctx->encoder,
         "this host cannot read the framebuffer for a logic operation, which is ignored");
      return;
   }

   key->logic_op = ctx->logic_op;
   for (unsigned i = 0; i < ctx->framebuffer.nr_cbufs; i++) {
      const enum pipe_format format =
         ctx->framebuffer.cbufs[i] ? ctx->framebuffer.cbufs[i]->format : PIPE_FORMAT_NONE;
      key->color_formats[i] = format == PIPE_FORMAT_A8_UNORM ? PIPE_FORMAT_R8G8B8A8_UNORM : format;
   }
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
         : is_gles && (drawn == MESA_PRIM_LINES ? state->line_smooth : state->poly_smooth);

   if (smooth && !multisampled)
      mydrv_warn_inexact(&ctx->encoder,
                         "this host draws smooth points, lines or polygons with hard edges");
   if (is_gles && multisampled && !state->multisample)
      mydrv_warn_unsupported(&ctx->encoder, "this host cannot turn multisampling off");
   if (ctx->stages[PIPE_SHADER_FRAGMENT].samplers_with_seams & fragment_info(ctx)->cube_slots)
      mydrv_warn_unsupported(&ctx->encoder,
                             "this host always filters cube maps across their edges");
}

static void
make_plan(struct mydrv_context *ctx, enum mesa_prim mode, struct mydrv_plan *plan)
{
   static const enum mesa_prim by_polygon_mode[] = {MESA_PRIM_TRIANGLES, MESA_PRIM_LINES,
                                                    MESA_PRIM_POINTS};
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   const struct mydrv_pass *pass = &ctx->emulation.pass;
   const enum mesa_prim source = pass->active ? pass->source_mode : mode,
                        made = primitive_made(ctx, source);
   const unsigned polygon_mode = pass->faces                          ? pass->polygon_mode
                                 : ctx->host->wa.lower_polygon_mode   ? PIPE_POLYGON_MODE_FILL
                                 : state->cull_face & PIPE_FACE_FRONT ? state->fill_back
                                                                      : state->fill_front;
   const enum mesa_prim drawn = made == MESA_PRIM_TRIANGLES ? by_polygon_mode[polygon_mode] : made;

   if (pass->faces)
      plan_raster_gs(ctx, made, plan);
   if (drawn == MESA_PRIM_POINTS)
      plan_points(ctx, plan);
   else if (ctx->stages[PIPE_SHADER_GEOMETRY].shader && moves_provoking_vertex(ctx))
      plan_first_vertex(ctx, plan);

   if (pass->assembled && is_polygon(source) &&
       (fragment_info(ctx)->inputs & VARYING_BIT_PRIMITIVE_ID))
      plan->fragment.primitive_id_shift = source == MESA_PRIM_POLYGON ? 31 : pass->edges ? 2 : 1;
   if (state->poly_stipple_enable && drawn != MESA_PRIM_TRIANGLES && ctx->host->wa.unstipple_lines)
      plan->rasterizer_variant |= MYDRV_NO_POLYGON_STIPPLE;
   if (ctx->logic_op && ctx->host->wa.lower_logic_op)
      plan_logic_op(ctx, &plan->fragment);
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
