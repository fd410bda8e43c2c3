/* SPDX-License-Identifier: MIT */

/* Indices that the host cannot read where they are. */
#include "common/out_of_memory.h"
#include "util/u_upload_mgr.h"
#include "virtio/draw/draw.h"
#include "virtio/resource/buffer.h"

const void *
mydrv_map_indices(struct mydrv_context *ctx, const struct pipe_draw_info *info,
                  struct pipe_draw_start_count_bias *draw)
{
   if (info->has_user_indices)
      return (const uint8_t *)info->index.user + (size_t)draw->start * info->index_size;

   const uint32_t stored = info->index.resource->width0 / info->index_size,
                  first = MIN2(draw->start, stored);
   draw->count = MIN2(draw->count, stored - first);
   return mydrv_buffer_read(
      &ctx->encoder, info->index.resource,
      (struct mydrv_range){first * info->index_size, (first + draw->count) * info->index_size});
}

struct pipe_resource *
mydrv_copy_indices(struct mydrv_context *ctx, struct pipe_draw_info *info,
                   struct pipe_draw_start_count_bias *draw, bool rebase)
{
   struct u_upload_mgr *uploader = ctx->encoder.pipe.stream_uploader;
   const uint8_t *from = mydrv_map_indices(ctx, info, draw);
   const unsigned index_size = rebase ? sizeof(uint32_t) : info->index_size;
   const uint64_t size = (uint64_t)draw->count * index_size;
   struct pipe_resource *buffer = NULL;
   uint32_t *to = NULL;
   unsigned offset;
   if (!size)
      return NULL;

   if (from && size <= MYDRV_MAX_RESOURCE_BYTES)
      u_upload_alloc(uploader, 0, size, sizeof(uint32_t), &offset, &buffer, (void **)&to);
   if (!to) {
      mydrv_report_out_of_memory();
      return NULL;
   }

   if (rebase) {
      for (uint32_t i = 0; i < draw->count; i++) {
         const uint32_t index = mydrv_read_index(from, info->index_size, i);
         to[i] = info->primitive_restart && index == info->restart_index ? UINT32_MAX
                                                                         : index + draw->index_bias;
      }
      info->index_size = index_size;
      info->restart_index = UINT32_MAX;
      draw->index_bias = 0;
   } else {
      memcpy(to, from, size);
   }
   u_upload_unmap(uploader);
   draw->start = offset / index_size;
   return buffer;
}
