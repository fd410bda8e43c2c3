/* SPDX-License-Identifier: MIT */

/* The CPU's access to textures. A linear one is mapped where it is. A tiled one
 * goes through a linear copy, for which addrlib gives the place of each texel.
 */
#include "amd/copy/copy.h"

#include "util/u_transfer.h"
#include "util/u_transfer_helper.h"

/* One plane of a tiled texture, and its part of each texel in Gallium's format. */
struct plane {
   struct radeon_surf layout;
   uint8_t *memory;
   unsigned first_byte, bytes;
};

static void
copy_plane(const struct mydrv_amd_transfer *transfer, const struct plane *plane, bool to_texture)
{
   const struct pipe_resource *texture = transfer->base.resource;
   const struct mydrv_amd_device *device = mydrv_amd_device_of(texture->screen);
   const struct ac_surf_info extent = mydrv_amd_extent(texture);
   const struct pipe_box *box = &transfer->base.box;
   const unsigned texel_bytes = util_format_get_blocksize(texture->format);
   const unsigned left = box->x / plane->layout.blk_w, top = box->y / plane->layout.blk_h;
   const unsigned columns = util_format_get_nblocksx(texture->format, box->width);
   const unsigned rows = util_format_get_nblocksy(texture->format, box->height);
   const struct mydrv_amd_memory *memory = mydrv_amd_resource(transfer->base.resource)->memory;
   ASSERTED const uint8_t *end = memory->map + memory->size;
   uint8_t *linear = transfer->untiled + plane->first_byte;

   for (int z = box->z; z < box->z + box->depth; z++) {
      for (unsigned y = top; y < top + rows; y++) {
         for (unsigned x = left; x < left + columns; x++, linear += texel_bytes) {
            uint8_t *tiled = plane->memory + ac_surface_addr_from_coord(
                                                device->addrlib, &device->chip, &plane->layout,
                                                &extent, transfer->base.level, x, y, z,
                                                texture->target == PIPE_TEXTURE_3D);
            assert(tiled + plane->bytes <= end);
            memcpy(to_texture ? tiled : linear, to_texture ? linear : tiled, plane->bytes);
         }
      }
   }
}

static void
copy_planes(const struct mydrv_amd_transfer *transfer, bool to_texture)
{
   const struct mydrv_amd_resource *texture = mydrv_amd_resource(transfer->base.resource);
   const struct gfx9_surf_layout *layout = &texture->layout->u.gfx9;
   const bool has_stencil = texture->layout->has_stencil;
   struct plane plane = {.layout = *texture->layout, .memory = texture->memory->map};

   plane.bytes = has_stencil ? util_format_description(texture->base.format)->channel[0].size / 8
                             : plane.layout.bpe;
   copy_plane(transfer, &plane, to_texture);
   if (!has_stencil)
      return;

   plane.layout.u.gfx9.swizzle_mode = layout->zs.stencil_swizzle_mode;
   plane.memory += layout->zs.stencil_offset;
   plane.first_byte = plane.bytes;
   plane.bytes = plane.layout.bpe = 1;
   copy_plane(transfer, &plane, to_texture);
}

static uint8_t *
map_tiled(struct mydrv_amd_transfer *transfer)
{
   struct pipe_transfer *base = &transfer->base;
   const enum pipe_format format = base->resource->format;

   base->stride = util_format_get_stride(format, base->box.width);
   base->layer_stride = util_format_get_2d_size(format, base->stride, base->box.height);
   transfer->untiled = calloc(base->box.depth, base->layer_stride);
   if (transfer->untiled &&
       (base->usage & PIPE_MAP_READ ||
        !(base->usage & (PIPE_MAP_DISCARD_RANGE | PIPE_MAP_DISCARD_WHOLE_RESOURCE))))
      copy_planes(transfer, false);
   return transfer->untiled;
}

static uint8_t *
map_linear(struct pipe_transfer *transfer)
{
   const struct mydrv_amd_resource *texture = mydrv_amd_resource(transfer->resource);
   const struct gfx9_surf_layout *layout = &texture->layout->u.gfx9;
   const struct pipe_box *box = &transfer->box;

   transfer->stride = layout->pitch[transfer->level] * texture->layout->bpe;
   transfer->layer_stride = layout->surf_slice_size;
   return texture->memory->map + layout->surf_offset + layout->offset[transfer->level] +
          box->z * transfer->layer_stride + (size_t)box->y * transfer->stride +
          (size_t)box->x * texture->layout->bpe;
}

static void *
texture_map(struct pipe_context *context, struct pipe_resource *base, unsigned level,
            unsigned usage, const struct pipe_box *box, struct pipe_transfer **out)
{
   const struct mydrv_amd_resource *texture = mydrv_amd_resource(base);
   if ((!texture->layout->is_linear && (usage & PIPE_MAP_DIRECTLY)) ||
       !mydrv_amd_wait_for_mapping(&mydrv_amd_state(context)->batch, texture->memory, usage))
      return NULL;

   struct mydrv_amd_transfer *transfer = mydrv_amd_transfer_create(base, level, usage, box);
   if (!transfer)
      return NULL;

   uint8_t *map = texture->layout->is_linear ? map_linear(&transfer->base) : map_tiled(transfer);
   if (map)
      *out = &transfer->base;
   else
      mydrv_amd_transfer_destroy(transfer);
   return map;
}

static void
texture_unmap(struct pipe_context *context, struct pipe_transfer *base)
{
   struct mydrv_amd_transfer *transfer = (struct mydrv_amd_transfer *)base;
   if (transfer->untiled && (base->usage & PIPE_MAP_WRITE))
      copy_planes(transfer, true);
   mydrv_amd_transfer_destroy(transfer);
}

struct u_transfer_helper *
mydrv_amd_create_transfer_helper(void)
{
   static const struct u_transfer_vtbl functions = {
      .transfer_map = texture_map,
      .transfer_unmap = texture_unmap,
   };
   return u_transfer_helper_create(&functions, U_TRANSFER_HELPER_MSAA_MAP);
}

void
mydrv_amd_init_texture_maps(struct pipe_context *context)
{
   context->texture_map = u_transfer_helper_transfer_map;
   context->texture_unmap = u_transfer_helper_transfer_unmap;
   context->texture_subdata = u_default_texture_subdata;
}
