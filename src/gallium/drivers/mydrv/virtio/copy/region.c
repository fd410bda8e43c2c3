/* SPDX-License-Identifier: MIT */

/* Copies of bytes, which convert nothing. */
#include "common/out_of_memory.h"
#include "virtio/copy/copy.h"
#include "virtio/resource/buffer.h"

/* Keeps the copy behind earlier draws on Zink; see send_dummy_writes() in submit/upload.c. */
static void
send_dummy_writes(struct mydrv_batch *batch, const struct mydrv_bo *dst,
                  struct mydrv_pkt_resource_copy_region dummy)
{
   dummy.box.width = 1;
   if (dst->has_spare_byte) {
      dummy.dst_x = dst->desc.width;
      mydrv_emit_packet(batch, resource_copy_region, &dummy);
   }
   mydrv_emit_packet(batch, resource_copy_region, &dummy);
}

static void
copy_buffer(struct mydrv_context *ctx, struct pipe_resource *dst, unsigned offset,
            struct pipe_resource *src, const struct pipe_box *box)
{
   assert(src->target == PIPE_BUFFER && offset + box->width <= dst->width0);
   /* The source comes first, since it may be the destination too. */
   struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
   if (ctx->host->wa.flush_after_copies && mydrv_batch_uses(batch, mydrv_resource(src)->bo))
      p_atomic_set(&mydrv_resource(src)->bo->copy_stamp, batch->stamp);
   mydrv_flush_if_copied_from(&ctx->encoder, mydrv_resource(dst)->bo);
   mydrv_keep_behind_shaders(batch, mydrv_resource(src)->bo);
   mydrv_keep_behind_shaders(batch, mydrv_resource(dst)->bo);
   mydrv_batch_order(batch, mydrv_resource(dst)->bo,
                     (struct mydrv_range){offset, offset + box->width});

   struct mydrv_pkt_resource_copy_region packet = {
      .src = mydrv_buffer_use(batch, src),
      .dst = mydrv_buffer_use_for_writing(batch, dst, offset, box->width),
      .dst_x = offset,
      .box = mydrv_packet_box(box)};
   if (ctx->host->wa.send_dummy_writes)
      send_dummy_writes(batch, mydrv_resource(dst)->bo, packet);
   mydrv_emit_packet(batch, resource_copy_region, &packet);
}

enum route { BY_COPY, BY_PLAIN_BLIT, BY_FRAMEBUFFERS, BY_GUEST };

/* The host orders, pads or widens the channels of other formats in its own way. */
static bool
is_stored_as_named(enum pipe_format format)
{
   const struct util_format_description *desc = util_format_description(format);
   if (format == PIPE_FORMAT_R10G10B10A2_UNORM || format == PIPE_FORMAT_R10G10B10A2_UINT ||
       format == PIPE_FORMAT_R11G11B10_FLOAT || format == PIPE_FORMAT_R9G9B9E5_FLOAT)
      return true;

   bool in_order = desc->is_array && desc->colorspace != UTIL_FORMAT_COLORSPACE_ZS;
   for (unsigned i = 0; i < 4; i++)
      in_order &= i < desc->nr_channels ? desc->swizzle[i] == i : desc->swizzle[i] > PIPE_SWIZZLE_W;
   return in_order;
}

/* The host checks a copy in whole blocks, and rejects one that then exceeds the level. */
static bool
ends_in_part_of_a_block(const struct pipe_resource *texture, unsigned level)
{
   return u_minify(texture->width0, level) % util_format_get_blockwidth(texture->format) ||
          u_minify(texture->height0, level) % util_format_get_blockheight(texture->format);
}

static enum route
choose_route(const struct mydrv_host *host, const struct pipe_resource *dst, unsigned dst_level,
             const struct pipe_resource *src, unsigned src_level)
{
   if (mydrv_format_read_path(host, dst->format) == MYDRV_READ_NEVER)
      return BY_GUEST;

   /* Without glCopyImageSubData, the host copies only one layer of colour. */
   if (!mydrv_host_has(host, VIRGL_CAP_COPY_IMAGE) && src->nr_samples <= 1) {
      return dst->format == src->format && (dst != src || dst_level != src_level) &&
                   mydrv_format_can_be_drawn_to(host, dst->format) &&
                   !util_format_is_snorm(dst->format) && mydrv_can_attach(host, dst) &&
                   mydrv_can_attach(host, src)
                ? BY_FRAMEBUFFERS
                : BY_GUEST;
   }
   if (dst->format == src->format || !host->wa.avoid_mixed_format_copies)
      return BY_COPY;

   if (is_stored_as_named(dst->format) && is_stored_as_named(src->format))
      return BY_PLAIN_BLIT;
   if (util_format_is_compressed(dst->format) == util_format_is_compressed(src->format))
      return src->nr_samples > 1 ? BY_COPY : BY_GUEST;

   /* Blocks go to and from the formats in which compute shaders encode them. */
   const enum pipe_format plain =
      util_format_is_compressed(dst->format) ? src->format : dst->format;
   const bool known = plain == PIPE_FORMAT_R32G32B32A32_UINT || plain == PIPE_FORMAT_R32G32_UINT ||
                      plain == PIPE_FORMAT_R16G16B16A16_UINT;
   return known && !ends_in_part_of_a_block(dst, dst_level) &&
                !ends_in_part_of_a_block(src, src_level)
             ? BY_COPY
             : BY_GUEST;
}

