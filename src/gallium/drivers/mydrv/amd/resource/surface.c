/* SPDX-License-Identifier: MIT */

/* The registers through which the render back ends write a colour or depth target. */
#include "amd/resource/resource.h"

#include "ac_formats.h"
#include "util/u_inlines.h"

static void
choose_exports(enum amd_gfx_level level, struct mydrv_amd_surface *surface)
{
   const enum pipe_format format = surface->base.format;
   const unsigned bits = util_format_description(format)
                            ->channel[MAX2(util_format_get_first_non_void_channel(format), 0)]
                            .size;

   ac_choose_spi_color_formats(ac_get_cb_format(level, format),
                               ac_translate_colorswap(level, format, false),
                               ac_get_cb_number_type(format), false, true, &surface->color.exports);

   /* Narrow integers travel as 16 bits, and the shader has to clamp them. */
   surface->color.is_int8 = util_format_is_pure_integer(format) && bits == 8;
   surface->color.is_int10 = util_format_is_pure_integer(format) && (bits == 10 || bits == 2);
}

static void
describe_color(const struct mydrv_amd_device *device, struct mydrv_amd_surface *surface)
{
   const struct radeon_info *chip = &device->chip;
   const struct pipe_surface *base = &surface->base;
   const struct mydrv_amd_resource *texture = mydrv_amd_resource(base->texture);
   const struct ac_surf_info extent = mydrv_amd_extent(base->texture);
   struct ac_cb_surface shape = {0}, target;

   const struct ac_cb_state what = {
      .surf = texture->layout,
      .format = base->format,
      .width = extent.width,
      .height = extent.height,
      .num_layers = util_max_layer(base->texture, 0),
      .num_samples = extent.samples,
      .num_storage_samples = extent.samples,
      .num_levels = extent.levels,
      .base_level = base->u.tex.level,
      .first_layer = base->u.tex.first_layer,
      .last_layer = base->u.tex.last_layer,
   };
   const struct ac_mutable_cb_state where = {
      .surf = texture->layout,
      .cb = &shape,
      .va = texture->memory->address,
      .base_level = base->u.tex.level,
      .num_samples = extent.samples,
   };
   ac_init_cb_surface(chip, &what, &shape);
   ac_set_mutable_cb_surface_fields(chip, &where, &target);

   surface->color.registers = device->generation->place_color(&target);
   choose_exports(chip->gfx_level, surface);
}

static void
describe_depth(const struct mydrv_amd_device *device, struct mydrv_amd_surface *surface)
{
   const struct pipe_surface *base = &surface->base;
   const struct mydrv_amd_resource *texture = mydrv_amd_resource(base->texture);
   const struct ac_surf_info extent = mydrv_amd_extent(base->texture);
   struct mydrv_amd_registers *registers = &surface->depth;
   struct ac_ds_surface target = {0};

   const struct ac_ds_state what = {
      .surf = texture->layout,
      .va = texture->memory->address,
      .format = base->texture->format,
      .width = extent.width,
      .height = extent.height,
      .num_samples = extent.samples,
      .num_levels = extent.levels,
      .level = base->u.tex.level,
      .first_layer = base->u.tex.first_layer,
      .last_layer = base->u.tex.last_layer,
   };
   ac_init_ds_surface(&device->chip, &what, &target);

   mydrv_amd_add_register(registers, R_028008_DB_DEPTH_VIEW, target.db_depth_view);
   mydrv_amd_add_register(registers, R_02801C_DB_DEPTH_SIZE, target.db_depth_size);
   device->generation->place_depth(registers, &target);
}

void
mydrv_amd_update_surface(struct mydrv_amd_surface *surface)
{
   struct pipe_resource *texture = surface->base.texture;
   const struct mydrv_amd_device *device = mydrv_amd_device_of(texture->screen);
   if (surface->address == mydrv_amd_resource(texture)->memory->address)
      return;

   /* Mesa makes a surface before it asks whether the framebuffer is complete. */
   surface->address = mydrv_amd_resource(texture)->memory->address;
   if (util_format_is_depth_or_stencil(texture->format))
      describe_depth(device, surface);
   else if (ac_is_colorbuffer_format_supported(device->chip.gfx_level, surface->base.format))
      describe_color(device, surface);
}

static struct pipe_surface *
create_surface(struct pipe_context *context, struct pipe_resource *texture,
               const struct pipe_surface *template)
{
   struct mydrv_amd_surface *surface = CALLOC_STRUCT(mydrv_amd_surface);
   if (!surface)
      return NULL;

   surface->base = (struct pipe_surface){
      .context = context,
      .format = template->format,
      .width = u_minify(texture->width0, template->u.tex.level),
      .height = u_minify(texture->height0, template->u.tex.level),
      .u = template->u,
   };
   pipe_reference_init(&surface->base.reference, 1);
   pipe_resource_reference(&surface->base.texture, texture);
   mydrv_amd_update_surface(surface);
   return &surface->base;
}

static void
surface_destroy(struct pipe_context *context, struct pipe_surface *surface)
{
   pipe_resource_reference(&surface->texture, NULL);
   FREE(surface);
}

void
mydrv_amd_init_surfaces(struct pipe_context *context)
{
   context->create_surface = create_surface;
   context->surface_destroy = surface_destroy;
}
