/* SPDX-License-Identifier: MIT */

/* The descriptors through which shaders read textures and write images. */
#include "amd/resource/resource.h"

#include "util/u_inlines.h"

/* The format of the one plane that a view of depth or stencil reads. */
static enum pipe_format
plane_format(enum pipe_format format)
{
   const struct util_format_description *description = util_format_description(format);
   if (util_format_has_depth(description))
      return util_format_get_depth_only(format);
   return util_format_has_stencil(description) ? PIPE_FORMAT_S8_UINT : format;
}

static unsigned
hardware_type(const struct pipe_resource *texture, bool as_cube)
{
   const bool layered = texture->array_size > 1 || texture->target == PIPE_TEXTURE_1D_ARRAY ||
                        texture->target == PIPE_TEXTURE_2D_ARRAY;

   if (as_cube)
      return V_008F1C_SQ_RSRC_IMG_CUBE;
   if (texture->target == PIPE_TEXTURE_3D)
      return V_008F1C_SQ_RSRC_IMG_3D;
   if (texture->nr_samples > 1)
      return layered ? V_008F1C_SQ_RSRC_IMG_2D_MSAA_ARRAY : V_008F1C_SQ_RSRC_IMG_2D_MSAA;
   return layered ? V_008F1C_SQ_RSRC_IMG_2D_ARRAY : V_008F1C_SQ_RSRC_IMG_2D;
}

static void
compose_swizzle(const struct pipe_sampler_view *view, unsigned char swizzle[4])
{
   static const unsigned char only_channel[4] = {PIPE_SWIZZLE_X, PIPE_SWIZZLE_X, PIPE_SWIZZLE_X,
                                                 PIPE_SWIZZLE_X};
   const unsigned char asked[4] = {view->swizzle_r, view->swizzle_g, view->swizzle_b,
                                   view->swizzle_a};
   util_format_compose_swizzles(util_format_is_depth_or_stencil(view->format)
                                   ? only_channel
                                   : util_format_description(view->format)->swizzle,
                                asked, swizzle);
}

static void
describe_texture(uint32_t descriptor[8], const struct pipe_sampler_view *view, bool stencil,
                 bool is_image)
{
   struct mydrv_amd_resource *texture = mydrv_amd_resource(view->texture);
   const struct mydrv_amd_device *device = mydrv_amd_device_of(view->texture->screen);
   const bool as_cube =
      view->target == PIPE_TEXTURE_CUBE || view->target == PIPE_TEXTURE_CUBE_ARRAY;
   struct ac_surf_info extent = mydrv_amd_extent(view->texture);
   unsigned char swizzle[4];
   compose_swizzle(view, swizzle);

   /* Halving the count of blocks can lose the last ones of a level. The padded size loses fewest.
    */
   if (texture->layout->blk_w != util_format_get_blockwidth(view->format)) {
      extent.width = texture->layout->u.gfx9.base_mip_width;
      extent.height = texture->layout->u.gfx9.base_mip_height;
   }

   struct ac_texture_state what = {
      .surf = texture->layout,
      .format = plane_format(view->format),
      .img_format = view->texture->format,
      .type = hardware_type(view->texture, as_cube),
      .width = extent.width,
      .height = extent.height,
      .depth = extent.depth,
      .num_samples = extent.samples,
      .num_storage_samples = extent.samples,
      .num_levels = extent.levels,
      .first_level = view->u.tex.first_level,
      .last_level = view->u.tex.last_level,
      .first_layer = view->u.tex.first_layer,
      .last_layer = view->u.tex.last_layer,
      .swizzle = {swizzle[0], swizzle[1], swizzle[2], swizzle[3]},
   };
   const struct ac_mutable_tex_state where = {
      .surf = texture->layout,
      .va = texture->memory->address,
      .is_stencil = stencil,
   };
   device->generation->complete_texture(&what, is_image);
   ac_build_texture_descriptor(&device->chip, &what, descriptor);
   ac_set_mutable_tex_desc_fields(&device->chip, &where, descriptor);
}

