/* SPDX-License-Identifier: MIT */

/* The CPU's access to textures. Only one that is made for staging is mapped where it is. */
#include "amd/copy/copy.h"

#include "util/u_transfer.h"
#include "util/u_transfer_helper.h"

static void
copy(struct mydrv_amd_batch *batch, struct mydrv_amd_transfer *transfer, bool to_texture)
{
   const struct pipe_transfer *base = &transfer->base;
   const struct mydrv_amd_texels ends[2] = {
      {base->resource, base->level, base->box.x, base->box.y, base->box.z},
      {.staging = transfer->memory},
   };
   mydrv_amd_copy_texels(container_of(batch, struct mydrv_amd_copier, state.batch),
                         ends[to_texture], ends[!to_texture], &base->box);
}

static void
fill_staging(struct mydrv_amd_batch *batch, struct mydrv_amd_transfer *transfer)
{
   copy(batch, transfer, false);
}

static uint8_t *
map_staging(struct mydrv_amd_batch *batch, struct mydrv_amd_transfer *transfer)
{
   struct pipe_transfer *base = &transfer->base;
   const enum pipe_format format = base->resource->format;

   base->stride = util_format_get_stride(format, base->box.width);
   base->layer_stride = util_format_get_2d_size(format, base->stride, base->box.height);
   return mydrv_amd_map_staging(batch, transfer, (uint64_t)base->layer_stride * base->box.depth,
                                fill_staging)
             ? transfer->memory->map
             : NULL;
}

static uint8_t *
map_in_place(struct mydrv_amd_batch *batch, struct mydrv_amd_transfer *transfer)
{
   struct pipe_transfer *base = &transfer->base;
   const struct radeon_surf *surface = mydrv_amd_resource(base->resource)->layout;
   const struct gfx9_surf_layout *layout = &surface->u.gfx9;
   if (!mydrv_amd_map_in_place(batch, transfer))
      return NULL;

   base->stride = layout->pitch[base->level] * surface->bpe;
   base->layer_stride = layout->surf_slice_size;
   return transfer->memory->map + layout->offset[base->level] + base->box.z * base->layer_stride +
          (size_t)base->box.y * base->stride + (size_t)base->box.x * surface->bpe;
}

static void *
texture_map(struct pipe_context *context, struct pipe_resource *base, unsigned level,
            unsigned usage, const struct pipe_box *box, struct pipe_transfer **out)
{
   struct mydrv_amd_batch *batch = &mydrv_amd_state(context)->batch;
   struct mydrv_amd_memory *memory = mydrv_amd_resource(base)->memory;
   struct mydrv_amd_transfer *transfer = mydrv_amd_transfer_create(base, level, usage, box);
   if (!transfer)
      return NULL;

   const bool in_place = memory->heap == MYDRV_AMD_HEAP_READABLE &&
                         ((usage & PIPE_MAP_READ) || !mydrv_amd_is_busy(batch, memory, true));
   uint8_t *map = in_place ? map_in_place(batch, transfer) : map_staging(batch, transfer);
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
   if (transfer->is_staged && (base->usage & PIPE_MAP_WRITE))
      copy(&mydrv_amd_state(context)->batch, transfer, true);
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
