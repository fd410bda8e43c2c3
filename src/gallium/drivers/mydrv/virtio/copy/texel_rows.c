/* SPDX-License-Identifier: MIT */

/* A buffer texture as the rows of a 2D texture, which compiler/lookups/missing.c reads. */
#include "common/out_of_memory.h"
#include "util/u_sampler.h"
#include "virtio/copy/copy.h"
#include "virtio/resource/buffer.h"

static enum pipe_format
format_of_rows(const struct mydrv_host *host, enum pipe_format format)
{
   if (mydrv_format_is_supported(host, format, PIPE_TEXTURE_2D, 0, PIPE_BIND_SAMPLER_VIEW))
      return format;
   return util_format_is_pure_sint(format)   ? PIPE_FORMAT_R32G32B32A32_SINT
          : util_format_is_pure_uint(format) ? PIPE_FORMAT_R32G32B32A32_UINT
                                             : PIPE_FORMAT_R32G32B32A32_FLOAT;
}

static struct pipe_sampler_view *
create_rows(struct mydrv_context *ctx, enum pipe_format format, unsigned width, unsigned height)
{
   struct pipe_resource *texture = mydrv_create_temp_texture(ctx->zeros, format, width, height);
   struct pipe_sampler_view template, *view = NULL;
   if (texture) {
      u_sampler_view_default_template(&template, texture, format);
      view = ctx->encoder.pipe.create_sampler_view(&ctx->encoder.pipe, texture, &template);
   }
   pipe_resource_reference(&texture, NULL);
   return view;
}

void
mydrv_copy_texel_rows(struct mydrv_context *ctx, const struct pipe_sampler_view *view,
                      struct pipe_sampler_view **rows)
{
   const enum pipe_format from = mydrv_unswizzled_format(view->format),
                          to = format_of_rows(ctx->host, from);
   const uint32_t start = MIN2(view->u.buf.offset, view->texture->width0);
   const uint32_t size = MIN2(view->u.buf.size, view->texture->width0 - start);
   const uint32_t count = DIV_ROUND_UP(size, util_format_get_blocksize(from));
   const uint32_t width = CLAMP(count, 1, MYDRV_BUFFER_ROW_TEXELS);
   const uint32_t height =
      CLAMP(DIV_ROUND_UP(count, width), 1, ctx->host->caps.max_texture_2d_size);
   const size_t texels = (size_t)width * height, stride = util_format_get_stride(to, width);

   if (!*rows)
      *rows = create_rows(ctx, to, width, height);
   const uint8_t *bytes =
      mydrv_buffer_read(&ctx->encoder, view->texture, (struct mydrv_range){start, start + size});
   uint8_t *data = calloc(height, stride);

   if (*rows && bytes && data) {
      const size_t texel = util_format_get_blocksize(from);
      if (from == to)
         memcpy(data, bytes, MIN2(size, texels * texel));
      else
         util_format_unpack_rgba(from, data, bytes, MIN2(size / texel, texels));

      const struct pipe_box whole = mydrv_whole_level((*rows)->texture, 0);
      ctx->encoder.pipe.texture_subdata(&ctx->encoder.pipe, (*rows)->texture, 0, 0, &whole, data,
                                        stride, 0);
   } else {
      mydrv_report_out_of_memory();
   }
   free(data);
}
