/* SPDX-License-Identifier: MIT */
#include "virtio/submit/transfer.h"

#include "util/format/u_format.h"

struct mydrv_pitch
mydrv_tight_pitch(enum pipe_format format, const struct pipe_box *box)
{
   const size_t row = util_format_get_stride(format, box->width);
   return (struct mydrv_pitch){row, row * util_format_get_nblocksy(format, box->height)};
}

struct mydrv_transfer
mydrv_buffer_transfer(struct mydrv_bo *bo, struct mydrv_range range, const void *data,
                      enum mydrv_order order)
{
   assert(mydrv_range_is_empty(range) || range.end <= bo->desc.width);
   struct mydrv_transfer transfer = {{bo, PIPE_FORMAT_R8_UNORM}, (uint8_t *)data, .order = order};
   u_box_1d(range.start, mydrv_range_is_empty(range) ? 0 : range.end - range.start,
            &transfer.region.box);
   return transfer;
}

struct mydrv_transfer
mydrv_next_piece(struct mydrv_transfer *transfer, uint32_t bytes, unsigned most_layers)
{
   assert(!mydrv_transfer_is_done(transfer) && most_layers);
   const struct util_format_block block = util_format_description(transfer->region.format)->block;
   const struct pipe_box *box = &transfer->region.box;
   const unsigned blocks = bytes / (block.bits / 8);
   const unsigned columns = MIN2(DIV_ROUND_UP((unsigned)box->width, block.width), blocks);
   const unsigned rows = DIV_ROUND_UP(box->height, block.height);
   const int width = MIN2((int)(columns * block.width), box->width - transfer->x);
   const int height = transfer->whole_layers
                         ? box->height
                         : MIN2((int)(blocks / columns * block.height), box->height - transfer->y);
   const int depth =
      MIN2((int)CLAMP(blocks / columns / rows, 1, most_layers), box->depth - transfer->z);

   struct mydrv_transfer piece = *transfer;
   u_box_3d(box->x + transfer->x, box->y + transfer->y, box->z + transfer->z, width, height, depth,
            &piece.region.box);
   if (piece.data) {
      piece.data += transfer->z * piece.pitch.layer + transfer->y / block.height * piece.pitch.row +
                    (size_t)transfer->x / block.width * (block.bits / 8);
   }

   transfer->x = (transfer->x + width) % box->width;
   transfer->y = (transfer->y + (transfer->x ? 0 : height)) % box->height;
   transfer->z += transfer->x || transfer->y ? 0 : depth;
   return piece;
}
