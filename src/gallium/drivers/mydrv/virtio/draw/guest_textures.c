/* SPDX-License-Identifier: MIT */

/* Texture lookups for the shaders that run in the guest. A view's texels are read back once, and
 * again when its texture has changed.
 */
#include "util/u_resource.h"
#include "virtio/copy/copy.h"
#include "virtio/draw/guest.h"
#include "virtio/resource/buffer.h"
#include "virtio/state/views.h"

#define CUBE_FACES 6

/* One lookup. The coordinate that follows the filtered ones is the layer. */
struct lookup {
   const struct mydrv_sampler_view *view;
   const struct pipe_sampler_state *sampler;
   const int8_t *offset;
   unsigned dimensions;
   float at[3], reference;
   int layer;
   bool in_cube;
};

static unsigned
dimensions_of(enum pipe_texture_target target)
{
   return target == PIPE_TEXTURE_3D                                      ? 3
          : target == PIPE_TEXTURE_1D || target == PIPE_TEXTURE_1D_ARRAY ? 1
                                                                         : 2;
}

static int
level_count(const struct pipe_sampler_view *view)
{
   return (int)(view->u.tex.last_level - view->u.tex.first_level) + 1;
}

static struct pipe_box
level_box(const struct pipe_sampler_view *view, int level)
{
   struct pipe_box box = mydrv_whole_level(view->texture, view->u.tex.first_level + level);
   if (view->target != PIPE_TEXTURE_3D) {
      box.z = (int16_t)view->u.tex.first_layer;
      box.depth = (int16_t)(MIN2(view->u.tex.last_layer + 1, box.depth) - box.z);
   }
   return box;
}

static union pipe_color_union
unpack(enum pipe_format format, const uint8_t *block, unsigned x, unsigned y)
{
   const struct util_format_description *desc = util_format_description(format);
   union pipe_color_union texel = {0};
   if (util_format_has_depth(desc)) {
      util_format_unpack_z_float(format, texel.f, block, 1);
      texel.f[3] = 1;
   } else if (util_format_has_stencil(desc)) {
      util_format_unpack_s_8uint(format, (uint8_t *)texel.ui, block, 1);
   } else if (util_format_fetch_rgba_func(format)) {
      util_format_fetch_rgba_func(format)(&texel, block, x, y);
   }
   return texel;
}

/* Zeros outside the view. */
static union pipe_color_union
read_texel(const struct mydrv_sampler_view *view, int level, const int at[3])
{
   if (level < 0 || level >= level_count(&view->base))
      return (union pipe_color_union){0};
   const struct pipe_box box = level_box(&view->base, level);
   if (at[0] < 0 || at[0] >= box.width || at[1] < 0 || at[1] >= box.height || at[2] < 0 ||
       at[2] >= box.depth)
      return (union pipe_color_union){0};

   const struct util_format_block block = util_format_description(view->base.format)->block;
   const struct mydrv_pitch pitch = mydrv_tight_pitch(view->base.texture->format, &box);
   const size_t offset = at[2] * pitch.layer + (size_t)(at[1] / block.height) * pitch.row +
                         (size_t)(at[0] / block.width) * (block.bits / 8);
   return unpack(view->base.format, view->texels[level] + offset, at[0] % block.width,
                 at[1] % block.height);
}

static void
store(const struct pipe_sampler_view *view, union pipe_color_union texel, unsigned lane,
      float rgba[TGSI_NUM_CHANNELS][TGSI_QUAD_SIZE])
{
   union pipe_color_union swizzled = {0};
   if (view) {
      const uint8_t swizzle[] = {view->swizzle_r, view->swizzle_g, view->swizzle_b,
                                 view->swizzle_a};
      util_format_apply_color_swizzle(&swizzled, &texel, swizzle,
                                      util_format_is_pure_integer(view->format));
   }
   for (unsigned i = 0; i < TGSI_NUM_CHANNELS; i++)
      memcpy(&rgba[i][lane], &swizzled.ui[i], sizeof(float));
}

/* The texel that stands for number `i` of `size`, or -1 for the border. */
static int
wrap(enum pipe_tex_wrap mode, int i, int size)
{
   const int mirrored = i < 0 ? -1 - i : i;
   switch (mode) {
   case PIPE_TEX_WRAP_REPEAT:
      return (i % size + size) % size;
   case PIPE_TEX_WRAP_MIRROR_REPEAT:
      return mirrored / size % 2 ? size - 1 - mirrored % size : mirrored % size;
   case PIPE_TEX_WRAP_CLAMP_TO_BORDER:
      return i >= 0 && i < size ? i : -1;
   case PIPE_TEX_WRAP_MIRROR_CLAMP_TO_BORDER:
      return mirrored < size ? mirrored : -1;
   case PIPE_TEX_WRAP_MIRROR_CLAMP:
   case PIPE_TEX_WRAP_MIRROR_CLAMP_TO_EDGE:
      return MIN2(mirrored, size - 1);
   default:
      return CLAMP(i, 0, size - 1);
   }
}

