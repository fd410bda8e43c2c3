/* SPDX-License-Identifier: MIT */

/* Collects the primitives that leave Mesa's draw module, and sends them to the host in lists.
 *
 * A list ends where the kind of primitive, the face, the layer or the viewport changes. Lines are
 * measured here for their stipple, and widened.
 */
#include "common/dynarray.h"
#include "common/out_of_memory.h"
#include "tgsi/tgsi_from_mesa.h"
#include "util/u_memory.h"
#include "util/u_upload_mgr.h"
#include "virtio/draw/guest.h"

#define LIST_VECTORS 32768
#define STIPPLE_BITS 16
#define SUBPIXELS    256

#define ID_INPUTS   (VARYING_BIT_PRIMITIVE_ID | VARYING_BIT_LAYER | VARYING_BIT_VIEWPORT)
#define BACK_COLORS (VARYING_BIT_BFC0 | VARYING_BIT_BFC1)
#define CLIP_INPUTS (VARYING_BIT_CLIP_DIST0 | VARYING_BIT_CLIP_DIST1)
#define VARYINGS                                                                                   \
   (VARYING_BIT_COL0 | VARYING_BIT_COL1 | VARYING_BIT_FOGC | VARYING_BITS_TEX_ANY |                \
    BITFIELD64_RANGE(VARYING_SLOT_VAR0, 32))

/* The vertex shader and the layout that copy this mask of varying slots. */
struct copier {
   uint64_t slots;
   void *shader, *layout;
};

struct list_kind {
   uint8_t mode, face, viewport;
   uint16_t layer;
};

struct collector {
   struct draw_stage base;
   struct mydrv_context *ctx;
   mydrv_pass_sender *send;
   struct util_dynarray copiers;

   /* Of this draw. The outputs are the draw module's, by varying slot, or negative. */
   uint64_t slots, flat_slots;
   int outputs[VARYING_SLOT_MAX];
   unsigned line_location, ids_location;
   float stippled; /* pixels, since the pattern began */

   bool discards, avoids_overlap, of_polygons;
   bool has_back_colors; /* of this primitive */

   struct list_kind kind;
   struct mydrv_footprints footprints;
   unsigned used;
   float list[LIST_VECTORS][4];
};

static const struct copier *
find_copier(struct collector *collector)
{
   mydrv_dynarray_foreach(&collector->copiers, struct copier, copier) {
      if (copier->slots == collector->slots)
         return copier;
   }

   struct pipe_context *pctx = &collector->ctx->encoder.pipe;
   const unsigned count = util_bitcount64(collector->slots);
   struct pipe_vertex_element elements[PIPE_MAX_ATTRIBS];
   for (unsigned i = 0; i < count; i++) {
      elements[i] = (struct pipe_vertex_element){.src_offset = i * MYDRV_VECTOR_BYTES,
                                                 .src_stride = count * MYDRV_VECTOR_BYTES,
                                                 .src_format = PIPE_FORMAT_R32G32B32A32_FLOAT};
   }

   struct copier *copier = util_dynarray_grow(&collector->copiers, struct copier, 1);
   if (copier) {
      const struct pipe_shader_state state = {
         .type = PIPE_SHADER_IR_NIR,
         .ir.nir = mydrv_make_copying_vs(collector->ctx->compiler, collector->slots),
      };
      *copier = (struct copier){collector->slots, pctx->create_vs_state(pctx, &state),
                                pctx->create_vertex_elements_state(pctx, count, elements)};
   }
   return copier;
}

/* The bound state that a list takes the place of. The buffers hold references. */
struct vertex_state {
   void *vertex, *geometry, *layout;
   struct pipe_viewport_state viewport;
   struct pipe_scissor_state scissor;
   unsigned buffer_count;
   struct pipe_vertex_buffer buffers[PIPE_MAX_ATTRIBS];
};

static void
swap_vertex_state(struct mydrv_context *ctx, struct vertex_state *other)
{
   struct pipe_context *pctx = &ctx->encoder.pipe;
   struct vertex_state old = {
      ctx->stages[PIPE_SHADER_VERTEX].shader,
      ctx->stages[PIPE_SHADER_GEOMETRY].shader,
      ctx->vertex_layout,
      ctx->viewports[0],
      ctx->scissors[0],
      ctx->vertex_buffer_count,
   };
   for (unsigned i = 0; i < old.buffer_count; i++)
      pipe_vertex_buffer_reference(&old.buffers[i], &ctx->vertex_buffers[i]);

   pctx->bind_vs_state(pctx, other->vertex);
   pctx->bind_gs_state(pctx, other->geometry);
   pctx->bind_vertex_elements_state(pctx, other->layout);
   pctx->set_vertex_buffers(pctx, other->buffer_count, other->buffers);
   pctx->set_viewport_states(pctx, 0, 1, &other->viewport);
   pctx->set_scissor_states(pctx, 0, 1, &other->scissor);
   *other = old;
}

