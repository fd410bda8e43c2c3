/* SPDX-License-Identifier: MIT */

/* Creates buffers and textures. */
#include "amd/resource/resource.h"

#include "drm-uapi/drm_fourcc.h"
#include "util/u_inlines.h"

#define BIND_OUTSIDE (PIPE_BIND_SHARED | PIPE_BIND_SCANOUT | PIPE_BIND_DISPLAY_TARGET)
#define BIND_LINEAR  (PIPE_BIND_LINEAR | PIPE_BIND_CURSOR | PIPE_BIND_PRIME_BLIT_DST)

struct ac_surf_info
mydrv_amd_extent(const struct pipe_resource *texture)
{
   return (struct ac_surf_info){
      .width = texture->width0,
      .height = texture->height0,
      .depth = texture->depth0,
      .array_size = texture->array_size,
      .levels = texture->last_level + 1,
      .samples = MAX2(texture->nr_samples, 1),
      .storage_samples = MAX2(texture->nr_samples, 1),
      .num_channels = util_format_get_nr_components(texture->format),
   };
}

/* A tile would be mostly empty in a texture that is this flat. */
static bool
is_better_linear(const struct pipe_resource *texture)
{
   return (texture->bind & BIND_LINEAR) || texture->usage == PIPE_USAGE_STAGING ||
          texture->height0 <= 2;
}

static bool
lay_out(struct mydrv_amd_device *device, const struct pipe_resource *texture, uint64_t modifier,
        const struct mydrv_amd_metadata *imported, struct radeon_surf *layout)
{
   const struct util_format_description *format = util_format_description(texture->format);
   const bool is_depth = util_format_has_depth(format);
   const bool must_tile = is_depth || texture->nr_samples > 1 || format->block.width > 1;
   enum radeon_surf_mode mode = must_tile || !is_better_linear(texture)
                                   ? RADEON_SURF_MODE_2D
                                   : RADEON_SURF_MODE_LINEAR_ALIGNED;
   const struct ac_surf_config config = {
      .info = mydrv_amd_extent(texture),
      .is_3d = texture->target == PIPE_TEXTURE_3D,
      .is_cube = texture->target == PIPE_TEXTURE_CUBE,
      .is_array = texture->array_size > 1,
   };

   /* Stencil is a second plane, after the depth. */
   layout->bpe = util_format_get_blocksize(util_format_get_depth_only(texture->format));
   layout->blk_w = format->block.width;
   layout->blk_h = format->block.height;
   layout->modifier = modifier;
   layout->flags = RADEON_SURF_DISABLE_DCC | RADEON_SURF_NO_FMASK | RADEON_SURF_NO_HTILE |
                   (is_depth ? RADEON_SURF_ZBUFFER : 0) |
                   (util_format_has_stencil(format) ? RADEON_SURF_SBUFFER : 0) |
                   (texture->bind & PIPE_BIND_SCANOUT ? RADEON_SURF_SCANOUT : 0);
   if (imported && modifier == DRM_FORMAT_MOD_INVALID) {
      layout->flags |= RADEON_SURF_IMPORTED;
      ac_surface_apply_bo_metadata(device->chip.gfx_level, layout, imported->tiling, &mode);
   }
   return !ac_compute_surface(device->addrlib, &device->chip, &config, mode, layout);
}

static void
resource_destroy(struct pipe_screen *screen, struct pipe_resource *base)
{
   struct mydrv_amd_resource *resource = mydrv_amd_resource(base);
   mydrv_amd_release(resource->memory);
   util_range_destroy(&resource->written);
   align_free(resource);
}

struct mydrv_amd_resource *
mydrv_amd_describe_resource(struct pipe_screen *screen, const struct pipe_resource *template,
                            uint64_t modifier, const struct mydrv_amd_metadata *imported)
{
   const bool is_texture = template->target != PIPE_BUFFER;
   struct mydrv_amd_resource *resource =
      align_calloc(sizeof(*resource) + is_texture * sizeof(resource->layout[0]), CACHE_LINE_SIZE);
   if (!resource)
      return NULL;

   resource->base = *template;
   resource->base.screen = screen;
   pipe_reference_init(&resource->base.reference, 1);
   util_range_init(&resource->written);
   if (is_texture &&
       !lay_out(mydrv_amd_device_of(screen), template, modifier, imported, resource->layout)) {
      resource_destroy(screen, &resource->base);
      return NULL;
   }
   return resource;
}

static struct mydrv_amd_memory *
allocate_for(const struct mydrv_amd_resource *resource)
{
   const struct pipe_resource *base = &resource->base;
   struct mydrv_amd_device *device = mydrv_amd_device_of(base->screen);
   const bool is_buffer = base->target == PIPE_BUFFER;
   const uint64_t size = is_buffer ? base->width0 : resource->layout->total_size;

   enum mydrv_amd_heap heap = is_buffer ? MYDRV_AMD_HEAP_PLAIN : MYDRV_AMD_HEAP_DEVICE;
   if (base->bind & BIND_OUTSIDE)
      heap = MYDRV_AMD_HEAP_SHARED;
   else if (is_buffer ? base->usage == PIPE_USAGE_STAGING || size <= MYDRV_AMD_SMALL_BUFFER
                      : base->usage == PIPE_USAGE_STAGING && resource->layout->is_linear)
      heap = MYDRV_AMD_HEAP_READABLE;

   if (size / 1024 > device->chip.gart_size_kb)
      return NULL;
   return mydrv_amd_allocate(&device->allocator, size,
                             is_buffer ? 0 : 1u << resource->layout->alignment_log2, heap);
}

struct pipe_resource *
mydrv_amd_create_resource(struct pipe_screen *screen, const struct pipe_resource *template,
                          uint64_t modifier)
{
   struct mydrv_amd_resource *resource =
      mydrv_amd_describe_resource(screen, template, modifier, NULL);
   if (!resource)
      return NULL;

   resource->memory = allocate_for(resource);
   if (!resource->memory) {
      resource_destroy(screen, &resource->base);
      return NULL;
   }
   return &resource->base;
}

static struct pipe_resource *
resource_create(struct pipe_screen *screen, const struct pipe_resource *template)
{
   return mydrv_amd_create_resource(screen, template, DRM_FORMAT_MOD_INVALID);
}

bool
mydrv_amd_move_buffer(struct mydrv_amd_resource *buffer, const void *contents)
{
   assert(buffer->base.target == PIPE_BUFFER);
   if (buffer->memory->heap == MYDRV_AMD_HEAP_SHARED)
      return false;

   struct mydrv_amd_memory *fresh = allocate_for(buffer);
   if (!fresh || (contents && !mydrv_amd_map(fresh))) {
      mydrv_amd_release(fresh);
      return false;
   }

   if (contents) {
      memcpy(fresh->map, contents, buffer->base.width0);
      mydrv_amd_unmap(fresh);
   } else {
      util_range_set_empty(&buffer->written);
   }
   mydrv_amd_release(p_atomic_xchg(&buffer->memory, fresh));
   if (buffer->in_descriptors)
      p_atomic_inc(&mydrv_amd_device_of(buffer->base.screen)->moves);
   return true;
}

void
mydrv_amd_init_resources(struct pipe_screen *screen)
{
   screen->resource_create = resource_create;
   screen->resource_destroy = resource_destroy;
}