/* Gallium's functions are masks of "less", "equal" and "greater". */
static union pipe_color_union
compare(const struct lookup *lookup, float depth)
{
   const float reference = util_format_is_unorm(lookup->view->base.format)
                              ? SATURATE(lookup->reference)
                              : lookup->reference;
   const unsigned relation = reference < depth   ? PIPE_FUNC_LESS
                             : reference > depth ? PIPE_FUNC_GREATER
                                                 : PIPE_FUNC_EQUAL;
   return (union pipe_color_union){
      .f = {lookup->sampler->compare_func & relation ? 1.0f : 0.0f, 0, 0, 1}};
}

/* Fills in the texels around the coordinate, and their weights. Returns how many there are. */
static unsigned
read_footprint(const struct lookup *lookup, int level, bool linear,
               union pipe_color_union texels[8], float weights[8])
{
   const struct pipe_sampler_state *sampler = lookup->sampler;
   const struct pipe_box box = level_box(&lookup->view->base, level);
   const int sizes[] = {box.width, box.height, box.depth};
   const enum pipe_tex_wrap modes[] = {sampler->wrap_s, sampler->wrap_t, sampler->wrap_r};
   const unsigned count = linear ? 1 << lookup->dimensions : 1;

   for (unsigned corner = 0; corner < count; corner++) {
      int at[] = {0, 0, CLAMP(lookup->layer, 0, box.depth - 1)};
      weights[corner] = 1;
      for (unsigned i = 0; i < MIN2(lookup->dimensions, ARRAY_SIZE(at)); i++) {
         float place = lookup->at[i] * (sampler->unnormalized_coords ? 1.0f : (float)sizes[i]);
         place =
            CLAMP(place + (float)lookup->offset[i] - (linear ? 0.5f : 0.0f), -0x1p30f, 0x1p30f);
         const float fraction = place - floorf(place);
         const int step = (int)(corner >> i & 1);
         at[i] = wrap(lookup->in_cube ? PIPE_TEX_WRAP_CLAMP_TO_EDGE : modes[i],
                      (int)floorf(place) + step, sizes[i]);
         weights[corner] *= !linear ? 1 : step ? fraction : 1 - fraction;
      }
      texels[corner] =
         (at[0] | at[1] | at[2]) < 0 ? sampler->border_color : read_texel(lookup->view, level, at);
      if (sampler->compare_mode)
         texels[corner] = compare(lookup, texels[corner].f[0]);
   }
   return count;
}

static union pipe_color_union
filter(const struct lookup *lookup, float lod)
{
   const struct pipe_sampler_state *sampler = lookup->sampler;
   lod = CLAMP(lod + sampler->lod_bias, sampler->min_lod, sampler->max_lod);
   const bool linear =
      (lod > 0 ? sampler->min_img_filter : sampler->mag_img_filter) == PIPE_TEX_FILTER_LINEAR;
   lod = CLAMP(lod, 0, (float)(level_count(&lookup->view->base) - 1));
   if (sampler->min_mip_filter != PIPE_TEX_MIPFILTER_LINEAR)
      lod = sampler->min_mip_filter == PIPE_TEX_MIPFILTER_NONE ? 0 : ceilf(lod - 0.5f);

   union pipe_color_union sum = {0}, texels[8];
   float weights[8];
   for (int level = (int)lod; level <= (int)ceilf(lod); level++) {
      const unsigned count = read_footprint(lookup, level, linear, texels, weights);
      if (util_format_is_pure_integer(lookup->view->base.format))
         return texels[0];
      for (unsigned i = 0; i < 4 * count; i++)
         sum.f[i % 4] += texels[i / 4].f[i % 4] * weights[i / 4] * (1 - fabsf(lod - (float)level));
   }
   return sum;
}

/* Turns the direction into a face and a place on it. Returns the length along the major axis. */
static float
choose_face(struct lookup *lookup, float cube)
{
   const float x = lookup->at[0], y = lookup->at[1], z = lookup->at[2];
   const unsigned axis = fabsf(z) >= MAX2(fabsf(x), fabsf(y)) ? 2 : fabsf(y) >= fabsf(x);
   const float major = fabsf(lookup->at[axis]), sign = lookup->at[axis] < 0 ? -1.0f : 1.0f;

   lookup->layer = CUBE_FACES * (int)CLAMP(roundf(cube), 0, INT16_MAX) + 2 * (int)axis + (sign < 0);
   lookup->at[0] = (axis == 0 ? -sign * z : axis == 1 ? x : sign * x) / major / 2 + 0.5f;
   lookup->at[1] = (axis == 1 ? sign * z : -y) / major / 2 + 0.5f;
   lookup->in_cube = true;
   return major;
}