static struct pipe_scissor_state
reach_of(const struct mydrv_footprints *footprints,
         const struct pipe_framebuffer_state *framebuffer)
{
   return (struct pipe_scissor_state){
      (uint16_t)CLAMP(footprints->low[0] - 1, 0, framebuffer->width),
      (uint16_t)CLAMP(footprints->low[1] - 1, 0, framebuffer->height),
      (uint16_t)CLAMP(footprints->high[0] + 2, 0, framebuffer->width),
      (uint16_t)CLAMP(footprints->high[1] + 2, 0, framebuffer->height),
   };
}

static void
draw_list(struct collector *collector, const struct copier *copier, struct pipe_vertex_buffer list)
{
   struct mydrv_context *ctx = collector->ctx;
   const struct list_kind kind = collector->kind;
   const bool widened = kind.mode == MESA_PRIM_LINES && ctx->rasterizer->line_shape;
   const struct pipe_draw_info info = {.mode = widened ? MESA_PRIM_TRIANGLES : kind.mode,
                                       .instance_count = 1};
   const struct pipe_draw_start_count_bias draw = {.count = collector->used /
                                                            util_bitcount64(collector->slots)};
   const struct mydrv_pass pass = {
      .source_mode = kind.mode,
      .faces = kind.face,
      .active = true,
      .in_guest = true,
      .line_location = collector->line_location,
      .ids_location = collector->ids_location,
      .layer = kind.layer,
      .reach = reach_of(&collector->footprints, &ctx->framebuffer),
   };
   struct vertex_state state = {
      copier->shader,
      NULL,
      copier->layout,
      ctx->viewports[kind.viewport],
      ctx->scissors[kind.viewport],
      1,
      {list},
   };

   swap_vertex_state(ctx, &state);
   collector->send(ctx, pass, &(struct mydrv_direct_draws){&info, &draw, 1}, NULL);
   swap_vertex_state(ctx, &state);
   pipe_vertex_buffer_unreference(&state.buffers[0]);
}

void
mydrv_send_collected(struct draw_stage *stage)
{
   struct collector *collector = (struct collector *)stage;
   struct u_upload_mgr *uploader = collector->ctx->encoder.pipe.stream_uploader;
   if (!collector->used) {
      collector->footprints.count = 0;
      return;
   }

   const struct copier *copier = find_copier(collector);
   struct pipe_vertex_buffer list = {0};
   if (copier && copier->shader && copier->layout) {
      u_upload_data(uploader, 0, collector->used * MYDRV_VECTOR_BYTES, MYDRV_VECTOR_BYTES,
                    collector->list, &list.buffer_offset, &list.buffer.resource);
      u_upload_unmap(uploader);
   }
   if (list.buffer.resource)
      draw_list(collector, copier, list);
   else
      mydrv_report_out_of_memory();
   collector->used = collector->footprints.count = 0;
}

static uint32_t
read_id(const struct collector *collector, const struct vertex_header *vertex, gl_varying_slot slot)
{
   return collector->outputs[slot] < 0 ? 0 : fui(vertex->data[collector->outputs[slot]][0]);
}

static const float *
window_position(const struct collector *collector, const struct vertex_header *vertex)
{
   return vertex->data[collector->outputs[VARYING_SLOT_POS]];
}

/* A logic operation that reads a copy would miss what its own list has drawn. */
static void
avoid_overlap(struct collector *collector, const struct prim_header *header, enum mesa_prim mode)
{
   const struct pipe_rasterizer_state *state = &collector->ctx->rasterizer->state;
   const float size = mode == MESA_PRIM_LINES ? state->line_width
                      : collector->slots & VARYING_BIT_PSIZ
                         ? uif(read_id(collector, header->v[0], VARYING_SLOT_PSIZ))
                         : state->point_size;
   const float margin = mode == MESA_PRIM_TRIANGLES ? 0 : size / 2 + 1;

   struct mydrv_footprint footprint = {mesa_vertices_per_prim(mode)};
   for (unsigned i = 0; i < footprint.corner_count; i++)
      memcpy(footprint.corners[i], window_position(collector, header->v[i]), sizeof(float[2]));
   while (!mydrv_add_footprint(&collector->footprints, footprint, margin))
      mydrv_send_collected(&collector->base);
}

