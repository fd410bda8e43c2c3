/* SPDX-License-Identifier: MIT */
#include "primitive/setup.h"

#include <math.h>

#include "base/counters.h"
#include "base/registers.h"
#include "primitive/attributes.h"
#include "primitive/clip.h"
#include "primitive/outline.h"
#include "util/u_math.h"

/* The channels of the second position export. */
enum { MISC_POINT_SIZE, MISC_EDGE_FLAG, MISC_LAYER_AND_VIEWPORT };

struct setup {
   const struct exports *exports;
   const struct assembled *assembled;
   struct primitive primitive;
   struct corner corners[MAX_CORNERS];
   struct window_vertex vertices[MAX_CORNERS];
   unsigned count;
};

void
setup_check_exports(const struct exports *exports)
{
   unsigned announced = 0;
   for (unsigned i = 0; i < 4; i++)
      announced |= (bits(reg_read(mmSPI_SHADER_POS_FORMAT), 4 * i, 4) != 0) << i;
   const unsigned used = 1 + REG(PA_CL_VS_OUT_CNTL, VS_OUT_MISC_VEC_ENA) +
                         REG(PA_CL_VS_OUT_CNTL, VS_OUT_CCDIST0_VEC_ENA) +
                         REG(PA_CL_VS_OUT_CNTL, VS_OUT_CCDIST1_VEC_ENA);
   const unsigned positions = bits(exports->written, TARGET_POSITION, 4);
   const unsigned parameters = util_last_bit(exports->written >> TARGET_PARAMETER);

   if (!exports->done || positions != announced || used > util_bitcount(positions)) {
      stop(RULE_HANG,
           "the vertex shader exports positions %#x%s, SPI_SHADER_POS_FORMAT announces %#x, and "
           "PA_CL_VS_OUT_CNTL uses %u",
           positions, exports->done ? "" : " and none is marked done", announced, used);
   }
   if (parameters > REG(SPI_VS_OUT_CONFIG, VS_EXPORT_COUNT) + 1)
      stop(RULE_OUTSIDE, "the vertex shader exports %u parameters, beyond VS_EXPORT_COUNT",
           parameters);
}

static uint32_t
misc(const struct setup *setup, unsigned channel, unsigned lane)
{
   if (!REG(PA_CL_VS_OUT_CNTL, VS_OUT_MISC_VEC_ENA))
      stop(RULE_UNSET, "PA_CL_VS_OUT_CNTL uses a vertex's value without VS_OUT_MISC_VEC_ENA");
   return setup->exports->data[TARGET_POSITION + 1][channel][lane];
}

static struct corner
read_corner(const struct setup *setup, unsigned index)
{
   const unsigned lane = setup->assembled->vertices[index];
   const uint32_t(*positions)[4][LANES] = &setup->exports->data[TARGET_POSITION];
   const bool has_distances[2] = {REG(PA_CL_VS_OUT_CNTL, VS_OUT_CCDIST0_VEC_ENA),
                                  REG(PA_CL_VS_OUT_CNTL, VS_OUT_CCDIST1_VEC_ENA)};
   struct corner corner = {
      .i = index == 1,
      .j = index == 2,
      .starts_edge =
         (setup->assembled->edges >> index & 1) &&
         (!REG(PA_CL_VS_OUT_CNTL, USE_VTX_EDGE_FLAG) || (misc(setup, MISC_EDGE_FLAG, lane) & 1)),
   };
   for (unsigned i = 0; i < 4; i++)
      corner.position[i] = uif(positions[0][i][lane]);

   unsigned next = 1 + REG(PA_CL_VS_OUT_CNTL, VS_OUT_MISC_VEC_ENA);
   for (unsigned half = 0; half < 2; next += has_distances[half++]) {
      for (unsigned i = 0; has_distances[half] && i < 4; i++)
         corner.distances[4 * half + i] = uif(positions[next][i][lane]);
   }
   return corner;
}

static double
original_w(const struct setup *setup, unsigned index)
{
   const struct assembled *assembled = setup->assembled;
   return uif(
      setup->exports->data[TARGET_POSITION][3][assembled->vertices[index % assembled->count]]);
}

