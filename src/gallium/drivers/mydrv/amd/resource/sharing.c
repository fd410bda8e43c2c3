/* SPDX-License-Identifier: MIT */

/* Shares images with other processes and the display, as dma-bufs.
 * The kernel orders the work of different processes on a shared buffer.
 *
 * A modifier says how an image is tiled. Older protocols carry none, so the kernel keeps
 * a note of it with the buffer too. Compressed images are neither offered nor taken.
 */
#include "amd/resource/resource.h"

#include "drm-uapi/drm_fourcc.h"
#include "frontend/winsys_handle.h"
#include "mydrv/log.h"
#include "util/u_drm.h"
#include "util/u_inlines.h"

struct modifiers {
   unsigned count;
   uint64_t list[8]; /* the fastest first */
};

static struct modifiers
modifiers_for(struct pipe_screen *screen, enum pipe_format format)
{
   struct modifiers modifiers = {ARRAY_SIZE(modifiers.list)};
   ac_get_supported_modifiers(&mydrv_amd_device_of(screen)->chip,
                              &(struct ac_modifier_options){.dcc = false}, format, &modifiers.count,
                              modifiers.list);
   return modifiers;
}

static void
refuse_compression(void)
{
   mydrv_error("cannot import an image with DCC compression: have its maker use one of the "
               "modifiers that EGL lists, or run it with AMD_DEBUG=nodcc");
}

/* Mesa asks this of an image that it is about to import. */
static bool
is_dmabuf_modifier_supported(struct pipe_screen *screen, uint64_t modifier, enum pipe_format format,
                             bool *external_only)
{
   const struct modifiers ours = modifiers_for(screen, format);
   if (external_only)
      *external_only = util_format_is_yuv(format);
   if (ac_modifier_has_dcc(modifier))
      refuse_compression();
   return drm_find_modifier(modifier, ours.list, ours.count);
}

static void
query_dmabuf_modifiers(struct pipe_screen *screen, enum pipe_format format, int room,
                       uint64_t *modifiers, unsigned *external_only, int *count)
{
   const struct modifiers ours = modifiers_for(screen, format);
   *count = room ? MIN2(room, (int)ours.count) : (int)ours.count;
   for (int i = 0; room && i < *count; i++) {
      modifiers[i] = ours.list[i];
      if (external_only)
         external_only[i] = util_format_is_yuv(format);
   }
}

static struct pipe_resource *
resource_create_with_modifiers(struct pipe_screen *screen, const struct pipe_resource *template,
                               const uint64_t *modifiers, int count)
{
   const struct modifiers ours = modifiers_for(screen, template->format);
   struct pipe_resource shared = *template;
   shared.bind |= PIPE_BIND_SHARED;

   for (unsigned i = 0; i < ours.count; i++) {
      if (drm_find_modifier(ours.list[i], modifiers, count) &&
          (ours.list[i] == DRM_FORMAT_MOD_LINEAR || !(template->bind & PIPE_BIND_LINEAR)))
         return mydrv_amd_create_resource(screen, &shared, ours.list[i]);
   }
   return drm_find_modifier(DRM_FORMAT_MOD_INVALID, modifiers, count)
             ? screen->resource_create(screen, &shared)
             : NULL;
}

static bool
takes_place(struct mydrv_amd_resource *image, const struct winsys_handle *handle)
{
   struct radeon_surf *layout = image->layout;
   if (handle->stride % layout->bpe == 0 && handle->stride / layout->bpe >= image->base.width0 &&
       ac_surface_override_offset_stride(&mydrv_amd_device_of(image->base.screen)->chip, layout,
                                         image->base.array_size, image->base.last_level + 1,
                                         handle->offset, handle->stride / layout->bpe) &&
       handle->offset + layout->total_size <= image->memory->size)
      return true;

   mydrv_error("cannot import an image: it must fit its buffer, with a stride and an offset that "
               "are whole tiles, or multiples of 256 bytes if it is linear");
   return false;
}