/* The edges and corners of a polygon come with its signed area. */
static bool
faces_back(const struct collector *collector, const struct prim_header *header, enum mesa_prim mode)
{
   float area = 0;
   for (unsigned i = 0; mode == MESA_PRIM_TRIANGLES && i < 3; i++) {
      const float *from = window_position(collector, header->v[i]);
      const float *to = window_position(collector, header->v[(i + 1) % 3]);
      area += (from[0] - to[0]) * (from[1] + to[1]);
   }
   return ((mode == MESA_PRIM_TRIANGLES ? area : header->det) < 0) !=
          collector->ctx->rasterizer->state.front_ccw;
}

static int
output_for(const struct collector *collector, gl_varying_slot slot)
{
   const bool is_color = slot == VARYING_SLOT_COL0 || slot == VARYING_SLOT_COL1;
   const int back = is_color && collector->has_back_colors
                       ? collector->outputs[slot + MYDRV_BACK_COLOR_SHIFT]
                       : -1;
   return back < 0 ? collector->outputs[slot] : back;
}

/* Makes room for a primitive. Returns its provoking vertex, or NULL if nothing is rasterized. */
static const struct vertex_header *
begin_primitive(struct collector *collector, const struct prim_header *header, enum mesa_prim mode)
{
   const struct pipe_rasterizer_state *state = &collector->ctx->rasterizer->state;
   const struct vertex_header *provoking =
      header->v[state->flatshade_first ? 0 : mesa_vertices_per_prim(mode) - 1];
   if (collector->discards)
      return NULL;

   const bool is_back = collector->of_polygons && faces_back(collector, header, mode);
   collector->has_back_colors = is_back && state->light_twoside;
   const uint32_t viewport = read_id(collector, provoking, VARYING_SLOT_VIEWPORT);
   const struct list_kind kind = {
      .mode = mode,
      .face = mode == MESA_PRIM_TRIANGLES ? 0
              : is_back                   ? PIPE_FACE_BACK
                                          : PIPE_FACE_FRONT,
      .viewport = viewport < PIPE_MAX_VIEWPORTS ? viewport : 0,
      .layer = MIN2(read_id(collector, provoking, VARYING_SLOT_LAYER), UINT16_MAX),
   };
   if (kind.mode != collector->kind.mode || kind.face != collector->kind.face ||
       kind.viewport != collector->kind.viewport || kind.layer != collector->kind.layer ||
       collector->used + 6 * util_bitcount64(collector->slots) > LIST_VECTORS)
      mydrv_send_collected(&collector->base);
   collector->kind = kind;
   if (collector->avoids_overlap)
      avoid_overlap(collector, header, mode);
   return provoking;
}

/* What a corner of a line adds to its vertex, in pixels. */
struct corner {
   float shift[2], along, side;
};

static void
write_position(const struct collector *collector, const struct vertex_header *vertex,
               const struct corner *corner, float *out)
{
   const struct pipe_viewport_state *viewport =
      &collector->ctx->viewports[collector->kind.viewport];
   const struct pipe_rasterizer_state *state = collector->base.draw->rasterizer;
   const float w = vertex->clip_pos[3];

   memcpy(out, vertex->clip_pos, sizeof(vertex->clip_pos));
   for (unsigned i = 0; i < 2; i++)
      out[i] += viewport->scale[i] != 0 ? corner->shift[i] / viewport->scale[i] * w : 0;

   /* The draw module has put a polygon's offset into the window's depth alone. */
   if ((state->offset_tri || state->offset_line || state->offset_point) && viewport->scale[2] != 0)
      out[2] =
         (window_position(collector, vertex)[2] - viewport->translate[2]) / viewport->scale[2] * w;
}

static void
add_vertex(struct collector *collector, const struct vertex_header *vertex,
           const struct vertex_header *provoking, struct corner corner)
{
   const float w = vertex->clip_pos[3], reach = collector->ctx->rasterizer->line_reach;

   u_foreach_bit64(slot, collector->slots) {
      float *out = collector->list[collector->used++];
      if (slot == VARYING_SLOT_POS) {
         write_position(collector, vertex, &corner, out);
      } else if (slot == collector->line_location) {
         memcpy(out, (float[]){corner.along * w, w, corner.side * reach * w, reach * w},
                MYDRV_VECTOR_BYTES);
      } else if (slot == collector->ids_location) {
         for (unsigned i = 0; i < 4; i++)
            out[i] = (float)read_id(collector, provoking, VARYING_SLOT_PRIMITIVE_ID + i % 3);
      } else {
         const bool is_flat = collector->flat_slots & BITFIELD64_BIT(slot);
         memcpy(out, (is_flat ? provoking : vertex)->data[MAX2(output_for(collector, slot), 0)],
                MYDRV_VECTOR_BYTES);
      }
   }
}