static void
copy_in_guest(struct pipe_context *pctx, struct pipe_resource *dst, unsigned dst_level,
              struct pipe_box to, struct pipe_resource *src, unsigned src_level,
              const struct pipe_box *from)
{
   assert(util_format_get_blocksize(src->format) == util_format_get_blocksize(dst->format));
   const struct mydrv_pitch pitch = mydrv_tight_pitch(src->format, from);
   void *blocks = calloc(from->depth, pitch.layer);

   to.width = (int)(util_format_get_nblocksx(src->format, from->width) *
                    util_format_get_blockwidth(dst->format));
   to.height = (int)(util_format_get_nblocksy(src->format, from->height) *
                     util_format_get_blockheight(dst->format));
   if (blocks &&
       mydrv_texture_read(mydrv_encoder(pctx), mydrv_resource(src), src_level, from, blocks, pitch))
      pctx->texture_subdata(pctx, dst, dst_level, 0, &to, blocks, pitch.row, pitch.layer);
   else
      mydrv_report_out_of_memory();
   free(blocks);
}

void
mydrv_copy_region(struct pipe_context *pctx, struct pipe_resource *dst, unsigned dst_level,
                  unsigned x, unsigned y, unsigned z, struct pipe_resource *src, unsigned src_level,
                  const struct pipe_box *box)
{
   struct mydrv_encoder *encoder = mydrv_encoder(pctx);
   if (box->width <= 0 || box->height <= 0 || box->depth <= 0)
      return;
   if (dst->target == PIPE_BUFFER) {
      copy_buffer(mydrv_context(pctx), dst, x, src, box);
      return;
   }

   const struct pipe_box from = mydrv_texture_region(mydrv_resource(src), src_level, box).box;
   const enum route route = choose_route(encoder->host, dst, dst_level, src, src_level);
   struct pipe_box to;
   u_box_3d(x, y, z, from.width, from.height, from.depth, &to);
   mydrv_sync_surfaces(encoder);
   mydrv_resource_changed(dst);
   if (route == BY_GUEST) {
      copy_in_guest(pctx, dst, dst_level, to, src, src_level, &from);
      return;
   }

   if (route == BY_FRAMEBUFFERS) {
      struct pipe_blit_info blit = {
         .dst = {dst, dst_level, to, dst->format},
         .src = {src, src_level, from, src->format},
         .mask = util_format_get_mask(dst->format),
      };
      blit.src.box.depth = blit.dst.box.depth = 1;
      for (int i = 0; i < from.depth; i++, blit.src.box.z++, blit.dst.box.z++)
         pctx->blit(pctx, &blit);
      return;
   }

   struct mydrv_batch *batch = mydrv_begin(encoder);
   const uint32_t source = mydrv_texture_use(batch, src, BITFIELD_BIT(src_level));
   const uint32_t target = dst->format == src->format
                              ? mydrv_texture_use_for_filling(batch, dst, dst_level, &to)
                              : mydrv_texture_use(batch, dst, BITFIELD_BIT(dst_level));

   /* A blit that names one format twice becomes glCopyImageSubData, whatever the textures have. */
   if (route == BY_PLAIN_BLIT) {
      mydrv_emit(batch, blit, .mask = PIPE_MASK_RGBA, .src = source, .src_level = src_level,
                 .src_format = VIRGL_FORMAT_R8_UNORM, .src_box = mydrv_packet_box(&from),
                 .dst = target, .dst_level = dst_level, .dst_format = VIRGL_FORMAT_R8_UNORM,
                 .dst_box = mydrv_packet_box(&to));
   } else {
      mydrv_emit(batch, resource_copy_region, .src = source, .src_level = src_level,
                 .box = mydrv_packet_box(&from), .dst = target, .dst_level = dst_level, .dst_x = x,
                 .dst_y = y, .dst_z = z);
   }
   mydrv_textures_clobbered(encoder);
}
