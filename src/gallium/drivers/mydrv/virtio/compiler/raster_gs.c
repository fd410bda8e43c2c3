/* SPDX-License-Identifier: MIT */

/* A geometry shader that does what the host's rasterizer cannot: outlines with
 * edge flags, a mode for each face, a clamped offset, wide and smooth lines, and the
 * length of a line for its stipple. Polygons are measured in clip space, so clipped ones work too.
 */
#include "compiler/nir/nir_builtin_builder.h"
#include "virtio/compiler/passes.h"

/* Where the corners start in an edge's input. */
#define FIRST_CORNER 2

struct maker {
   nir_builder b;
   const struct mydrv_primitive_key *key;
   nir_variable *inputs[VARYING_SLOT_MAX], *outputs[VARYING_SLOT_MAX];
   nir_variable *line, *primitive_id;
   nir_def *is_front, *depth_offset;
};

static nir_deref_instr *
input(struct maker *m, gl_varying_slot location, unsigned vertex)
{
   return nir_build_deref_array_imm(&m->b, nir_build_deref_var(&m->b, m->inputs[location]), vertex);
}

static nir_def *
position(struct maker *m, unsigned vertex)
{
   return m->inputs[VARYING_SLOT_POS] ? nir_load_deref(&m->b, input(m, VARYING_SLOT_POS, vertex))
                                      : nir_imm_zero(&m->b, 4, 32);
}

/* (a, b, c, 1) of the plane z = ax + by + cw, times the triangle's signed area. */
static nir_def *
plane(struct maker *m, unsigned first, unsigned second, unsigned third)
{
   nir_builder *b = &m->b;
   nir_def *corners[] = {position(m, first), position(m, second), position(m, third)};
   nir_def *sum = nir_imm_zero(b, 3, 32), *area = NULL;

   for (unsigned i = 0; i < 3; i++) {
      nir_def *across = nir_cross3(b, nir_channels(b, corners[(i + 1) % 3], 0xb),
                                   nir_channels(b, corners[(i + 2) % 3], 0xb));
      sum = nir_fadd(b, sum, nir_fmul(b, across, nir_channel(b, corners[i], 2)));
      area = area ? area : nir_fdot(b, across, nir_channels(b, corners[i], 0xb));
   }
   return nir_vector_insert_imm(b, nir_pad_vec4(b, sum), area, 3);
}

static nir_def *
pixel_scale(nir_builder *b)
{
   return nir_vec2(b, mydrv_load_sysval(b, raster.viewport_scale[0]),
                   mydrv_load_sysval(b, raster.viewport_scale[1]));
}

/* In normalized device coordinates. */
static nir_def *
depth_offset(struct maker *m, nir_def *plane)
{
   nir_builder *b = &m->b;
   nir_def *depth_scale = mydrv_load_sysval(b, raster.viewport_scale[2]);
   nir_def *area = nir_fabs(b, nir_channel(b, plane, 3));
   nir_def *steepest = nir_fmax_abs_vec_comp(
      b, nir_fmul(b, nir_trim_vector(b, plane, 2), nir_fdiv(b, depth_scale, pixel_scale(b))));
   nir_def *slope = nir_bcsel(b, nir_fgt_imm(b, area, 0), nir_fdiv(b, steepest, area), area);

   nir_def *offset = nir_fadd(b, nir_fmul(b, slope, mydrv_load_sysval(b, raster.offset_scale)),
                              mydrv_load_sysval(b, raster.offset_units));
   offset = nir_fclamp(b, offset, mydrv_load_sysval(b, raster.offset_min),
                       mydrv_load_sysval(b, raster.offset_max));
   return nir_fdiv(b, offset, depth_scale);
}

static nir_def *
pixels_between(struct maker *m, unsigned start, unsigned end)
{
   nir_builder *b = &m->b;
   nir_def *ends[] = {position(m, start), position(m, end)};
   for (unsigned i = 0; i < 2; i++)
      ends[i] = nir_fdiv(b, nir_trim_vector(b, ends[i], 2), nir_channel(b, ends[i], 3));

   return nir_fmax_abs_vec_comp(b, nir_fmul(b, nir_fsub(b, ends[1], ends[0]), pixel_scale(b)));
}

/* An offset comes after clipping, so it must not take a vertex out of the view volume. */
static nir_def *
offset_depth(struct maker *m, nir_def *z, nir_def *w)
{
   nir_builder *b = &m->b;
   nir_def *near = m->key->clips_at_zero ? nir_imm_float(b, 0) : nir_fneg(b, w);
   nir_def *moved = nir_fadd(b, z, nir_fmul(b, m->depth_offset, w));
   return nir_bcsel(b, nir_iand(b, nir_fge(b, z, near), nir_fge(b, w, z)),
                    nir_fclamp(b, moved, near, w), moved);
}

