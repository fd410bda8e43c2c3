/* SPDX-License-Identifier: MIT */

/* Blits whose conversion the host cannot do. Their texels are read back, which waits. */
#include "common/out_of_memory.h"
#include "virtio/copy/copy.h"

/* Whether a view in `format` would read the texture's bits as other numbers. */
static bool
reinterprets(const struct pipe_resource *texture, enum pipe_format format)
{
   const int own = util_format_get_first_non_void_channel(texture->format);
   const int other = util_format_get_first_non_void_channel(format);
   if (format == texture->format || other < 0 || util_format_is_depth_or_stencil(format))
      return false;
   if (own < 0)
      return !util_format_is_compressed(format);

   const struct util_format_channel_description a = util_format_description(texture->format)
                                                       ->channel[own],
                                                b = util_format_description(format)->channel[other];
   return a.type != b.type || a.size != b.size || a.pure_integer != b.pure_integer;
}

/* Only glCopyImageSubData asks for this, so nothing is scaled. The formats may differ in order. */
static void
blit_without_views(struct mydrv_context *ctx, const struct pipe_blit_info *info)
{
   struct pipe_context *pctx = &ctx->encoder.pipe;
   const struct pipe_box *from = &info->src.box, *to = &info->dst.box;
   if (util_format_get_blocksize(info->src.resource->format) !=
       util_format_get_blocksize(info->dst.resource->format)) {
      mydrv_warn_unsupported(&ctx->encoder,
                             "this host keeps one of two formats in texels of another size, and "
                             "cannot copy between them");
      return;
   }
   if (info->src.format == info->dst.format) {
      mydrv_copy_region(pctx, info->dst.resource, info->dst.level, to->x, to->y, to->z,
                        info->src.resource, info->src.level, from);
      return;
   }

   const struct mydrv_pitch pitch = mydrv_tight_pitch(info->src.resource->format, from);
   uint8_t *read = calloc(from->depth, pitch.layer), *ordered = calloc(from->depth, pitch.layer);
   if (read && ordered &&
       mydrv_texture_read(&ctx->encoder, mydrv_resource(info->src.resource), info->src.level, from,
                          read, pitch) &&
       util_format_translate(info->dst.format, ordered, pitch.row, 0, 0, info->src.format, read,
                             pitch.row, 0, 0, from->width, from->height * from->depth))
      pctx->texture_subdata(pctx, info->dst.resource, info->dst.level, 0, to, ordered, pitch.row,
                            pitch.layer);
   else
      mydrv_report_out_of_memory();
   free(read);
   free(ordered);
}

static bool
mixes_number_types(enum pipe_format a, enum pipe_format b)
{
   return !util_format_is_depth_or_stencil(a) && !util_format_is_depth_or_stencil(b) &&
          (util_format_is_pure_sint(a) != util_format_is_pure_sint(b) ||
           util_format_is_pure_uint(a) != util_format_is_pure_uint(b));
}

/* Converts between signed and unsigned integers on the CPU. Only glCopyTexImage and its kin mix
 * number types, so nothing is scaled, and at most the rows are flipped.
 */
static void
convert_in_guest(struct mydrv_context *ctx, const struct pipe_blit_info *info)
{
   struct pipe_context *pctx = &ctx->encoder.pipe;
   const bool is_signed = util_format_is_pure_sint(info->src.format);
   const bool flipped = info->src.box.height < 0;
   struct pipe_box from = info->dst.box;
   from.x = info->src.box.x;
   from.y = info->src.box.y + MIN2(info->src.box.height, 0);
   from.z = info->src.box.z;
   from.depth = 1;
   if (!util_format_is_pure_integer(info->src.format) ||
       !util_format_is_pure_integer(info->dst.format) || info->src.box.width != from.width ||
       abs(info->src.box.height) != from.height)
      return;

   const struct mydrv_pitch in = mydrv_tight_pitch(info->src.format, &from);
   const struct mydrv_pitch out = mydrv_tight_pitch(info->dst.format, &from);
   uint8_t *read = malloc(in.layer), *converted = malloc(out.layer);
   uint32_t *row = calloc(from.width, 4 * sizeof(*row));
   if (read && converted && row &&
       mydrv_texture_read(&ctx->encoder, mydrv_resource(info->src.resource), info->src.level, &from,
                          read, in)) {
      for (int y = 0; y < from.height; y++) {
         util_format_unpack_rgba(info->src.format, row,
                                 read + (flipped ? from.height - 1 - y : y) * in.row, from.width);
         for (int i = 0; i < 4 * from.width; i++)
            row[i] = row[i] <= INT32_MAX ? row[i] : is_signed ? 0 : INT32_MAX;
         util_format_pack_rgba(info->dst.format, converted + y * out.row, row, from.width);
      }
      pctx->texture_subdata(pctx, info->dst.resource, info->dst.level, 0, &info->dst.box, converted,
                            out.row, out.layer);
   } else {
      mydrv_report_out_of_memory();
   }
   free(read);
   free(converted);
   free(row);
}

bool
mydrv_blit_in_guest(struct mydrv_context *ctx, const struct pipe_blit_info *info)
{
   const struct pipe_resource *src = info->src.resource, *dst = info->dst.resource;
   if (!mydrv_host_has(ctx->host, VIRGL_CAP_TEXTURE_VIEW) && src->nr_samples <= 1 &&
       (reinterprets(src, info->src.format) || reinterprets(dst, info->dst.format)))
      blit_without_views(ctx, info);
   else if (mixes_number_types(info->src.format, info->dst.format) &&
            ctx->host->wa.convert_integer_blits)
      convert_in_guest(ctx, info);
   else
      return false;
   return true;
}