static struct window_vertex
project(const struct setup *setup, const struct corner *corner)
{
   const uint32_t control = reg_read(mmPA_CL_VTE_CNTL);
   const unsigned viewport = mmPA_CL_VPORT_XSCALE + 24 * setup->primitive.viewport;
   const double w = corner->position[3];
   const double inverse_w = FIELD(control, PA_CL_VTE_CNTL, VTX_W0_FMT) ? 1 / w : w;

   float at[3];
   for (unsigned axis = 0; axis < 3; axis++) {
      const bool is_divided = axis < 2 ? FIELD(control, PA_CL_VTE_CNTL, VTX_XY_FMT)
                                       : FIELD(control, PA_CL_VTE_CNTL, VTX_Z_FMT);
      double value = corner->position[axis] * (is_divided ? 1 : inverse_w);
      value *= control >> 2 * axis & 1 ? uif(reg_read(viewport + 8 * axis)) : 1;
      value += control >> 2 * axis & 2 ? uif(reg_read(viewport + 8 * axis + 4)) : 0;
      at[axis] = (float)value;
   }

   const double centring = REG(PA_SU_VTX_CNTL, PIX_CENTER) ? 0 : 0.5;
   return (struct window_vertex){
      .x = snap(at[0] + centring),
      .y = snap(at[1] + centring),
      .z = at[2],
      .inverse_w = inverse_w,
      .i = corner->i,
      .j = corner->j,
      .linear_i = corner->i * original_w(setup, 1) / w,
      .linear_j = corner->j * original_w(setup, 2) / w,
   };
}

static void
setup_point(struct setup *setup, unsigned corner)
{
   double radius[2] = {REG(PA_SU_POINT_SIZE, WIDTH) / 16.0, REG(PA_SU_POINT_SIZE, HEIGHT) / 16.0};
   if (REG(PA_CL_VS_OUT_CNTL, USE_VTX_POINT_SIZE)) {
      const unsigned nearest =
         setup->corners[corner].i > 0.5 ? 1 : 2 * (setup->corners[corner].j > 0.5);
      const float size = uif(misc(setup, MISC_POINT_SIZE, setup->assembled->vertices[nearest]));
      radius[0] = radius[1] = CLAMP(size / 2.0, REG(PA_SU_POINT_MINMAX, MIN_SIZE) / 16.0,
                                    REG(PA_SU_POINT_MINMAX, MAX_SIZE) / 16.0);
   }
   draw_point(&setup->primitive, &setup->vertices[corner], radius, setup->assembled->count == 1);
}

static double
twice_area(const struct window_vertex *v, unsigned second)
{
   const struct window_vertex *b = &v[second], *c = &v[second + 1];
   return (b->x - v->x) * (c->y - v->y) - (c->x - v->x) * (b->y - v->y);
}

/* The slope is taken from the triangle of the fan that starts at `second`. */
static void
offset_depth(struct setup *setup, unsigned second)
{
   struct primitive *primitive = &setup->primitive;
   struct window_vertex *v = setup->vertices;
   const unsigned scale =
      primitive->is_back ? mmPA_SU_POLY_OFFSET_BACK_SCALE : mmPA_SU_POLY_OFFSET_FRONT_SCALE;
   int exponent =
      util_sign_extend(REG(PA_SU_POLY_OFFSET_DB_FMT_CNTL, POLY_OFFSET_NEG_NUM_DB_BITS), 8);
   if (REG(PA_SU_POLY_OFFSET_DB_FMT_CNTL, POLY_OFFSET_DB_IS_FLOAT_FMT))
      exponent += ilogb(MAX4(fabs(v[0].z), fabs(v[second].z), fabs(v[second + 1].z), 0x1p-126));

   find_planes(primitive, &v[0], &v[second], &v[second + 1]);
   const double slope = MAX2(fabs(primitive->z.along_x), fabs(primitive->z.along_y));
   const double limit = uif(reg_read(mmPA_SU_POLY_OFFSET_CLAMP));
   double offset = slope * uif(reg_read(scale)) / 16 + ldexp(uif(reg_read(scale + 4)), exponent);
   offset = limit > 0 ? MIN2(offset, limit) : limit < 0 ? MAX2(offset, limit) : offset;

   for (unsigned i = 0; i < setup->count; i++)
      v[i].z += offset;
}

