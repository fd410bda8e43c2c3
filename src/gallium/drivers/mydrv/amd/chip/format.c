/* SPDX-License-Identifier: MIT */

/* Which formats each unit of the chip can read or write. */
#include "amd/chip/chip.h"

#include "ac_descriptors.h"
#include "ac_formats.h"
#include "util/format/u_format.h"

#define BIND_COLOR                                                                                 \
   (PIPE_BIND_RENDER_TARGET | PIPE_BIND_DISPLAY_TARGET | PIPE_BIND_SCANOUT | PIPE_BIND_SHARED)

static const struct util_format_channel_description *
first_channel(enum pipe_format format)
{
   const int first = util_format_get_first_non_void_channel(format);
   return &util_format_description(format)->channel[MAX2(first, 0)];
}

/* The texture unit converts nothing that is 32 bits wide, and reads nothing wider. */
static bool
needs_wide_conversion(enum pipe_format format)
{
   const struct util_format_channel_description *channel = first_channel(format);
   return channel->size > 32 || (channel->size == 32 && !channel->pure_integer &&
                                 channel->type != UTIL_FORMAT_TYPE_FLOAT);
}

static bool
has_buffer_format(enum pipe_format format)
{
   const struct util_format_description *description = util_format_description(format);
   return description->colorspace == UTIL_FORMAT_COLORSPACE_RGB &&
          (description->layout == UTIL_FORMAT_LAYOUT_PLAIN ||
           format == PIPE_FORMAT_R11G11B10_FLOAT) &&
          ac_translate_buffer_dataformat(description,
                                         util_format_get_first_non_void_channel(format)) !=
             V_008F0C_BUF_DATA_FORMAT_INVALID;
}

enum pipe_format
mydrv_amd_vertex_fetch_format(enum pipe_format format)
{
   const struct util_format_channel_description *channel = first_channel(format);
   const unsigned bits = util_format_get_blocksizebits(format);

   if (needs_wide_conversion(format))
      return channel->size == 64 ? PIPE_FORMAT_R32G32_UINT : PIPE_FORMAT_R32_UINT;
   if (bits == 24 || bits == 48)
      return util_format_get_array(channel->type, channel->size, 1, channel->normalized,
                                   channel->pure_integer);
   return format;
}

uint32_t
mydrv_amd_buffer_format_word(const struct radeon_info *chip, enum pipe_format format,
                             unsigned stride)
{
   const unsigned char *swizzle = util_format_description(format)->swizzle;
   const struct ac_buffer_state buffer = {
      .format = format,
      .swizzle = {swizzle[0], swizzle[1], swizzle[2], swizzle[3]},
      .gfx10_oob_select = stride ? V_008F0C_OOB_SELECT_STRUCTURED : V_008F0C_OOB_SELECT_RAW,
   };
   uint32_t word;
   ac_set_buf_desc_word3(chip->gfx_level, &buffer, &word);
   return word;
}

static unsigned
buffer_uses(enum pipe_format format)
{
   unsigned uses = 0;
   if (format == PIPE_FORMAT_R8_UINT || format == PIPE_FORMAT_R16_UINT ||
       format == PIPE_FORMAT_R32_UINT)
      uses |= PIPE_BIND_INDEX_BUFFER;
   if (!has_buffer_format(format))
      return uses;

   if (mydrv_amd_vertex_fetch_format(format) == format)
      return uses | PIPE_BIND_VERTEX_BUFFER | PIPE_BIND_SAMPLER_VIEW | PIPE_BIND_SHADER_IMAGE;
   return uses | PIPE_BIND_VERTEX_BUFFER;
}

static unsigned
depth_uses(enum pipe_format format)
{
   switch (format) {
   case PIPE_FORMAT_Z16_UNORM:
   case PIPE_FORMAT_Z24X8_UNORM:
   case PIPE_FORMAT_Z24_UNORM_S8_UINT:
   case PIPE_FORMAT_Z32_FLOAT:
   case PIPE_FORMAT_Z32_FLOAT_S8X24_UINT:
      return PIPE_BIND_DEPTH_STENCIL | PIPE_BIND_SAMPLER_VIEW;
   case PIPE_FORMAT_X24S8_UINT:
   case PIPE_FORMAT_X32_S8X24_UINT:
      return PIPE_BIND_SAMPLER_VIEW;
   default:
      return 0;
   }
}

static unsigned
color_uses(const struct radeon_info *chip, enum pipe_format format)
{
   const struct util_format_description *description = util_format_description(format);

   if (description->layout == UTIL_FORMAT_LAYOUT_S3TC ||
       description->layout == UTIL_FORMAT_LAYOUT_RGTC ||
       description->layout == UTIL_FORMAT_LAYOUT_BPTC || format == PIPE_FORMAT_R9G9B9E5_FLOAT)
      return PIPE_BIND_SAMPLER_VIEW;
   if (description->layout != UTIL_FORMAT_LAYOUT_PLAIN && format != PIPE_FORMAT_R11G11B10_FLOAT)
      return 0;

   /* sRGB is decoded in all channels but the fourth, so luminance cannot have an alpha. */
   if (!util_is_power_of_two_nonzero(description->block.bits) || needs_wide_conversion(format) ||
       util_format_is_scaled(format) ||
       (util_format_is_srgb(format) && description->nr_channels == 2) ||
       ac_translate_tex_dataformat(chip, description,
                                   util_format_get_first_non_void_channel(format)) == ~0u)
      return 0;

   unsigned uses = PIPE_BIND_SAMPLER_VIEW | PIPE_BIND_SHADER_IMAGE | PIPE_BIND_LINEAR;
   if (ac_is_colorbuffer_format_supported(chip->gfx_level, format))
      uses |= BIND_COLOR | (util_format_is_pure_integer(format) ? 0 : PIPE_BIND_BLENDABLE);
   return uses;
}

bool
mydrv_amd_format_is_supported(const struct radeon_info *chip, enum pipe_format format,
                              enum pipe_texture_target target, unsigned samples, unsigned bind)
{
   if (samples > MYDRV_AMD_MAX_SAMPLES || !util_is_power_of_two_or_zero(samples))
      return false;
   if (format == PIPE_FORMAT_NONE)
      return bind == PIPE_BIND_RENDER_TARGET; /* a framebuffer without attachments */
   if (target == PIPE_BUFFER)
      return samples <= 1 && !(bind & ~buffer_uses(format));

   const unsigned uses =
      util_format_is_depth_or_stencil(format) ? depth_uses(format) : color_uses(chip, format);
   if (samples > 1 && (!(uses & BIND_COLOR) && !util_format_is_depth_or_stencil(format)))
      return false;
   return uses && !(bind & ~uses);
}