static void
add_plainly(struct draw_stage *stage, const struct prim_header *header, enum mesa_prim mode)
{
   struct collector *collector = (struct collector *)stage;
   const struct vertex_header *provoking = begin_primitive(collector, header, mode);
   for (unsigned i = 0; provoking && i < mesa_vertices_per_prim(mode); i++)
      add_vertex(collector, header->v[i], provoking, (struct corner){0});
}

static void
add_point(struct draw_stage *stage, struct prim_header *header)
{
   add_plainly(stage, header, MESA_PRIM_POINTS);
}

static void
add_triangle(struct draw_stage *stage, struct prim_header *header)
{
   add_plainly(stage, header, MESA_PRIM_TRIANGLES);
}

static void
reset_stipple(struct draw_stage *stage)
{
   ((struct collector *)stage)->stippled = 0;
}

/* Where both ends lie in the pattern. An aliased line counts the centres of pixels that it passes
 * on its major axis, from `from` to `to`, and each gets the middle of a step.
 */
static void
advance_stipple(struct collector *collector, float from, float to, float length, float along[2])
{
   const struct pipe_rasterizer_state *state = &collector->ctx->rasterizer->state;
   const float period = STIPPLE_BITS * (float)(state->line_stipple_factor + 1);
   float steps = length;

   along[0] = period + collector->stippled;
   if (!state->line_smooth && !state->multisample) {
      const float sign = to < from ? -1.0f : 1.0f;
      const float start = roundf(sign * from * SUBPIXELS) / SUBPIXELS - 0.5f;
      const float end = roundf(sign * to * SUBPIXELS) / SUBPIXELS - 0.5f;
      along[0] += 0.5f - (ceilf(start) - start);
      length = end - start;
      steps = ceilf(end) - ceilf(start);
   }
   along[1] = along[0] + length;
   collector->stippled = fmodf(collector->stippled + steps, period);
}

static void
add_line(struct draw_stage *stage, struct prim_header *header)
{
   struct collector *collector = (struct collector *)stage;
   const enum mydrv_line_shape shape = collector->ctx->rasterizer->line_shape;
   const struct vertex_header *provoking = begin_primitive(collector, header, MESA_PRIM_LINES);
   const float *from = window_position(collector, header->v[0]),
               *to = window_position(collector, header->v[1]);
   const float way[] = {to[0] - from[0], to[1] - from[1]}, length = hypotf(way[0], way[1]);
   const bool major = fabsf(way[1]) > fabsf(way[0]);

   if (header->flags & DRAW_PIPE_RESET_STIPPLE)
      reset_stipple(stage);
   if (!provoking || !(length > 0) || isinf(length))
      return;

   float along[2];
   advance_stipple(collector, from[major], to[major], length, along);
   if (shape == MYDRV_LINE_NATIVE) {
      add_vertex(collector, header->v[0], provoking, (struct corner){.along = along[0]});
      add_vertex(collector, header->v[1], provoking, (struct corner){.along = along[1]});
      return;
   }

   const bool aliased = shape == MYDRV_LINE_PARALLELOGRAM;
   const float across[] = {aliased ? (float)major : -way[1] / length,
                           aliased ? (float)!major : way[0] / length};
   const float lead = aliased ? -MYDRV_LINE_LEAD : 0,
               reach = collector->ctx->rasterizer->line_reach;
   static const uint8_t corners[] = {0, 1, 2, 2, 1, 3};
   for (unsigned i = 0; i < ARRAY_SIZE(corners); i++) {
      struct corner corner = {.along = along[corners[i] / 2] + lead,
                              .side = corners[i] % 2 ? 1.0f : -1.0f};
      for (unsigned axis = 0; axis < 2; axis++)
         corner.shift[axis] =
            across[axis] * corner.side * reach + way[axis] / fabsf(way[major]) * lead;
      add_vertex(collector, header->v[corners[i] / 2], provoking, corner);
   }
}

