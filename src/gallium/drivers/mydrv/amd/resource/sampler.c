/* SPDX-License-Identifier: MIT */

/* Sampler descriptors, and the table of their border colours. */
#include "amd/resource/resource.h"

#include "mydrv/log.h"

static const uint8_t wraps[] = {
   [PIPE_TEX_WRAP_REPEAT] = V_008F30_SQ_TEX_WRAP,
   [PIPE_TEX_WRAP_CLAMP] = V_008F30_SQ_TEX_CLAMP_HALF_BORDER,
   [PIPE_TEX_WRAP_CLAMP_TO_EDGE] = V_008F30_SQ_TEX_CLAMP_LAST_TEXEL,
   [PIPE_TEX_WRAP_CLAMP_TO_BORDER] = V_008F30_SQ_TEX_CLAMP_BORDER,
   [PIPE_TEX_WRAP_MIRROR_REPEAT] = V_008F30_SQ_TEX_MIRROR,
   [PIPE_TEX_WRAP_MIRROR_CLAMP] = V_008F30_SQ_TEX_MIRROR_ONCE_HALF_BORDER,
   [PIPE_TEX_WRAP_MIRROR_CLAMP_TO_EDGE] = V_008F30_SQ_TEX_MIRROR_ONCE_LAST_TEXEL,
   [PIPE_TEX_WRAP_MIRROR_CLAMP_TO_BORDER] = V_008F30_SQ_TEX_MIRROR_ONCE_BORDER,
};

static const uint8_t reductions[] = {
   [PIPE_TEX_REDUCTION_WEIGHTED_AVERAGE] = V_008F30_SQ_IMG_FILTER_MODE_BLEND,
   [PIPE_TEX_REDUCTION_MIN] = V_008F30_SQ_IMG_FILTER_MODE_MIN,
   [PIPE_TEX_REDUCTION_MAX] = V_008F30_SQ_IMG_FILTER_MODE_MAX,
};

/* Plain, and anisotropic. */
static const uint8_t filters[][2] = {
   [PIPE_TEX_FILTER_NEAREST] = {V_008F38_SQ_TEX_XY_FILTER_POINT,
                                V_008F38_SQ_TEX_XY_FILTER_ANISO_POINT},
   [PIPE_TEX_FILTER_LINEAR] = {V_008F38_SQ_TEX_XY_FILTER_BILINEAR,
                               V_008F38_SQ_TEX_XY_FILTER_ANISO_BILINEAR},
};

static const uint8_t level_filters[] = {
   [PIPE_TEX_MIPFILTER_NEAREST] = V_008F38_SQ_TEX_Z_FILTER_POINT,
   [PIPE_TEX_MIPFILTER_LINEAR] = V_008F38_SQ_TEX_Z_FILTER_LINEAR,
   [PIPE_TEX_MIPFILTER_NONE] = V_008F38_SQ_TEX_Z_FILTER_NONE,
};

/* Entries are never freed, since nothing says when the GPU has last read one. */
static unsigned
find_border_color(struct mydrv_amd_device *device, const uint32_t color[4])
{
   uint32_t(*table)[4] = (void *)device->border_colors->map;
   unsigned place = 0;

   simple_mtx_lock(&device->border_lock);
   while (place < device->border_color_count && memcmp(table[place], color, sizeof(*table)) != 0)
      place++;
   if (place == MYDRV_AMD_BORDER_COLORS) {
      mydrv_error("the GPU holds %d border colours, and further ones are wrong: use fewer",
                  MYDRV_AMD_BORDER_COLORS);
      place = 0;
   } else if (place == device->border_color_count) {
      memcpy(table[device->border_color_count++], color, sizeof(*table));
   }
   simple_mtx_unlock(&device->border_lock);
   return place;
}

static void *
create_sampler_state(struct pipe_context *context, const struct pipe_sampler_state *state)
{
   struct mydrv_amd_sampler *sampler = CALLOC_STRUCT(mydrv_amd_sampler);
   if (!sampler)
      return NULL;

   const unsigned log_anisotropy = util_logbase2(CLAMP(state->max_anisotropy, 1, 16));
   struct ac_sampler_state hardware = {
      .address_mode_u = wraps[state->wrap_s],
      .address_mode_v = wraps[state->wrap_t],
      .address_mode_w = wraps[state->wrap_r],
      .min_filter = filters[state->min_img_filter][log_anisotropy > 0],
      .mag_filter = filters[state->mag_img_filter][log_anisotropy > 0],
      .max_aniso_ratio = log_anisotropy,
      .filter_mode = reductions[state->reduction_mode],
      .mip_filter = level_filters[state->min_mip_filter],
      .min_lod = state->min_lod,
      .max_lod = state->max_lod,
      .lod_bias = state->lod_bias,
      .depth_compare_func = state->compare_mode ? state->compare_func : PIPE_FUNC_NEVER,
      .unnormalized_coords = state->unnormalized_coords,
      .cube_wrap = state->seamless_cube_map,

      /* Else a coordinate just below a texel's edge is rounded across it. */
      .trunc_coord = state->min_img_filter == PIPE_TEX_FILTER_NEAREST &&
                     state->mag_img_filter == PIPE_TEX_FILTER_NEAREST && !state->compare_mode,
   };

   /* The state tracker zeroes the colour of a sampler that has no border. */
   const uint32_t *border = state->border_color.ui;
   if (border[0] | border[1] | border[2] | border[3]) {
      hardware.border_color_type = V_008F3C_SQ_TEX_BORDER_COLOR_REGISTER;
      hardware.border_color_ptr = find_border_color(mydrv_amd_device_of(context->screen), border);
   }
   ac_build_sampler_descriptor(mydrv_amd_device_of(context->screen)->chip.gfx_level, &hardware,
                               sampler->descriptor);
   return sampler;
}

void
mydrv_amd_init_samplers(struct pipe_context *context)
{
   context->create_sampler_state = create_sampler_state;
}
