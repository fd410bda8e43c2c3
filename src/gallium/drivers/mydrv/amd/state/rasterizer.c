/* SPDX-License-Identifier: MIT */

/* Primitive assembly, clipping and rasterization. */
#include "amd/state/groups.h"

#include "util/u_inlines.h"
#include "util/u_prim.h"

#define STIPPLE_RESTARTS_EACH_LINE 1
#define STIPPLE_RESTARTS_EACH_DRAW 2

static const uint8_t primitive_types[MESA_PRIM_COUNT] = {
   [MESA_PRIM_POINTS] = V_008958_DI_PT_POINTLIST,
   [MESA_PRIM_LINES] = V_008958_DI_PT_LINELIST,
   [MESA_PRIM_LINE_LOOP] = V_008958_DI_PT_LINELOOP,
   [MESA_PRIM_LINE_STRIP] = V_008958_DI_PT_LINESTRIP,
   [MESA_PRIM_TRIANGLES] = V_008958_DI_PT_TRILIST,
   [MESA_PRIM_TRIANGLE_STRIP] = V_008958_DI_PT_TRISTRIP,
   [MESA_PRIM_TRIANGLE_FAN] = V_008958_DI_PT_TRIFAN,
   [MESA_PRIM_QUADS] = V_008958_DI_PT_QUADLIST,
   [MESA_PRIM_QUAD_STRIP] = V_008958_DI_PT_QUADSTRIP,
   [MESA_PRIM_POLYGON] = V_008958_DI_PT_POLYGON,
   [MESA_PRIM_LINES_ADJACENCY] = V_008958_DI_PT_LINELIST_ADJ,
   [MESA_PRIM_LINE_STRIP_ADJACENCY] = V_008958_DI_PT_LINESTRIP_ADJ,
   [MESA_PRIM_TRIANGLES_ADJACENCY] = V_008958_DI_PT_TRILIST_ADJ,
   [MESA_PRIM_TRIANGLE_STRIP_ADJACENCY] = V_008958_DI_PT_TRISTRIP_ADJ,
   [MESA_PRIM_PATCHES] = V_008958_DI_PT_PATCH,
};

static const uint8_t fill_modes[] = {
   [PIPE_POLYGON_MODE_FILL] = V_028814_X_DRAW_TRIANGLES,
   [PIPE_POLYGON_MODE_LINE] = V_028814_X_DRAW_LINES,
   [PIPE_POLYGON_MODE_POINT] = V_028814_X_DRAW_POINTS,
};

/* The hardware takes half a width, in sixteenths of a pixel. */
static uint32_t
radius(float width)
{
   return CLAMP(width * 8, 0, UINT16_MAX);
}

static uint32_t
polygon_control(const struct mydrv_amd_generation *generation,
                const struct pipe_rasterizer_state *state)
{
   const bool cull_front = state->cull_face & PIPE_FACE_FRONT;
   const bool cull_back = state->cull_face & PIPE_FACE_BACK;
   const bool unfilled = (!cull_front && state->fill_front != PIPE_POLYGON_MODE_FILL) ||
                         (!cull_back && state->fill_back != PIPE_POLYGON_MODE_FILL);

   return S_028814_CULL_FRONT(cull_front) | S_028814_CULL_BACK(cull_back) |
          S_028814_FACE(!state->front_ccw) | S_028814_POLY_MODE(unfilled) |
          (unfilled ? generation->polygon_mode : 0) |
          S_028814_POLYMODE_FRONT_PTYPE(fill_modes[state->fill_front]) |
          S_028814_POLYMODE_BACK_PTYPE(fill_modes[state->fill_back]) |
          S_028814_POLY_OFFSET_FRONT_ENABLE(util_get_offset(state, state->fill_front)) |
          S_028814_POLY_OFFSET_BACK_ENABLE(util_get_offset(state, state->fill_back)) |
          S_028814_PROVOKING_VTX_LAST(!state->flatshade_first);
}

/* Which primitive owns a sample that lies exactly on an edge. */
static uint32_t
edge_rule(bool upside_down)
{
   const uint32_t either_way =
      S_028230_ER_TRI(10) | S_028230_ER_LINE_TB(10) | S_028230_ER_LINE_BT(10);
   return either_way | S_028230_ER_POINT(upside_down ? 5 : 6) |
          S_028230_ER_RECT(upside_down ? 9 : 10) | S_028230_ER_LINE_LR(upside_down ? 42 : 25) |
          S_028230_ER_LINE_RL(upside_down ? 42 : 37);
}

