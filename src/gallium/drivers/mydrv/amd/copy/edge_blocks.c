/* SPDX-License-Identifier: MIT */

/* The last blocks of a compressed texture's small levels, which no shader can address.
 *
 * A shader sees the blocks as texels, so the chip halves their count for each level and rounds
 * down: 768 texels are 192 blocks, and level 7 then gets 1 where its 6 texels need 2.
 */
#include "amd/copy/copy.h"

struct block {
   unsigned x, y, z;
};

/* How many of the copy's columns and rows a shader reaches at one end. */
static void
limit_reach(const struct mydrv_amd_texels *end, unsigned *columns, unsigned *rows)
{
   const struct radeon_surf *layout =
      end->texture ? mydrv_amd_resource(end->texture)->layout : NULL;
   if (!layout || layout->blk_w == 1)
      return;

   const unsigned width = u_minify(layout->u.gfx9.base_mip_width, end->level);
   const unsigned height = u_minify(layout->u.gfx9.base_mip_height, end->level);
   *columns = MIN2(*columns, width - MIN2(width, end->x / layout->blk_w));
   *rows = MIN2(*rows, height - MIN2(height, end->y / layout->blk_h));
}

static struct mydrv_amd_memory *
memory_of(const struct mydrv_amd_texels *end)
{
   return end->texture ? mydrv_amd_resource(end->texture)->memory : end->staging;
}

static uint64_t
offset_in_texture(const struct mydrv_amd_texels *end, struct block block)
{
   const struct mydrv_amd_device *device = mydrv_amd_device_of(end->texture->screen);
   const struct radeon_surf *layout = mydrv_amd_resource(end->texture)->layout;
   const struct ac_surf_info extent = mydrv_amd_extent(end->texture);
   return layout->u.gfx9.surf_offset +
          ac_surface_addr_from_coord(device->addrlib, &device->chip, layout, &extent, end->level,
                                     end->x / layout->blk_w + block.x,
                                     end->y / layout->blk_h + block.y, end->z + block.z,
                                     end->texture->target == PIPE_TEXTURE_3D);
}

void
mydrv_amd_copy_edge_blocks(struct mydrv_amd_batch *batch, const struct mydrv_amd_texels *from,
                           const struct mydrv_amd_texels *to, const unsigned size[3])
{
   const unsigned bytes =
      mydrv_amd_resource(from->texture ? from->texture : to->texture)->layout->bpe;
   unsigned columns = size[0], rows = size[1];
   limit_reach(from, &columns, &rows);
   limit_reach(to, &columns, &rows);
   if (columns == size[0] && rows == size[1])
      return;

   for (uint64_t i = 0; i < (uint64_t)size[0] * size[1] * size[2]; i++) {
      const struct block block = {i % size[0], i / size[0] % size[1], i / size[0] / size[1]};
      if (block.x >= columns || block.y >= rows) {
         mydrv_amd_copy_memory(
            batch, memory_of(to), to->texture ? offset_in_texture(to, block) : i * bytes,
            memory_of(from), from->texture ? offset_in_texture(from, block) : i * bytes, bytes);
      }
   }
}