static struct pipe_resource *
resource_from_handle(struct pipe_screen *screen, const struct pipe_resource *template,
                     struct winsys_handle *handle, unsigned usage)
{
   struct mydrv_amd_device *device = mydrv_amd_device_of(screen);
   const bool has_modifier = handle->modifier != DRM_FORMAT_MOD_INVALID;
   if (template->target == PIPE_BUFFER ||
       (has_modifier &&
        !is_dmabuf_modifier_supported(screen, handle->modifier, template->format, NULL)))
      return NULL;

   struct mydrv_amd_memory *memory = mydrv_amd_import(&device->allocator, handle);
   if (!memory)
      return NULL;

   const struct mydrv_amd_metadata metadata = mydrv_amd_bo_metadata(device->ws, memory->bo);
   struct mydrv_amd_resource *image = NULL;
   if (!has_modifier && G_008F28_COMPRESSION_EN(metadata.descriptor[6]))
      refuse_compression();
   else
      image = mydrv_amd_describe_resource(screen, template, handle->modifier, &metadata);
   if (!image) {
      mydrv_amd_release(memory);
      return NULL;
   }

   image->memory = memory;
   image->is_import = true;
   if (takes_place(image, handle))
      return &image->base;
   screen->resource_destroy(screen, &image->base);
   return NULL;
}

void
mydrv_amd_make_shareable(struct mydrv_amd_batch *batch, struct mydrv_amd_resource *texture)
{
   if (texture->base.target == PIPE_BUFFER || texture->memory->heap == MYDRV_AMD_HEAP_SHARED)
      return;

   const uint64_t size = texture->layout->total_size;
   struct mydrv_amd_memory *shared =
      mydrv_amd_allocate(&batch->device->allocator, size, 0, MYDRV_AMD_HEAP_SHARED);
   if (!shared)
      return;

   mydrv_amd_copy_memory(batch, shared, 0, texture->memory, 0, size);
   mydrv_amd_release(texture->memory);
   texture->memory = shared;
   p_atomic_inc(&batch->device->moves);
}

/* Some tilings that ac_surface chooses have no modifier. */
static uint64_t
modifier_of(const struct mydrv_amd_resource *image)
{
   const struct modifiers ours = modifiers_for(image->base.screen, image->base.format);
   if (image->layout->is_linear)
      return DRM_FORMAT_MOD_LINEAR;

   for (unsigned i = 0; !image->base.last_level && i < ours.count; i++) {
      if (AMD_FMT_MOD_GET(TILE, ours.list[i]) == image->layout->u.gfx9.swizzle_mode)
         return ours.list[i];
   }
   return DRM_FORMAT_MOD_INVALID;
}

static bool
resource_get_handle(struct pipe_screen *screen, struct pipe_context *context,
                    struct pipe_resource *base, struct winsys_handle *handle, unsigned usage)
{
   struct mydrv_amd_device *device = mydrv_amd_device_of(screen);
   for (unsigned plane = 0; plane < handle->plane && base->next; plane++)
      base = base->next;

   struct mydrv_amd_resource *image = mydrv_amd_resource(base);
   if (base->target == PIPE_BUFFER || base->nr_samples > 1 ||
       image->memory->heap != MYDRV_AMD_HEAP_SHARED) {
      mydrv_error("cannot export this image: use an uncompressed colour format with one sample");
      return false;
   }

   /* An import keeps its maker's note. */
   if (!image->is_import) {
      uint64_t tiling;
      ac_surface_compute_bo_metadata(&device->chip, image->layout, &tiling);
      mydrv_amd_bo_set_tiling(device->ws, image->memory->bo, tiling);
   }

   const struct gfx9_surf_layout *layout = &image->layout->u.gfx9;
   handle->modifier = modifier_of(image);
   handle->stride = layout->surf_pitch * image->layout->bpe;
   handle->offset = layout->surf_offset + handle->layer * layout->surf_slice_size;
   return mydrv_amd_bo_export(device->ws, image->memory->bo, handle);
}

void
mydrv_amd_init_sharing(struct pipe_screen *screen)
{
   screen->is_dmabuf_modifier_supported = is_dmabuf_modifier_supported;
   screen->query_dmabuf_modifiers = query_dmabuf_modifiers;
   screen->resource_create_with_modifiers = resource_create_with_modifiers;
   screen->resource_from_handle = resource_from_handle;
   screen->resource_get_handle = resource_get_handle;
}