static float
lod_from_gradients(const struct lookup *lookup, float gradients[3][2][TGSI_QUAD_SIZE],
                   unsigned lane, float scale)
{
   const struct pipe_box box = level_box(&lookup->view->base, 0);
   const int sizes[] = {box.width, box.height, lookup->in_cube ? box.width : box.depth};
   float squares[2] = {0};
   for (unsigned i = 0; i < MIN2(lookup->dimensions + lookup->in_cube, ARRAY_SIZE(sizes)); i++) {
      for (unsigned way = 0; way < 2; way++) {
         const float texels = gradients[i][way][lane] * scale * (float)sizes[i];
         squares[way] += texels * texels;
      }
   }
   return log2f(MAX2(squares[0], squares[1])) / 2;
}

static void
gather(const struct lookup *lookup, unsigned channel, unsigned lane,
       float rgba[TGSI_NUM_CHANNELS][TGSI_QUAD_SIZE])
{
   static const uint8_t order[] = {2, 3, 1, 0};
   union pipe_color_union texels[8];
   float weights[8], swizzled[TGSI_NUM_CHANNELS][TGSI_QUAD_SIZE];

   read_footprint(lookup, 0, true, texels, weights);
   for (unsigned i = 0; i < ARRAY_SIZE(order); i++) {
      store(&lookup->view->base, texels[order[i]], 0, swizzled);
      memcpy(&rgba[i][lane], swizzled[lookup->sampler->compare_mode ? 0 : channel % 4],
             sizeof(float));
   }
}

static const struct mydrv_sampler_view *
view_in(const struct tgsi_sampler *base, unsigned slot)
{
   const struct mydrv_stage_state *state = ((const struct mydrv_guest_sampler *)base)->state;
   return slot < state->shader->info.sampler_count && slot < MYDRV_MAX_STAGE_SLOTS
             ? (const struct mydrv_sampler_view *)state->views[slot]
             : NULL;
}

/* The interpreter passes the layer and the reference in the first arguments that are free. */
static void
get_samples(struct tgsi_sampler *base, unsigned slot, unsigned sampler_slot,
            const float s[TGSI_QUAD_SIZE], const float t[TGSI_QUAD_SIZE],
            const float r[TGSI_QUAD_SIZE], const float c0[TGSI_QUAD_SIZE],
            const float c1[TGSI_QUAD_SIZE], float gradients[3][2][TGSI_QUAD_SIZE],
            const int8_t offset[3], enum tgsi_sampler_control control,
            float rgba[TGSI_NUM_CHANNELS][TGSI_QUAD_SIZE])
{
   const struct mydrv_sampler_view *view = view_in(base, slot);
   const struct mydrv_sampler *sampler =
      view ? ((struct mydrv_guest_sampler *)base)->state->samplers[slot] : NULL;
   if (!sampler || view->base.target == PIPE_BUFFER) {
      memset(rgba, 0, sizeof(float[TGSI_NUM_CHANNELS][TGSI_QUAD_SIZE]));
      return;
   }

   const enum pipe_texture_target target = view->base.target;
   const bool of_cubes = target == PIPE_TEXTURE_CUBE || target == PIPE_TEXTURE_CUBE_ARRAY;
   const bool layered = util_texture_is_array(target);
   const unsigned dimensions = dimensions_of(target), coordinates = dimensions + of_cubes;
   for (unsigned lane = 0; lane < TGSI_QUAD_SIZE; lane++) {
      const float arguments[] = {s[lane], t[lane], r[lane], c0[lane], c1[lane]};
      const float layer = layered ? arguments[coordinates] : 0;
      struct lookup lookup = {
         view,
         &sampler->state,
         offset,
         dimensions,
         {s[lane], t[lane], r[lane]},
         arguments[MAX2(coordinates + layered, 2)],
         (int)CLAMP(roundf(layer), 0, INT16_MAX),
      };
      const float scale = of_cubes ? 0.5f / choose_face(&lookup, layer) : 1;

      if (control == TGSI_SAMPLER_GATHER) {
         gather(&lookup, fui(c1[lane]), lane, rgba);
      } else {
         const float lod = control == TGSI_SAMPLER_DERIVS_EXPLICIT
                              ? lod_from_gradients(&lookup, gradients, lane, scale)
                           : control == TGSI_SAMPLER_LOD_EXPLICIT ? c1[lane]
                                                                  : 0;
         store(&view->base, filter(&lookup, lod), lane, rgba);
      }
   }
}

