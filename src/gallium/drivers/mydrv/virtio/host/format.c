/* SPDX-License-Identifier: MIT */

/* What the host can do with each format. */
#include "util/format/u_format.h"
#include "virtio/host/host.h"

static bool
mask_has(const struct virgl_supported_format_mask *mask, enum pipe_format format)
{
   const unsigned number = mydrv_format_to_host(format);
   return number && (mask->bitmask[number / 32] & BITFIELD_BIT(number % 32));
}

/* The host reports no mask for these; its decoder takes what OpenGL 3.3 has. */
static bool
is_vertex_format(const struct mydrv_host *host, enum pipe_format format)
{
   const struct util_format_description *desc = util_format_description(format);

   switch (format) {
   case PIPE_FORMAT_R11G11B10_FLOAT:
      return mask_has(&host->caps.v1.vertexbuffer, format);
   case PIPE_FORMAT_R10G10B10A2_UNORM:
   case PIPE_FORMAT_R10G10B10A2_SNORM:
   case PIPE_FORMAT_R10G10B10A2_USCALED:
   case PIPE_FORMAT_R10G10B10A2_SSCALED:
   case PIPE_FORMAT_B10G10R10A2_UNORM:
   case PIPE_FORMAT_B10G10R10A2_SNORM:
   case PIPE_FORMAT_B10G10R10A2_USCALED: /* Mesa asks for these two, but OpenGL cannot name them */
   case PIPE_FORMAT_B10G10R10A2_SSCALED:
   case PIPE_FORMAT_B8G8R8A8_UNORM:
      return true;
   default:
      break;
   }

   /* The vertex shader converts fixed point. Refusing it would send all draws through u_vbuf. */
   if (desc->channel[0].type == UTIL_FORMAT_TYPE_FIXED)
      return true;

   if (!mydrv_format_to_host(format) || !desc->is_array || desc->swizzle[0] != PIPE_SWIZZLE_X)
      return false;

   if (desc->channel[0].size == 64 && host->wa.convert_vertices)
      return false;

   return desc->channel[0].size < 64 || (desc->channel[0].type == UTIL_FORMAT_TYPE_FLOAT &&
                                         !mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES));
}

static bool
has_usable_layout(const struct util_format_description *desc, enum pipe_texture_target target)
{
   switch (desc->layout) {
   case UTIL_FORMAT_LAYOUT_S3TC:
   case UTIL_FORMAT_LAYOUT_RGTC:
   case UTIL_FORMAT_LAYOUT_ETC:
      return target != PIPE_BUFFER && target != PIPE_TEXTURE_RECT && target != PIPE_TEXTURE_3D;
   case UTIL_FORMAT_LAYOUT_BPTC:
   case UTIL_FORMAT_LAYOUT_ASTC:
      return target != PIPE_BUFFER && target != PIPE_TEXTURE_RECT;
   case UTIL_FORMAT_LAYOUT_PLAIN:
   case UTIL_FORMAT_LAYOUT_OTHER:
      /* GPUs pad three-channel texels, so Mesa is left to choose four. */
      return desc->block.bits >= 8 &&
             (target == PIPE_BUFFER || util_is_power_of_two_nonzero(desc->block.bits));
   default:
      return false;
   }
}

/* The host also offers sample counts that its GPU lacks. It gives them away by reporting the first
 * sample positions of the next larger count.
 */
static bool
is_rounded_up(const struct mydrv_host *host, unsigned samples)
{
   const uint8_t *own = mydrv_sample_pattern(host, samples);
   return 2 * samples <= host->caps.v1.max_samples && own[0] != own[1] &&
          !memcmp(own, mydrv_sample_pattern(host, 2 * samples), samples) &&
          mydrv_host_has_fault(host, SAMPLE_COUNTS_ARE_ROUNDED_UP);
}

static bool
allows_samples(const struct mydrv_host *host, enum pipe_format format, unsigned samples,
               unsigned bind)
{
   return host->caps.v1.bset.texture_multisample && util_is_power_of_two_nonzero(samples) &&
          samples <= (bind & PIPE_BIND_SHADER_IMAGE ? host->caps.max_image_samples
                                                    : host->caps.v1.max_samples) &&
          !is_rounded_up(host, samples) &&
          (format == PIPE_FORMAT_NONE ||
           mask_has(&host->caps.supported_multisample_formats, format));
}

/* OpenGL ES has one channel of 32 bits, and four of most types. */
bool
mydrv_format_may_be_image(const struct mydrv_host *host, enum pipe_format format)
{
   if (format == PIPE_FORMAT_NONE || !mydrv_host_has_fault(host, REQUIRES_IMAGE_FORMATS))
      return true;

   const struct util_format_description *desc = util_format_description(format);
   const struct util_format_channel_description channel = desc->channel[0];
   return desc->is_array && (desc->nr_channels == 4 ? channel.size == 8 || !channel.normalized
                                                    : desc->nr_channels == 1 && channel.size == 32);
}

