/* SPDX-License-Identifier: MIT */
#include "texture/sampler.h"

#include <math.h>
#include <string.h>

#include "base/compare.h"
#include "base/registers.h"
#include "texture/cube.h"
#include "util/u_math.h"

#define WORD(n, field) FIELD(words[n], SQ_IMG_SAMP_WORD##n, field)
#define WRAP(name)     V_008F30_SQ_TEX_##name

/* Texel coordinates and levels have eight bits of fraction. */
#define FRACTIONS 256.0f

struct sampler
sampler_from(const uint32_t words[4])
{
   for (unsigned i = 0; i < 4; i++)
      reg_check_fields(mmSQ_IMG_SAMP_WORD0 + 4 * i, words[i]);
   ONLY(words[0], SQ_IMG_SAMP_WORD0, FORCE_DEGAMMA, 0);
   ONLY(words[2], SQ_IMG_SAMP_WORD2, Z_FILTER, 0);
#if IS_GFX10
   ONLY(words[0], SQ_IMG_SAMP_WORD0, SKIP_DEGAMMA, 0);
#else
   ONLY(words[3], SQ_IMG_SAMP_WORD3, SKIP_DEGAMMA, 0);
#endif

   return (struct sampler){
      .wraps = {WORD(0, CLAMP_X), WORD(0, CLAMP_Y), WORD(0, CLAMP_Z)},
      .compare_function = WORD(0, DEPTH_COMPARE_FUNC),
      .unnormalized = WORD(0, FORCE_UNNORMALIZED),
      .truncates = WORD(0, TRUNC_COORD),
      .seamless = !WORD(0, DISABLE_CUBE_WRAP),
      .min_lod = WORD(1, MIN_LOD) / FRACTIONS,
      .max_lod = WORD(1, MAX_LOD) / FRACTIONS,
      .bias = util_sign_extend(WORD(2, LOD_BIAS), 14) / FRACTIONS,
      .linear_magnify = WORD(2, XY_MAG_FILTER) & V_008F38_SQ_TEX_XY_FILTER_BILINEAR,
      .linear_minify = WORD(2, XY_MIN_FILTER) & V_008F38_SQ_TEX_XY_FILTER_BILINEAR,
      .reduction = WORD(0, FILTER_MODE),
      .max_probes = WORD(2, XY_MIN_FILTER) & V_008F38_SQ_TEX_XY_FILTER_ANISO_POINT
                       ? 1 << WORD(0, MAX_ANISO_RATIO)
                       : 1,
      .mip_filter = WORD(2, MIP_FILTER),
      .border_type = WORD(3, BORDER_COLOR_TYPE),
      .border_index = WORD(3, BORDER_COLOR_PTR),
   };
}

float
sampler_lod(const struct sampler *sampler, const struct image *image, const float slopes[2][3],
            struct probes *probes)
{
   int size[3];
   float squares[2] = {0};
   image_size(image, image->base_level, size);
   for (unsigned i = 0; i < 2; i++) {
      for (unsigned axis = 0; axis < image->dimensions; axis++) {
         const float texels = slopes[i][axis] * (sampler->unnormalized ? 1 : size[axis]);
         squares[i] += texels * texels;
      }
   }

   const unsigned longer = squares[1] > squares[0];
   probes->count = 1;
   if (sampler->max_probes > 1 && image->last_level > image->base_level && !image->is_cube &&
       squares[longer] > 1 && isfinite(squares[longer])) {
      const float ratio = sqrtf(squares[longer] / MAX2(squares[!longer], 1));
      probes->count = (unsigned)MIN2(ceilf(ratio - 1 / FRACTIONS), sampler->max_probes);
      memcpy(probes->axis, slopes[longer], sizeof(probes->axis));
   }
   return 0.5f * log2f(squares[longer] / (float)(probes->count * probes->count));
}

static float
biased_lod(const struct sampler *sampler, float lod)
{
   return rintf(CLAMP(lod + sampler->bias, sampler->min_lod, sampler->max_lod) * FRACTIONS) /
          FRACTIONS;
}

float
sampler_clamp_lod(const struct sampler *sampler, const struct image *image, float lod)
{
   const float lowest = MAX2(image->min_lod - image->base_level, 0);
   const float level =
      CLAMP(biased_lod(sampler, lod), lowest, (float)image->last_level - image->base_level);
   if (sampler->mip_filter == V_008F38_SQ_TEX_MIP_FILTER_NONE)
      return 0;
   return sampler->mip_filter == V_008F38_SQ_TEX_MIP_FILTER_LINEAR ? level : ceilf(level - 0.5f);
}