static uint32_t
buffer_texel_count(const struct pipe_sampler_view *view)
{
   const uint32_t left = view->texture->width0 - MIN2(view->u.buf.offset, view->texture->width0);
   return MIN2(view->u.buf.size, left) / util_format_get_blocksize(view->format);
}

static void
get_texel(struct tgsi_sampler *base, unsigned slot, const int x[TGSI_QUAD_SIZE],
          const int y[TGSI_QUAD_SIZE], const int z[TGSI_QUAD_SIZE], const int level[TGSI_QUAD_SIZE],
          const int8_t offset[3], float rgba[TGSI_NUM_CHANNELS][TGSI_QUAD_SIZE])
{
   const struct mydrv_sampler_view *own = view_in(base, slot);
   const struct pipe_sampler_view *view = own ? &own->base : NULL;

   for (unsigned lane = 0; lane < TGSI_QUAD_SIZE; lane++) {
      union pipe_color_union texel = {0};
      if (view && view->target != PIPE_BUFFER) {
         const unsigned dimensions = dimensions_of(view->target);
         const int given[] = {x[lane], y[lane], z[lane]};
         int at[] = {0, 0, util_texture_is_array(view->target) ? given[dimensions] : 0};
         for (unsigned i = 0; i < MIN2(dimensions, ARRAY_SIZE(at)); i++)
            at[i] = (int)((unsigned)given[i] + offset[i]);
         texel = read_texel(own, level_count(view) > 1 ? level[lane] : 0, at);
      } else if (view && (uint32_t)x[lane] < buffer_texel_count(view)) {
         const uint8_t *bytes =
            ((struct mydrv_guest_sampler *)base)->buffers[slot] + view->u.buf.offset;
         texel = unpack(view->format,
                        bytes + (size_t)x[lane] * util_format_get_blocksize(view->format), 0, 0);
      }
      store(view, texel, lane, rgba);
   }
}

static void
get_dims(struct tgsi_sampler *base, unsigned slot, int level, int dims[4])
{
   const struct mydrv_sampler_view *own = view_in(base, slot);
   memset(dims, 0, sizeof(int[4]));
   if (!own)
      return;

   const struct pipe_sampler_view *view = &own->base;
   if (view->target == PIPE_BUFFER) {
      dims[0] = (int)buffer_texel_count(view);
      return;
   }

   const struct pipe_box box = level_box(view, CLAMP(level, 0, level_count(view) - 1));
   dims[0] = box.width;
   dims[1] = view->target == PIPE_TEXTURE_1D_ARRAY ? box.depth : box.height;
   dims[2] = box.depth / (view->target == PIPE_TEXTURE_CUBE_ARRAY ? CUBE_FACES : 1);
   dims[3] = level_count(view);
}

static bool
load_texels(struct mydrv_context *ctx, struct mydrv_sampler_view *view)
{
   struct pipe_resource *texture = view->base.texture;
   const uint64_t version = mydrv_texels_version(ctx, texture);
   if (version && version == view->texels_version)
      return true;

   for (int level = 0; level < level_count(&view->base); level++) {
      const struct pipe_box box = level_box(&view->base, level);
      const struct mydrv_pitch pitch = mydrv_tight_pitch(texture->format, &box);
      if (!view->texels[level])
         view->texels[level] = calloc(box.depth, pitch.layer);
      if (!view->texels[level] || !mydrv_texture_read(&ctx->encoder, mydrv_resource(texture),
                                                      view->base.u.tex.first_level + level, &box,
                                                      view->texels[level], pitch))
         return false;
   }
   view->texels_version = mydrv_texels_version(ctx, texture);
   return true;
}

bool
mydrv_load_guest_sampler(struct mydrv_context *ctx, enum pipe_shader_type stage,
                         struct mydrv_guest_sampler *sampler)
{
   sampler->base = (struct tgsi_sampler){get_samples, get_dims, get_texel};
   sampler->state = &ctx->stages[stage];

   bool ok = true;
   for (unsigned slot = 0; ok && slot < sampler->state->view_count; slot++) {
      struct mydrv_sampler_view *view = (struct mydrv_sampler_view *)view_in(&sampler->base, slot);
      struct pipe_resource *resource = view ? view->base.texture : NULL;
      if (resource && resource->target == PIPE_BUFFER) {
         sampler->buffers[slot] =
            mydrv_buffer_read(&ctx->encoder, resource, (struct mydrv_range){0, resource->width0});
         ok = sampler->buffers[slot];
      } else if (resource) {
         ok = load_texels(ctx, view);
      }
   }
   return ok;
}