/* Without a comparison. */
bool
mydrv_format_is_filtered(const struct mydrv_host *host, enum pipe_format format)
{
   const struct util_format_description *desc = util_format_description(format);
   if (util_format_has_depth(desc))
      return !mydrv_host_has_fault(host, FILTERED_DEPTH_IS_BLACK);
   return desc->channel[0].type != UTIL_FORMAT_TYPE_FLOAT || desc->channel[0].size != 32 ||
          !mydrv_host_has_fault(host, FILTERED_FLOATS_ARE_BLACK);
}

bool
mydrv_format_is_supported(const struct mydrv_host *host, enum pipe_format format,
                          enum pipe_texture_target target, unsigned samples, unsigned bind)
{
   if (samples > 1 && !allows_samples(host, format, samples, bind))
      return false;
   if (format == PIPE_FORMAT_NONE)
      return bind & PIPE_BIND_RENDER_TARGET; /* a framebuffer without attachments */
   if ((bind & PIPE_BIND_SHADER_IMAGE) && !mydrv_format_may_be_image(host, format))
      return false;
   if (bind & PIPE_BIND_INDEX_BUFFER)
      return format == PIPE_FORMAT_R8_UINT || format == PIPE_FORMAT_R16_UINT ||
             format == PIPE_FORMAT_R32_UINT;
   if (bind & PIPE_BIND_VERTEX_BUFFER)
      return is_vertex_format(host, format);

   /* The host lists these, but loses channels or bits of them. */
   if (util_format_is_intensity(format) || format == PIPE_FORMAT_L4A4_UNORM ||
       (format == PIPE_FORMAT_Z24X8_UNORM &&
        mydrv_host_has_fault(host, DEPTH_TRANSFER_KEEPS_16_BITS)))
      return false;

   if (target != PIPE_BUFFER && util_format_is_alpha(format) && format != PIPE_FORMAT_A8_UNORM &&
       format != PIPE_FORMAT_A16_UNORM && mydrv_host_has_fault(host, ALPHA_IS_DRAWN_AS_RED))
      return false;

   if (target != PIPE_BUFFER && mydrv_host_has_fault(host, PACKED_TEXELS_LOSE_CHANNELS) &&
       (format == PIPE_FORMAT_B10G10R10A2_UNORM || format == PIPE_FORMAT_B10G10R10X2_UNORM ||
        format == PIPE_FORMAT_A16_UNORM || format == PIPE_FORMAT_R16G16B16X16_SNORM))
      return false;

   /* A depth that is read back by drawing passes through a float. */
   if (format == PIPE_FORMAT_Z32_UNORM &&
       mydrv_format_read_path(host, format) == MYDRV_READ_BY_DRAWING)
      return false;

   const bool depth_stencil = util_format_is_depth_or_stencil(format);
   if ((bind & PIPE_BIND_DEPTH_STENCIL) && !depth_stencil)
      return false;
   if ((bind & PIPE_BIND_RENDER_TARGET) && (depth_stencil || util_format_is_compressed(format) ||
                                            !mask_has(&host->caps.v1.render, format)))
      return false;
   if ((bind & PIPE_BIND_SCANOUT) && !mask_has(&host->caps.scanout, format))
      return false;

   return has_usable_layout(util_format_description(format), target) &&
          mask_has(&host->caps.v1.sampler, format);
}

enum mydrv_read_path
mydrv_format_read_path(const struct mydrv_host *host, enum pipe_format format)
{
   const bool renders = mask_has(&host->caps.v1.render, format);

   if (util_format_is_depth_or_stencil(format)) {
      return mydrv_host_has_fault(host, DEPTH_READ_ENDS_THE_CONTEXT) &&
                   !mask_has(&host->caps.supported_readback_formats, format)
                ? MYDRV_READ_BY_DRAWING
                : MYDRV_READ_BOX;
   }
   if (util_format_is_snorm(format) && !util_format_is_compressed(format) &&
       mydrv_host_has_fault(host, READ_BACK_DROPS_THE_SIGN))
      return MYDRV_READ_BY_BLIT;
   if (renders)
      return mask_has(&host->caps.supported_readback_formats, format) ? MYDRV_READ_BOX
                                                                      : MYDRV_READ_BY_BLIT;
   if (!mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES))
      return MYDRV_READ_WHOLE_LAYER;
   return util_format_is_compressed(format) ? MYDRV_READ_NEVER : MYDRV_READ_BY_BLIT;
}