static void
add_point_registers(struct mydrv_amd_registers *registers,
                    const struct pipe_rasterizer_state *state)
{
   const uint32_t fixed = radius(state->point_size);
   const bool varies = state->point_size_per_vertex;

   mydrv_amd_add_register(registers, R_028A00_PA_SU_POINT_SIZE,
                          S_028A00_WIDTH(fixed) | S_028A00_HEIGHT(fixed));
   mydrv_amd_add_register(
      registers, R_028A04_PA_SU_POINT_MINMAX,
      S_028A04_MIN_SIZE(varies ? radius(util_get_min_point_size(state)) : fixed) |
         S_028A04_MAX_SIZE(varies ? radius(MYDRV_AMD_MAX_WIDTH) : fixed));

   /* A sprite's coordinate is (s, t, 0, 1). */
   mydrv_amd_add_register(
      registers, R_0286D4_SPI_INTERP_CONTROL_0,
      S_0286D4_FLAT_SHADE_ENA(1) |
         S_0286D4_PNT_SPRITE_ENA(state->point_quad_rasterization || state->point_smooth) |
         S_0286D4_PNT_SPRITE_TOP_1(state->sprite_coord_mode == PIPE_SPRITE_COORD_LOWER_LEFT) |
         S_0286D4_PNT_SPRITE_OVRD_X(V_0286D4_SPI_PNT_SPRITE_SEL_S) |
         S_0286D4_PNT_SPRITE_OVRD_Y(V_0286D4_SPI_PNT_SPRITE_SEL_T) |
         S_0286D4_PNT_SPRITE_OVRD_Z(V_0286D4_SPI_PNT_SPRITE_SEL_0) |
         S_0286D4_PNT_SPRITE_OVRD_W(V_0286D4_SPI_PNT_SPRITE_SEL_1));
}

static void *
create_rasterizer_state(struct pipe_context *context, const struct pipe_rasterizer_state *state)
{
   struct mydrv_amd_rasterizer *rasterizer = CALLOC_STRUCT(mydrv_amd_rasterizer);
   if (!rasterizer)
      return NULL;

   struct mydrv_amd_registers *registers = &rasterizer->registers;
   rasterizer->base = *state;
   add_point_registers(registers, state);
   mydrv_amd_add_register(registers, R_028A08_PA_SU_LINE_CNTL, radius(state->line_width));
   mydrv_amd_add_register(registers, R_028814_PA_SU_SC_MODE_CNTL,
                          polygon_control(mydrv_amd_device_of(context->screen)->generation, state));
   mydrv_amd_add_register(registers, R_028230_PA_SC_EDGERULE, edge_rule(state->bottom_edge_rule));
   mydrv_amd_add_register(registers, R_028810_PA_CL_CLIP_CNTL,
                          S_028810_DX_LINEAR_ATTR_CLIP_ENA(1) |
                             S_028810_DX_RASTERIZATION_KILL(state->rasterizer_discard) |
                             S_028810_DX_CLIP_SPACE_DEF(state->clip_halfz) |
                             S_028810_ZCLIP_NEAR_DISABLE(!state->depth_clip_near) |
                             S_028810_ZCLIP_FAR_DISABLE(!state->depth_clip_far));
   mydrv_amd_add_register(
      registers, R_028A48_PA_SC_MODE_CNTL_0,
      S_028A48_VPORT_SCISSOR_ENABLE(1) | S_028A48_ALTERNATE_RBS_PER_TILE(1) |
         S_028A48_LINE_STIPPLE_ENABLE(state->line_stipple_enable) |
         S_028A48_MSAA_ENABLE(state->multisample || state->line_smooth || state->poly_smooth));
   return rasterizer;
}

MYDRV_AMD_BINDER(rasterizer, MYDRV_AMD_NEW_RASTERIZER)

static void
set_polygon_stipple(struct pipe_context *context, const struct pipe_poly_stipple *stipple)
{
   mydrv_amd_state(context)->stipple = *stipple;
   mydrv_amd_state(context)->changed |= MYDRV_AMD_NEW_EXTRAS;
}

/* The state tracker has already compiled the planes into the shader. */
static void
set_clip_state(struct pipe_context *context, const struct pipe_clip_state *planes)
{
}

static enum mesa_prim
rasterized_mode(const struct mydrv_amd_state *state)
{
   const struct mydrv_amd_source *last = &mydrv_amd_last_vertex_shader(state)->source;
   return last->stage == MESA_SHADER_VERTEX ? state->mode : last->output_mode;
}

enum mesa_prim
mydrv_amd_rasterized_kind(const struct mydrv_amd_state *state)
{
   return u_reduced_prim(rasterized_mode(state));
}

