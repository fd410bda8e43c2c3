/* SPDX-License-Identifier: MIT */

/* Chooses the passes of a draw: the host alone, a geometry shader of ours, or the guest. */
#include "util/u_prim.h"
#include "virtio/emulation/emulation.h"

/* The geometry shader makes four corners of each edge of a triangle. */
#define MOST_GENERATED_VERTICES 12

static bool
emulates_lines(const struct mydrv_context *ctx)
{
   return ctx->rasterizer->stipples_lines || ctx->rasterizer->line_shape;
}

/* Whether the host draws polygons of `mode` as asked, when their faces have these polygon modes. */
static bool
host_draws_polygons(const struct mydrv_context *ctx, enum mesa_prim mode, unsigned front,
                    unsigned back)
{
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   if (front == PIPE_POLYGON_MODE_FILL && back == PIPE_POLYGON_MODE_FILL)
      return !state->offset_tri || state->offset_clamp == 0 || !ctx->host->wa.lower_offset_clamp;
   if (ctx->host->wa.lower_polygon_mode || (front == PIPE_POLYGON_MODE_LINE && emulates_lines(ctx)))
      return false;
   return !mydrv_host_is_core(ctx->host) || !ctx->host->wa.lower_polygon_outlines ||
          (front == back && !mydrv_is_polygon(mode) && !mydrv_has_edge_flags(ctx, mode));
}

/* Splits `passes[0]` by face, if the host cannot draw the polygons. Returns their count. */
static unsigned
choose_polygon_passes(const struct mydrv_context *ctx, struct mydrv_pass passes[2])
{
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   const unsigned faces = PIPE_FACE_FRONT_AND_BACK & ~state->cull_face;
   const unsigned front = faces & PIPE_FACE_FRONT ? state->fill_front : state->fill_back;
   const unsigned back = faces & PIPE_FACE_BACK ? state->fill_back : front;
   if (!faces || host_draws_polygons(ctx, passes->source_mode, front, back))
      return 1;

   const bool sees_face =
      front != PIPE_POLYGON_MODE_FILL && (mydrv_fragment_info(ctx)->inputs & VARYING_BIT_FACE);
   const bool apart = faces == PIPE_FACE_FRONT_AND_BACK && (front != back || sees_face);
   passes[1] = passes[0];
   passes[0].faces = apart ? PIPE_FACE_BACK : faces;
   passes[0].polygon_mode = back;
   passes[1].faces = PIPE_FACE_FRONT;
   passes[1].polygon_mode = front;
   return 1 + apart;
}

static bool
can_add_geometry_shader(const struct mydrv_context *ctx)
{
   const struct mydrv_shader *last = mydrv_last_vertex_shader(ctx);
   const unsigned components = 4 * (util_bitcount64(last->info.outputs) + 2);
   return mydrv_host_has_geometry(ctx->host) && last->info.stage != PIPE_SHADER_GEOMETRY &&
          last->nir.size && !(last->info.outputs & (VARYING_BIT_LAYER | VARYING_BIT_VIEWPORT)) &&
          (!ctx->rasterizer->line_shape || MOST_GENERATED_VERTICES * components <=
                                              ctx->host->caps.max_geom_total_output_components);
}

bool
mydrv_guest_can_draw(const struct mydrv_context *ctx)
{
   return ctx->stages[PIPE_SHADER_VERTEX].shader->info.can_run_in_guest &&
          mydrv_last_vertex_shader(ctx)->info.can_run_in_guest &&
          !ctx->stages[PIPE_SHADER_TESS_EVAL].shader;
}

static bool
may_enlarge_points(const struct mydrv_context *ctx)
{
   const struct pipe_rasterizer_state *state = &ctx->rasterizer->state;
   return state->point_size > 1 ||
          (state->point_size_per_vertex &&
           (mydrv_last_vertex_shader(ctx)->info.outputs & VARYING_BIT_PSIZ));
}

/* Whether the program itself, or what is counted of it, is beyond the host. */
static bool
needs_guest(const struct mydrv_context *ctx, enum mesa_prim mode)
{
   const struct mydrv_host *host = ctx->host;
   const struct mydrv_shader_info *last = &mydrv_last_vertex_shader(ctx)->info;
   if (!mydrv_host_captures(host) &&
       (ctx->streamout_count || mydrv_counts_primitives(&ctx->queries)))
      return true;
   if (!mydrv_host_has_geometry(host))
      return last->stage == PIPE_SHADER_GEOMETRY ||
             (mydrv_fragment_info(ctx)->inputs & VARYING_BIT_PRIMITIVE_ID);
   const uint64_t passed = last->outputs & mydrv_fragment_info(ctx)->inputs;
   return ((passed & (VARYING_BIT_LAYER | VARYING_BIT_VIEWPORT)) && host->wa.pass_layer_in_guest) ||
          ((last->outputs & VARYING_BIT_VIEWPORT) && host->caps.v1.max_viewports == 1) ||
          (host->wa.size_points_early && last->stage != PIPE_SHADER_VERTEX &&
           mydrv_primitive_made(ctx, mode) == MESA_PRIM_POINTS && may_enlarge_points(ctx));
}