static void
read_border(const struct sampler *sampler, const struct image *image, uint32_t channels[4])
{
   static const uint8_t orders[8][4] = {{0, 1, 2, 3}, {0, 3, 1, 2}, {3, 2, 1, 0},
                                        {3, 0, 1, 2}, {2, 1, 0, 3}, {1, 0, 3, 2}};
   const uint32_t one = format_one(&image->format);
   uint32_t color[4] = {0};

   if (sampler->border_type == V_008F3C_SQ_TEX_BORDER_COLOR_REGISTER) {
      const uint64_t table = image->unit == UNIT_COMPUTE
                                ? reg_address(mmTA_CS_BC_BASE_ADDR, mmTA_CS_BC_BASE_ADDR_HI)
                                : reg_address(mmTA_BC_BASE_ADDR, mmTA_BC_BASE_ADDR_HI);
      memcpy(color, memory_read(table + 16 * sampler->border_index, 16, image->unit, image->cache),
             sizeof(color));
   } else if (sampler->border_type == V_008F3C_SQ_TEX_BORDER_COLOR_OPAQUE_WHITE) {
      color[0] = color[1] = color[2] = color[3] = one;
   } else if (sampler->border_type == V_008F3C_SQ_TEX_BORDER_COLOR_OPAQUE_BLACK) {
      color[3] = one;
   }

   for (unsigned i = 0; i < 4; i++) {
      const unsigned width = image->format.widths[i] ? image->format.widths[i] : 32;
      const uint32_t value = color[orders[image->border_order][i]];
      if (image->format.number == NUMBER_UINT)
         channels[i] = MIN2(value, u_uintN_max(width));
      else if (image->format.number == NUMBER_SINT)
         channels[i] = CLAMP((int32_t)value, u_intN_min(width), u_intN_max(width));
      else
         channels[i] = fui(format_clamp(&image->format, uif(value)));
   }
}

/* The result is outside the image where the border is meant. */
static int
wrap(unsigned mode, int at, int size)
{
   if (at >= 0 && at < size)
      return at;

   switch (mode) {
   case WRAP(WRAP):
      return (at % size + size) % size;
   case WRAP(MIRROR):
      at = (at < 0 ? ~at : at) % (2 * size);
      return at < size ? at : 2 * size - 1 - at;
   case WRAP(CLAMP_LAST_TEXEL):
      return CLAMP(at, 0, size - 1);
   case WRAP(MIRROR_ONCE_LAST_TEXEL):
      return MIN2(at < 0 ? ~at : at, size - 1);
   default:
      return at;
   }
}

/* The texels along one axis: the first, and the weight of the one after it. */
struct span {
   int first;
   float fraction;
};

static struct span
find_span(const struct sampler *sampler, unsigned mode, float at, int offset, int size, bool linear)
{
   const bool half = mode == WRAP(CLAMP_HALF_BORDER) || mode == WRAP(MIRROR_ONCE_HALF_BORDER);
   double texels = (sampler->unnormalized ? at : at * size) + (double)offset;
   texels = isnan(texels) ? 0 : CLAMP(texels, -0x1p30, 0x1p30);
   if (mode == WRAP(MIRROR_ONCE_HALF_BORDER) || mode == WRAP(MIRROR_ONCE_BORDER))
      texels = fabs(texels);
   if (half)
      texels = CLAMP(texels, 0, linear ? size : size - 0.5);
   if (linear || !sampler->truncates)
      texels = rint((texels - (linear ? 0.5 : 0)) * FRACTIONS) / FRACTIONS;

   const double first = floor(texels);
   return (struct span){(int)first, linear ? (float)(texels - first) : 0};
}

struct footprint {
   const struct sampler *sampler;
   struct image *image;
   const struct lookup *lookup;
   unsigned level;
   int size[3];
   bool crosses_edges;
   unsigned wraps[3];
   struct span spans[3];
};

static void
find_footprint(struct footprint *f, unsigned level, bool linear)
{
   f->level = f->image->base_level + level;
   f->crosses_edges = f->image->is_cube && f->sampler->seamless && linear;
   image_size(f->image, f->level, f->size);

   for (unsigned axis = 0; axis < f->image->dimensions; axis++) {
      f->wraps[axis] = f->image->is_cube && f->sampler->seamless ? WRAP(CLAMP_LAST_TEXEL)
                                                                 : f->sampler->wraps[axis];
      f->spans[axis] = find_span(f->sampler, f->wraps[axis], f->lookup->at[axis],
                                 f->lookup->offset[axis], f->size[axis], linear);
   }
}

static void
read_compared(const struct footprint *f, const struct texel *texel, bool is_border,
              uint32_t channels[4])
{
   if (is_border)
      read_border(f->sampler, f->image, channels);
   else
      image_read(f->image, texel, channels);

   if (f->lookup->compares) {
      const float reference = format_clamp(&f->image->format, f->lookup->reference);
      channels[0] = fui(compare(f->sampler->compare_function, reference, uif(channels[0])));
   }
}

static void
read_on_cube(const struct footprint *f, int x, int y, uint32_t channels[4])
{
   unsigned face = f->lookup->face;
   if (x < 0 || y < 0 || x >= f->size[0] || y >= f->size[0])
      cube_cross_edge(f->size[0], &face, &x, &y);
   const unsigned slice = MIN2(f->lookup->slice + face, f->image->last_layer);
   read_compared(f, &(struct texel){x, y, slice, f->level}, false, channels);
}