static bool
restarts_stipple(const struct setup *setup)
{
   enum { RESET_FOR_EACH_LINE = 1 };
   return setup->assembled->starts_run ||
          REG(PA_SC_LINE_STIPPLE, AUTO_RESET_CNTL) == RESET_FOR_EACH_LINE;
}

static void
setup_polygon(struct setup *setup)
{
   struct primitive *primitive = &setup->primitive;
   const struct window_vertex *v = setup->vertices;
   unsigned largest = 1;
   for (unsigned i = 2; i + 1 < setup->count; i++)
      largest = fabs(twice_area(v, i)) > fabs(twice_area(v, largest)) ? i : largest;

   const double area = twice_area(v, largest);
   const bool back = primitive->is_back = (area > 0) != REG(PA_SU_SC_MODE_CNTL, FACE);
   if (back ? REG(PA_SU_SC_MODE_CNTL, CULL_BACK) : REG(PA_SU_SC_MODE_CNTL, CULL_FRONT))
      return;
   if (area != 0 && (back ? REG(PA_SU_SC_MODE_CNTL, POLY_OFFSET_BACK_ENABLE)
                          : REG(PA_SU_SC_MODE_CNTL, POLY_OFFSET_FRONT_ENABLE)))
      offset_depth(setup, largest);

   const unsigned fill = !REG(PA_SU_SC_MODE_CNTL, POLY_MODE) ? V_028814_X_DRAW_TRIANGLES
                         : back ? REG(PA_SU_SC_MODE_CNTL, POLYMODE_BACK_PTYPE)
                                : REG(PA_SU_SC_MODE_CNTL, POLYMODE_FRONT_PTYPE);
   for (unsigned i = 0; i < setup->count; i++) {
      if (fill == V_028814_X_DRAW_TRIANGLES && i >= 2)
         draw_triangle(primitive, &v[0], &v[i - 1], &v[i]);
      else if (fill == V_028814_X_DRAW_LINES && setup->corners[i].starts_edge)
         draw_line(primitive, &v[i], &v[(i + 1) % setup->count], i == 0 && restarts_stipple(setup));
      else if (fill == V_028814_X_DRAW_POINTS && setup->corners[i].starts_edge)
         setup_point(setup, i);
   }
}

void
setup_primitive(const struct exports *exports, const struct assembled *assembled)
{
   static struct setup setup;
   const unsigned provoking =
      assembled->vertices[REG(PA_SU_SC_MODE_CNTL, PROVOKING_VTX_LAST) ? assembled->count - 1 : 0];
   if (REG(PA_CL_CLIP_CNTL, DX_RASTERIZATION_KILL))
      return;

   setup.exports = exports;
   setup.assembled = assembled;
   for (unsigned i = 0; i < assembled->count; i++)
      setup.corners[i] = read_corner(&setup, i);
   setup.count = assembled->is_rectangle ? 3 : clip(setup.corners, assembled->count);
   count_statistic(STAT_CLIPPER_INVOCATIONS, 1);
   count_statistic(STAT_CLIPPER_PRIMITIVES, setup.count > 0);
   if (!setup.count)
      return;

   struct primitive *primitive = &setup.primitive;
   primitive->is_back = false;
   primitive->layer = primitive->viewport = 0;
   if (REG(PA_CL_VS_OUT_CNTL, USE_VTX_RENDER_TARGET_INDX))
      primitive->layer = bits(misc(&setup, MISC_LAYER_AND_VIEWPORT, provoking), 0, 11);
   if (REG(PA_CL_VS_OUT_CNTL, USE_VTX_VIEWPORT_INDX))
      primitive->viewport = bits(misc(&setup, MISC_LAYER_AND_VIEWPORT, provoking), 16, 4);
   route_attributes(exports, assembled, provoking, primitive->attributes);
   for (unsigned i = 0; i < setup.count; i++)
      setup.vertices[i] = project(&setup, &setup.corners[i]);

   if (assembled->is_rectangle) {
      draw_rectangle(primitive, setup.vertices);
   } else if (assembled->count == 1) {
      setup_point(&setup, 0);
   } else if (assembled->count == 2) {
      draw_line(primitive, &setup.vertices[0], &setup.vertices[1], restarts_stipple(&setup));
   } else {
      setup_polygon(&setup);
   }
}