void
mydrv_amd_describe_texels(const struct radeon_info *chip, uint32_t descriptor[8], uint64_t address,
                          enum pipe_format format, unsigned stride, unsigned count)
{
   memset(descriptor, 0, sizeof(uint32_t[4]));
   descriptor[4] = address;
   descriptor[5] = S_008F04_BASE_ADDRESS_HI(address >> 32) | S_008F04_STRIDE(stride);
   descriptor[6] = count;
   descriptor[7] = mydrv_amd_buffer_format_word(chip, format, stride);
}

static void
describe_buffer(uint32_t descriptor[8], struct mydrv_amd_resource *buffer, enum pipe_format format,
                unsigned offset, unsigned size)
{
   const unsigned stride = util_format_get_blocksize(format), total = buffer->base.width0;
   mydrv_amd_describe_texels(&mydrv_amd_device_of(buffer->base.screen)->chip, descriptor,
                             buffer->memory->address + offset, format, stride,
                             MIN2(size, total - MIN2(offset, total)) / stride);
}

static struct pipe_sampler_view
level_view(struct pipe_resource *texture, enum pipe_format format, unsigned level,
           unsigned first_layer, unsigned last_layer)
{
   return (struct pipe_sampler_view){
      .texture = texture,
      .format = format,
      .swizzle_r = PIPE_SWIZZLE_X,
      .swizzle_g = PIPE_SWIZZLE_Y,
      .swizzle_b = PIPE_SWIZZLE_Z,
      .swizzle_a = PIPE_SWIZZLE_W,
      .u.tex = {first_layer, last_layer, level, level},
   };
}

enum pipe_format
mydrv_amd_bits_format(unsigned bytes)
{
   assert(util_is_power_of_two_nonzero(bytes));
   const unsigned channel = MIN2(bytes, 4);
   return util_format_get_array(UTIL_FORMAT_TYPE_UNSIGNED, 8 * channel, bytes / channel, false,
                                true);
}

void
mydrv_amd_describe_bits(uint32_t descriptor[8], struct pipe_resource *texture, unsigned level,
                        bool stencil)
{
   const unsigned bytes = stencil ? 1 : mydrv_amd_resource(texture)->layout->bpe;
   const struct pipe_sampler_view view =
      level_view(texture, mydrv_amd_bits_format(bytes), level, 0, util_max_layer(texture, level));
   describe_texture(descriptor, &view, stencil, true);
}

void
mydrv_amd_describe_image(uint32_t descriptor[8], const struct pipe_image_view *image)
{
   if (image->resource->target == PIPE_BUFFER) {
      describe_buffer(descriptor, mydrv_amd_resource(image->resource), image->format,
                      image->u.buf.offset, image->u.buf.size);
      return;
   }

   const struct pipe_sampler_view view =
      level_view(image->resource, image->format, image->u.tex.level, image->u.tex.first_layer,
                 image->u.tex.last_layer);
   describe_texture(descriptor, &view, false, true);
}

void
mydrv_amd_update_view(struct mydrv_amd_view *view)
{
   const struct pipe_sampler_view *base = &view->base;
   struct mydrv_amd_resource *resource = mydrv_amd_resource(base->texture);
   if (view->address == resource->memory->address)
      return;

   view->address = resource->memory->address;
   if (resource->base.target == PIPE_BUFFER)
      describe_buffer(view->descriptor, resource, base->format, base->u.buf.offset,
                      base->u.buf.size);
   else
      describe_texture(view->descriptor, base, plane_format(base->format) == PIPE_FORMAT_S8_UINT,
                       false);
}

static struct pipe_sampler_view *
create_sampler_view(struct pipe_context *context, struct pipe_resource *resource,
                    const struct pipe_sampler_view *template)
{
   struct mydrv_amd_view *view = CALLOC_STRUCT_CL(mydrv_amd_view);
   if (!view)
      return NULL;

   view->base = *template;
   view->base.context = context;
   view->base.texture = NULL;
   pipe_reference_init(&view->base.reference, 1);
   pipe_resource_reference(&view->base.texture, resource);
   return &view->base;
}

static void
sampler_view_destroy(struct pipe_context *context, struct pipe_sampler_view *view)
{
   pipe_resource_reference(&view->texture, NULL);
   FREE_CL(view);
}

void
mydrv_amd_init_views(struct pipe_context *context)
{
   context->create_sampler_view = create_sampler_view;
   context->sampler_view_destroy = sampler_view_destroy;
}