/* Three faces meet at a corner, so the fourth texel there is the mean of theirs. */
static void
read_across_edges(const struct footprint *f, int x, int y, uint32_t channels[4])
{
   const int inner_x = CLAMP(x, 0, f->size[0] - 1), inner_y = CLAMP(y, 0, f->size[0] - 1);
   if (inner_x == x || inner_y == y || format_is_integer(&f->image->format)) {
      read_on_cube(f, x, y, channels);
      return;
   }

   uint32_t a[4], b[4], c[4];
   read_on_cube(f, inner_x, inner_y, a);
   read_on_cube(f, x, inner_y, b);
   read_on_cube(f, inner_x, y, c);
   for (unsigned i = 0; i < 4; i++)
      channels[i] = fui((uif(a[i]) + uif(b[i]) + uif(c[i])) / 3);
}

/* Each bit of `corner` steps along one axis. */
static void
read_corner(const struct footprint *f, unsigned corner, uint32_t channels[4])
{
   int at[3] = {0, 0, MIN2(f->lookup->slice + f->lookup->face, f->image->last_layer)};
   bool is_border = false;
   for (unsigned axis = 0; axis < f->image->dimensions; axis++) {
      at[axis] = f->spans[axis].first + (corner >> axis & 1);
      if (!f->crosses_edges)
         at[axis] = wrap(f->wraps[axis], at[axis], f->size[axis]);
      is_border |= at[axis] < 0 || at[axis] >= f->size[axis];
   }

   if (f->crosses_edges)
      read_across_edges(f, at[0], at[1], channels);
   else
      read_compared(f, &(struct texel){at[0], at[1], at[2], f->level}, is_border, channels);
}

static void
reduce(const struct sampler *sampler, float weight, const uint32_t channels[4], float sum[4])
{
   for (unsigned i = 0; i < 4; i++) {
      if (sampler->reduction == V_008F30_SQ_IMG_FILTER_MODE_BLEND)
         sum[i] += weight * uif(channels[i]);
      else if (sampler->reduction == V_008F30_SQ_IMG_FILTER_MODE_MIN)
         sum[i] = fminf(sum[i], uif(channels[i]));
      else
         sum[i] = fmaxf(sum[i], uif(channels[i]));
   }
}

static void
accumulate(const struct footprint *f, float level_weight, float sum[4])
{
   for (unsigned corner = 0; corner < 1u << f->image->dimensions; corner++) {
      float weight = level_weight;
      for (unsigned axis = 0; axis < f->image->dimensions; axis++)
         weight *= corner >> axis & 1 ? f->spans[axis].fraction : 1 - f->spans[axis].fraction;
      if (weight == 0)
         continue;

      uint32_t channels[4];
      read_corner(f, corner, channels);
      reduce(f->sampler, weight, channels, sum);
   }
}

void
sampler_sample(const struct sampler *sampler, struct image *image, const struct lookup *lookup,
               uint32_t result[4])
{
   struct lookup probe = *lookup;
   struct footprint footprint = {sampler, image, &probe};
   const bool is_integer = format_is_integer(&image->format);
   const bool minifies = biased_lod(sampler, lookup->lod) > 0;
   const bool linear = !is_integer && (minifies ? sampler->linear_minify : sampler->linear_magnify);
   const float lod = sampler_clamp_lod(sampler, image, lookup->lod);
   const unsigned level = (unsigned)lod;
   const float fraction = is_integer ? 0 : lod - level;
   const unsigned count = is_integer ? 1 : MAX2(lookup->probes.count, 1);

   if (!linear && fraction == 0 && count == 1) {
      find_footprint(&footprint, level, linear);
      read_corner(&footprint, 0, result);
   } else {
      const float nothing = sampler->reduction == V_008F30_SQ_IMG_FILTER_MODE_BLEND ? 0 : NAN;
      float sum[4] = {nothing, nothing, nothing, nothing};
      for (unsigned i = 0; i < count; i++) {
         for (unsigned axis = 0; count > 1 && axis < image->dimensions; axis++)
            probe.at[axis] =
               lookup->at[axis] + lookup->probes.axis[axis] * ((i + 0.5f) / count - 0.5f);
         for (unsigned step = 0; step <= (fraction > 0); step++) {
            find_footprint(&footprint, level + step, linear);
            accumulate(&footprint, (step ? fraction : 1 - fraction) / count, sum);
         }
      }
      memcpy(result, sum, sizeof(sum));
   }
   format_select(&image->format, image->selects, result);
}

void
sampler_gather(const struct sampler *sampler, struct image *image, const struct lookup *lookup,
               unsigned component, uint32_t result[4])
{
   static const unsigned corners[4] = {2, 3, 1, 0};
   struct footprint footprint = {sampler, image, lookup};
   find_footprint(&footprint, (unsigned)sampler_clamp_lod(sampler, image, lookup->lod), true);

   for (unsigned i = 0; i < 4; i++) {
      uint32_t channels[4];
      read_corner(&footprint, corners[i], channels);
      format_select(&image->format, image->selects, channels);
      result[i] = channels[component];
   }
}