bool
mydrv_amd_smooths_edges(const struct mydrv_amd_state *state)
{
   const struct pipe_rasterizer_state *rasterizer = &state->rasterizer->base;
   const enum mesa_prim kind = mydrv_amd_rasterized_kind(state);
   return state->samples == 1 && ((kind == MESA_PRIM_LINES && rasterizer->line_smooth) ||
                                  (kind == MESA_PRIM_TRIANGLES && rasterizer->poly_smooth));
}

/* A unit of offset has to be enlarged to be sure to change a fixed-point depth. */
static void
emit_depth_offset(struct mydrv_amd_batch *batch, const struct pipe_rasterizer_state *rasterizer,
                  enum pipe_format format)
{
   const struct util_format_channel_description *depth = util_format_description(format)->channel;
   const bool is_float = depth->type == UTIL_FORMAT_TYPE_FLOAT;
   const int bits = is_float ? FLT_MANT_DIG - 1 : depth->size;
   const uint32_t units = fui(rasterizer->offset_units * (is_float ? 1 : bits == 16 ? 4 : 2));
   const uint32_t slope = fui(rasterizer->offset_scale * 16);

   mydrv_amd_set(batch, R_028B78_PA_SU_POLY_OFFSET_DB_FMT_CNTL,
                 S_028B78_POLY_OFFSET_NEG_NUM_DB_BITS(-bits) |
                    S_028B78_POLY_OFFSET_DB_IS_FLOAT_FMT(is_float),
                 fui(rasterizer->offset_clamp), slope, units, slope, units);
}

bool
mydrv_amd_emit_rasterizer(struct mydrv_amd_state *state)
{
   const struct pipe_rasterizer_state *rasterizer = &state->rasterizer->base;
   const struct mydrv_amd_program *geometry = &state->geometry->program;
   const struct pipe_surface *depth = state->framebuffer.zsbuf;

   mydrv_amd_set_all(&state->batch, &state->rasterizer->registers);
   if (rasterizer->offset_point || rasterizer->offset_line || rasterizer->offset_tri)
      emit_depth_offset(&state->batch, rasterizer,
                        depth ? depth->texture->format : PIPE_FORMAT_Z24X8_UNORM);

   /* Clipping does nothing to a point, so each distance also culls. */
   const uint32_t distances = geometry->clip_distances & rasterizer->clip_plane_enable;
   mydrv_amd_set(&state->batch, R_02881C_PA_CL_VS_OUT_CNTL,
                 geometry->output_control | distances * S_02881C_CLIP_DIST_ENA_0(1) |
                    (distances | geometry->cull_distances) * S_02881C_CULL_DIST_ENA_0(1));
   return true;
}

bool
mydrv_amd_emit_primitive(struct mydrv_amd_state *state)
{
   const struct pipe_rasterizer_state *rasterizer = &state->rasterizer->base;
   struct mydrv_amd_batch *batch = &state->batch;
   const struct mydrv_amd_program *program = &state->geometry->program;
   const struct mydrv_amd_generation *generation = batch->device->generation;
   if (program->patch_control)
      mydrv_amd_set_indexed(batch, R_028B58_VGT_LS_HS_CONFIG, 2, program->patch_control);

   /* The chip can hang unless this is written with each new type. */
   if (state->changed & MYDRV_AMD_NEW_MODE)
      mydrv_amd_forget(batch, generation->grouping);
   mydrv_amd_set_indexed(batch, generation->grouping, generation->grouping_index,
                         program->grouping |
                            (rasterizer->line_stipple_enable ? generation->whole_draws : 0));
   mydrv_amd_set_indexed(batch, R_030908_VGT_PRIMITIVE_TYPE, generation->primitive_type_index,
                         primitive_types[state->mode]);

   if (rasterizer->line_stipple_enable) {
      const enum mesa_prim mode = rasterized_mode(state);
      const bool separate = mode == MESA_PRIM_LINES || mode == MESA_PRIM_LINES_ADJACENCY;
      mydrv_amd_set(batch, R_028A0C_PA_SC_LINE_STIPPLE,
                    S_028A0C_LINE_PATTERN(rasterizer->line_stipple_pattern) |
                       S_028A0C_REPEAT_COUNT(rasterizer->line_stipple_factor) |
                       S_028A0C_AUTO_RESET_CNTL(separate ? STIPPLE_RESTARTS_EACH_LINE
                                                         : STIPPLE_RESTARTS_EACH_DRAW));
   }
   return true;
}

void
mydrv_amd_init_rasterizer(struct pipe_context *context)
{
   context->create_rasterizer_state = create_rasterizer_state;
   context->bind_rasterizer_state = bind_rasterizer;
   context->set_polygon_stipple = set_polygon_stipple;
   context->set_clip_state = set_clip_state;
}