static unsigned
vertex_for(const struct maker *m, gl_varying_slot location, unsigned vertex)
{
   return BITSET_TEST(m->key->flat_varyings, location) ? m->key->provoking : vertex;
}

/* A line is always a front face, so a back face's colours take the front's place. */
static void
choose_colors(struct maker *m, unsigned vertex)
{
   for (unsigned i = 0; i < 2; i++) {
      const gl_varying_slot front = VARYING_SLOT_COL0 + i, back = VARYING_SLOT_BFC0 + i;
      if (!m->inputs[front] || !m->inputs[back])
         continue;
      nir_push_if(&m->b, nir_inot(&m->b, m->is_front));
      nir_def *color = nir_load_deref(&m->b, input(m, back, vertex_for(m, front, vertex)));
      const unsigned channels = glsl_get_vector_elements(m->outputs[front]->type);
      nir_store_var(&m->b, m->outputs[front], nir_resize_vector(&m->b, color, channels), ~0);
      nir_pop_if(&m->b, NULL);
   }
}

/* `shift` and `measures`, in pixels, are for lines. Either may be NULL. */
static void
emit_vertex(struct maker *m, unsigned vertex, nir_def *shift, nir_def *measures)
{
   nir_builder *b = &m->b;
   for (unsigned location = 0; location < VARYING_SLOT_MAX; location++) {
      if (m->outputs[location])
         nir_copy_deref(b, nir_build_deref_var(b, m->outputs[location]),
                        input(m, location, vertex_for(m, location, vertex)));
   }
   if (m->key->two_sided)
      choose_colors(m, vertex);

   nir_def *place = position(m, vertex), *w = nir_channel(b, place, 3);
   if (m->depth_offset)
      place = nir_vector_insert_imm(b, place, offset_depth(m, nir_channel(b, place, 2), w), 2);
   if (shift) {
      shift = nir_fmul(b, nir_fdiv(b, shift, pixel_scale(b)), w);
      place = nir_fadd(b, place, nir_pad_vector_imm_int(b, shift, 0, 4));
   }
   if ((m->depth_offset || shift) && m->outputs[VARYING_SLOT_POS])
      nir_store_var(b, m->outputs[VARYING_SLOT_POS], place, ~0);

   /* The fragment shader divides by w again, which makes these linear on the screen. */
   if (m->line)
      nir_store_var(b, m->line, nir_fmul(b, measures, w), ~0);
   if (m->primitive_id)
      nir_store_var(b, m->primitive_id, nir_load_primitive_id(b), ~0);
   nir_emit_vertex(b);
}

static nir_def *
measures(struct maker *m, nir_def *along, float side)
{
   nir_builder *b = &m->b;
   nir_def *reach = mydrv_load_sysval(b, raster.line_reach);
   return nir_vec4(b, along, nir_imm_float(b, 1), nir_fmul_imm(b, reach, side), reach);
}

/* The corners move in clip space, so the host can clip a line that passes behind the eye. */
static void
emit_wide_line(struct maker *m, unsigned start, unsigned end, nir_def *length)
{
   nir_builder *b = &m->b;
   nir_def *from = position(m, start), *to = position(m, end), *zero = nir_imm_float(b, 0);
   nir_def *way = nir_fsub(b, nir_fmul(b, nir_trim_vector(b, to, 2), nir_channel(b, from, 3)),
                           nir_fmul(b, nir_trim_vector(b, from, 2), nir_channel(b, to, 3)));
   way = nir_fmul(b, way, pixel_scale(b));
   nir_def *major = nir_fmax_abs_vec_comp(b, way);
   nir_push_if(b, nir_fgt_imm(b, major, 0));
   way = nir_fdiv(b, way, major);

   nir_def *x = nir_channel(b, way, 0), *y = nir_channel(b, way, 1);
   const bool aliased = m->key->line_shape == MYDRV_LINE_PARALLELOGRAM;
   const float lead = aliased ? -MYDRV_LINE_LEAD : 0;
   nir_def *across = aliased ? nir_bcsel(b, nir_fge(b, nir_fabs(b, x), nir_fabs(b, y)),
                                         nir_imm_vec2(b, 0, 1), nir_imm_vec2(b, 1, 0))
                             : nir_fast_normalize(b, nir_vec2(b, nir_fneg(b, y), x));
   across = nir_fmul(b, across, mydrv_load_sysval(b, raster.line_reach));

   for (unsigned corner = 0; corner < 4; corner++) {
      const float side = corner % 2 ? 1 : -1;
      emit_vertex(m, corner < 2 ? start : end,
                  nir_fadd(b, nir_fmul_imm(b, across, side), nir_fmul_imm(b, way, lead)),
                  measures(m, nir_fadd_imm(b, corner < 2 ? zero : length, lead), side));
   }
   nir_pop_if(b, NULL);
}