/* A geometry shader sees one segment, and cannot know how long those before it were. */
static bool
stipple_runs_on(const struct mydrv_context *ctx, const struct mydrv_pass *passes, unsigned count)
{
   return ctx->rasterizer->stipples_lines && passes[0].source_mode != MESA_PRIM_LINES &&
          (passes[0].polygon_mode == PIPE_POLYGON_MODE_LINE ||
           passes[count - 1].polygon_mode == PIPE_POLYGON_MODE_LINE);
}

/* Puts the passes into the guest, if our geometry shader cannot do their work. */
static unsigned
choose_stage(struct mydrv_context *ctx, struct mydrv_pass *passes, unsigned count)
{
   const enum mesa_prim mode = passes[0].source_mode;
   const bool sizes_points = ctx->host->wa.size_points_early &&
                             (passes[0].polygon_mode == PIPE_POLYGON_MODE_POINT ||
                              passes[count - 1].polygon_mode == PIPE_POLYGON_MODE_POINT);
   const bool has_no_stage = passes[0].faces && !can_add_geometry_shader(ctx);
   const bool needed = needs_guest(ctx, mode);

   if ((needed || has_no_stage || sizes_points || stipple_runs_on(ctx, passes, count) ||
        mydrv_reads_target_copies(ctx)) &&
       mydrv_guest_can_draw(ctx)) {
      passes[0] = (struct mydrv_pass){.source_mode = mode, .active = true, .in_guest = true};
      return 1;
   }
   if (needed || has_no_stage)
      mydrv_warn_unsupported(
         &ctx->encoder, "with tessellation, or with memory that a vertex stage addresses, this "
                        "host ignores a line style, polygon mode, point size or viewport index");
   if (!has_no_stage)
      return count;
   passes[0].faces = passes[0].polygon_mode = 0;
   return 1;
}

/* To move the provoking vertex, the CPU rotates each primitive. A stippled line must keep its
 * direction, so there the generated geometry shader copies the flat values instead.
 */
static bool
rotates_primitives(const struct mydrv_context *ctx, enum mesa_prim made,
                   const struct mydrv_pass *pass)
{
   return mydrv_last_vertex_shader(ctx)->info.stage == PIPE_SHADER_VERTEX && !pass->in_guest &&
          made != MESA_PRIM_POINTS && !(made == MESA_PRIM_LINES && pass->faces) &&
          mydrv_moves_provoking_vertex(ctx);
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
   if (ctx->rasterizer->state.rasterizer_discard) {
      if (!mydrv_host_captures(ctx->host))
         choose_stage(ctx, passes, 1);
      return !host_has_mode || passes[0].in_guest;
   }

   const enum mesa_prim made = mydrv_primitive_made(ctx, mode);
   unsigned count = 1;
   if (made == MESA_PRIM_TRIANGLES) {
      count = choose_polygon_passes(ctx, passes);
   } else if (made == MESA_PRIM_LINES && emulates_lines(ctx)) {
      passes[0].faces = PIPE_FACE_FRONT_AND_BACK;
      passes[0].polygon_mode = PIPE_POLYGON_MODE_LINE;
   }
   count = choose_stage(ctx, passes, count);

   const bool rotates = rotates_primitives(ctx, made, passes);
   for (unsigned i = 0; i < count; i++) {
      struct mydrv_pass *pass = &passes[i];
      pass->assembled |= rotates || (pass->faces && mesa_prim_has_adjacency(mode));
      pass->edges = pass->assembled && made == MESA_PRIM_TRIANGLES && pass->faces &&
                    pass->polygon_mode != PIPE_POLYGON_MODE_FILL;
   }

   struct mydrv_blend_step steps[PIPE_MAX_COLOR_BUFS];
   const bool changes_count =
      passes[0].faces || passes[0].in_guest || mydrv_choose_blend_steps(ctx, steps);
   if (mydrv_host_captures(ctx->host) &&
       ((changes_count && mydrv_counts_primitives(&ctx->queries)) ||
        (ctx->streamout_count && (changes_count || rotates || mydrv_alters_outputs(ctx))))) {
      assert(count < MYDRV_MAX_PASSES);
      memmove(passes + 1, passes, count++ * sizeof(*passes));
      passes[0] = plain;
      passes[0].capture_only = true;
      return count;
   }
   return passes[0].assembled || changes_count ? count : 0;
}

void
mydrv_set_pass(struct mydrv_context *ctx, struct mydrv_pass pass)
{
   if (pass.in_guest || ctx->emulation.pass.in_guest)
      ctx->encoder.dirty |= MYDRV_DIRTY(FRAMEBUFFER);
   ctx->emulation.pass = pass;
   mydrv_set_bit(&ctx->emulation.causes, MYDRV_CAUSE_ROUTE, pass.active);
}