static int
find_output(const struct draw_context *draw, gl_varying_slot slot)
{
   unsigned name, index;
   tgsi_get_gl_varying_semantic(slot, true, &name, &index);
   return draw_find_shader_output(draw, name, index);
}

/* Returns a free location for a varying of ours, or 0. */
static unsigned
add_slot(struct collector *collector)
{
   const unsigned location = mydrv_free_location(
      collector->ctx->host, collector->slots | mydrv_fragment_info(collector->ctx)->inputs);
   collector->slots |= BITFIELD64_BIT(location);
   return location;
}

void
mydrv_begin_collecting(struct draw_stage *stage, enum mesa_prim mode, bool discards)
{
   struct collector *collector = (struct collector *)stage;
   struct mydrv_context *ctx = collector->ctx;
   const struct mydrv_rasterizer *rasterizer = ctx->rasterizer;
   const struct mydrv_shader *fragment = ctx->stages[PIPE_SHADER_FRAGMENT].shader;
   collector->discards = discards || rasterizer->state.rasterizer_discard;

   /* The inputs of Mesa's helpers in TGSI are not known. */
   const uint64_t inputs = fragment->tokens ? VARYINGS : fragment->info.inputs;
   const uint64_t sent = VARYING_BIT_POS | (inputs & VARYINGS) |
                         (rasterizer->state.point_size_per_vertex ? VARYING_BIT_PSIZ : 0);
   collector->slots = VARYING_BIT_POS;
   u_foreach_bit64(slot, sent | ID_INPUTS | CLIP_INPUTS | BACK_COLORS) {
      collector->outputs[slot] = find_output(stage->draw, slot);
      const uint64_t bit = collector->outputs[slot] >= 0 ? BITFIELD64_BIT(slot) : 0;
      collector->slots |= sent & (bit | (bit & BACK_COLORS) >> MYDRV_BACK_COLOR_SHIFT);
   }
   for (unsigned i = 0; i < 2 && (inputs & CLIP_INPUTS) && mydrv_clips_in_shader(ctx->host); i++) {
      const int output = collector->outputs[MYDRV_CLIP_LOCATION + i] =
         collector->outputs[VARYING_SLOT_CLIP_DIST0 + i];
      collector->slots |= output >= 0 ? BITFIELD64_BIT(MYDRV_CLIP_LOCATION + i) : 0;
   }

   collector->ids_location = inputs & ID_INPUTS ? add_slot(collector) : 0;
   collector->line_location =
      rasterizer->stipples_lines || rasterizer->smooths_lines ? add_slot(collector) : 0;
   collector->of_polygons = mydrv_primitive_made(ctx, mode) == MESA_PRIM_TRIANGLES;
   collector->avoids_overlap = mydrv_reads_target_copies(ctx);
   collector->flat_slots = mydrv_flat_inputs(ctx);
   while (!collector->discards &&
          util_bitcount64(collector->slots) > ctx->host->caps.max_vertex_attribs) {
      mydrv_warn_unsupported(&ctx->encoder,
                             "on this host the draw's varyings become attributes, and "
                             "exceed GL_MAX_VERTEX_ATTRIBS: use fewer");
      collector->slots &= ~BITFIELD64_BIT(util_last_bit64(collector->slots) - 1);
   }
}

/* The draw module flushes for reasons of its own, and a list may go on. */
static void
ignore_flush(struct draw_stage *stage, unsigned flags)
{
}

static void
destroy(struct draw_stage *stage)
{
   struct collector *collector = (struct collector *)stage;
   struct pipe_context *pctx = &collector->ctx->encoder.pipe;
   mydrv_dynarray_foreach(&collector->copiers, struct copier, copier) {
      pctx->delete_vs_state(pctx, copier->shader);
      pctx->delete_vertex_elements_state(pctx, copier->layout);
   }
   util_dynarray_fini(&collector->copiers);
   FREE(collector);
}

struct draw_stage *
mydrv_create_collector(struct mydrv_context *ctx, struct draw_context *draw,
                       mydrv_pass_sender *send)
{
   struct collector *collector = CALLOC_STRUCT(collector);
   if (!collector)
      return NULL;

   collector->ctx = ctx;
   collector->send = send;
   collector->base = (struct draw_stage){
      .draw = draw,
      .name = "mydrv",
      .point = add_point,
      .line = add_line,
      .tri = add_triangle,
      .flush = ignore_flush,
      .reset_stipple_counter = reset_stipple,
      .destroy = destroy,
   };
   return &collector->base;
}