static void
emit_edge(struct maker *m, unsigned start, unsigned end)
{
   nir_builder *b = &m->b;
   nir_def *flag = m->key->obeys_edge_flags ? nir_load_deref(b, input(m, VARYING_SLOT_EDGE, start))
                                            : nir_imm_float(b, 1);

   nir_push_if(b, nir_fneu_imm(b, nir_channel(b, flag, 0), 0));
   if (m->key->line_shape) {
      emit_wide_line(m, start, end, pixels_between(m, start, end));
   } else {
      emit_vertex(m, start, NULL, m->line ? measures(m, nir_imm_float(b, 0), 0) : NULL);
      if (m->key->mode == PIPE_POLYGON_MODE_LINE)
         emit_vertex(m, end, NULL, m->line ? measures(m, pixels_between(m, start, end), 0) : NULL);
   }
   nir_end_primitive(b);
   nir_pop_if(b, NULL);
}

static void
emit_polygon(struct maker *m)
{
   nir_builder *b = &m->b;
   const struct mydrv_primitive_key *key = m->key;
   const bool whole = key->input == MESA_PRIM_TRIANGLES;
   const unsigned c = FIRST_CORNER;

   nir_def *both =
      whole ? plane(m, 0, 1, 2) : nir_fadd(b, plane(m, c, c + 1, c + 2), plane(m, c, c + 2, c + 3));
   m->is_front = nir_fgt_imm(
      b, nir_fmul_imm(b, nir_channel(b, both, 3), key->front_is_counterclockwise ? 1 : -1), 0);
   if (key->offsets_depth)
      m->depth_offset = depth_offset(m, both);

   nir_push_if(b, nir_bcsel(b, m->is_front, nir_imm_bool(b, key->faces & PIPE_FACE_FRONT),
                            nir_imm_bool(b, key->faces & PIPE_FACE_BACK)));
   for (unsigned i = 0; i < (whole ? 3 : 1); i++) {
      if (key->mode == PIPE_POLYGON_MODE_FILL)
         emit_vertex(m, i, NULL, NULL);
      else
         emit_edge(m, i, (i + 1) % 3);
   }
   nir_pop_if(b, NULL);
}

static void
declare_varyings(struct maker *m, nir_shader *previous)
{
   nir_shader *nir = m->b.shader;
   nir_foreach_shader_out_variable(model, previous) {
      const gl_varying_slot location = model->data.location;
      m->inputs[location] =
         mydrv_declare_like(nir, nir_var_shader_in, model, nir->info.gs.vertices_in);
      if (location != VARYING_SLOT_EDGE)
         m->outputs[location] = mydrv_declare_like(nir, nir_var_shader_out, model, 0);
   }

   nir->num_inputs = nir->num_outputs = previous->num_outputs;
   nir->info.clip_distance_array_size = previous->info.clip_distance_array_size;
   nir->info.cull_distance_array_size = previous->info.cull_distance_array_size;
   if (m->key->line_location)
      m->line = nir_create_variable_with_location(nir, nir_var_shader_out, m->key->line_location,
                                                  glsl_vec4_type());
   if (m->key->numbers_primitives)
      m->primitive_id = nir_create_variable_with_location(
         nir, nir_var_shader_out, VARYING_SLOT_PRIMITIVE_ID, glsl_int_type());
}

nir_shader *
mydrv_make_raster_gs(nir_shader *previous, const struct mydrv_primitive_key *key)
{
   static const enum mesa_prim outputs[] = {
      [PIPE_POLYGON_MODE_FILL] = MESA_PRIM_TRIANGLE_STRIP,
      [PIPE_POLYGON_MODE_LINE] = MESA_PRIM_LINE_STRIP,
      [PIPE_POLYGON_MODE_POINT] = MESA_PRIM_POINTS,
   };
   struct maker m = {
      .b = nir_builder_init_simple_shader(MESA_SHADER_GEOMETRY, previous->options, "primitives"),
      .key = key,
   };
   nir_shader *nir = m.b.shader;
   nir->info.gs.input_primitive = key->input;
   nir->info.gs.vertices_in = mesa_vertices_per_prim(key->input);
   nir->info.gs.output_primitive = key->line_shape ? MESA_PRIM_TRIANGLE_STRIP : outputs[key->mode];
   nir->info.gs.vertices_out = !key->line_shape ? 6 : key->input == MESA_PRIM_TRIANGLES ? 12 : 4;
   nir->info.gs.invocations = nir->info.gs.active_stream_mask = 1;
   declare_varyings(&m, previous);

   if (key->input == MESA_PRIM_LINES)
      emit_edge(&m, 0, 1);
   else
      emit_polygon(&m);

   NIR_PASS(_, nir, nir_split_var_copies);
   NIR_PASS(_, nir, nir_lower_var_copies);
   return nir;
}
