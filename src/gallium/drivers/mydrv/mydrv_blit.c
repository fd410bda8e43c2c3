/* SPDX-License-Identifier: MIT */

/* Copies, blits, and clears of part of a texture. */
#include "util/u_surface.h"
#include "mydrv_buffer.h"
#include "mydrv_context.h"
#include "mydrv_format.h"
#include "mydrv_texture.h"

static void
copy_buffer(struct mydrv_context *ctx, struct pipe_resource *dst, unsigned offset,
            struct pipe_resource *src, const struct pipe_box *box)
{
   struct mydrv_batch *batch = mydrv_begin(ctx);
   mydrv_wait_for_shaders(batch, &batch->main, mydrv_resource(src)->bo);
   mydrv_wait_for_shaders(batch, &batch->main, mydrv_resource(dst)->bo);
   mydrv_emit(batch, resource_copy_region, .src = mydrv_buffer_use(batch, src),
              .dst = mydrv_buffer_use_for_writing(batch, dst, offset, box->width), .dst_x = offset,
              .box = mydrv_packet_box(box));
}

/* The host's fallback for glCopyImageSubData handles one layer of colour. */
static bool
host_can_copy(const struct mydrv_context *ctx, struct pipe_resource *dst, struct pipe_resource *src)
{
   if (mydrv_format_read_path(ctx->host, dst->format) == MYDRV_READ_NEVER)
      return false;
   return mydrv_host_has(ctx->host, VIRGL_CAP_COPY_IMAGE) || src->nr_samples > 1;
}

static void
resource_copy_region(struct pipe_context *context, struct pipe_resource *dst, unsigned dst_level,
                     unsigned x, unsigned y, unsigned z, struct pipe_resource *src,
                     unsigned src_level, const struct pipe_box *box)
{
   struct mydrv_context *ctx = mydrv_context(context);
   if (box->width <= 0 || box->height <= 0 || box->depth <= 0)
      return;

   if (dst->target == PIPE_BUFFER) {
      copy_buffer(ctx, dst, x, src, box);
   } else if (!host_can_copy(ctx, dst, src)) {
      util_resource_copy_region(context, dst, dst_level, x, y, z, src, src_level, box);
   } else {
      struct mydrv_batch *batch = mydrv_begin(ctx);
      const uint32_t source = mydrv_texture_use(batch, src, BITFIELD_BIT(src_level));
      if (dst->format == src->format && !x && !y && !z) {
         const struct pipe_box written = {
            .width = box->width, .height = box->height, .depth = box->depth};
         mydrv_texture_will_overwrite(dst, dst_level, &written);
      }
      mydrv_emit(batch, resource_copy_region, .src = source, .src_level = src_level,
                 .box = mydrv_packet_box(box),
                 .dst = mydrv_texture_use(batch, dst, BITFIELD_BIT(dst_level)),
                 .dst_level = dst_level, .dst_x = x, .dst_y = y, .dst_z = z);
      mydrv_textures_disturbed(ctx);
   }
}

static void
blit(struct pipe_context *context, const struct pipe_blit_info *info)
{
   struct mydrv_context *ctx = mydrv_context(context);
   const struct pipe_scissor_state scissor = info->scissor;
   const bool conditional = info->render_condition_enable && ctx->condition.on_host;

   if ((info->render_condition_enable && ctx->condition.skips) ||
       (info->scissor_enable && (scissor.minx >= scissor.maxx || scissor.miny >= scissor.maxy)))
      return;

   struct mydrv_batch *batch = mydrv_begin(ctx);
   const uint32_t src = mydrv_texture_use(batch, info->src.resource, BITFIELD_BIT(info->src.level));
   const unsigned all_channels = util_format_get_mask(info->dst.resource->format);
   if (!conditional && !info->scissor_enable && (info->mask & all_channels) == all_channels)
      mydrv_texture_will_overwrite(info->dst.resource, info->dst.level, &info->dst.box);

   mydrv_emit(batch, blit, .mask = info->mask, .filter = info->filter, .conditional = conditional,
              .alpha_blend = info->alpha_blend, .scissor_enable = info->scissor_enable,
              .scissor = {scissor.minx, scissor.miny, scissor.maxx, scissor.maxy}, .src = src,
              .src_level = info->src.level, .src_format = mydrv_format_to_host(info->src.format),
              .src_box = mydrv_packet_box(&info->src.box),
              .dst = mydrv_texture_use(batch, info->dst.resource, BITFIELD_BIT(info->dst.level)),
              .dst_level = info->dst.level, .dst_format = mydrv_format_to_host(info->dst.format),
              .dst_box = mydrv_packet_box(&info->dst.box));
   mydrv_textures_disturbed(ctx);
}

/* The host's clear takes the box and the texel as they are, which is wrong
 * wherever its transfers convert them.
 */
static bool
host_can_clear(const struct mydrv_context *ctx, const struct pipe_resource *texture)
{
   return mydrv_host_has(ctx->host, VIRGL_CAP_CLEAR_TEXTURE) &&
          texture->target != PIPE_TEXTURE_1D_ARRAY &&
          (texture->format != PIPE_FORMAT_Z24X8_UNORM || texture->nr_samples > 1);
}

static void
clear_texture(struct pipe_context *context, struct pipe_resource *texture, unsigned level,
              const struct pipe_box *box, const void *texel)
{
   struct mydrv_context *ctx = mydrv_context(context);
   if (!host_can_clear(ctx, texture)) {
      util_clear_texture_sw(context, texture, level, box, texel);
      return;
   }

   struct mydrv_batch *batch = mydrv_begin(ctx);
   mydrv_texture_will_overwrite(texture, level, box);
   struct mydrv_pkt_clear_texture packet = {
      .resource = mydrv_texture_use(batch, texture, BITFIELD_BIT(level)),
      .level = level,
      .box = mydrv_packet_box(box),
   };
   memcpy(packet.texel, texel,
          MIN2(util_format_get_blocksize(texture->format), sizeof(packet.texel)));
   batch->main.next = mydrv_pack_clear_texture(batch->main.next, &packet);
}

/* Whoever is given the image sees the host's copy; it only has to wait for this batch. */
static void
flush_resource(struct pipe_context *context, struct pipe_resource *resource)
{
   mydrv_batch_use(mydrv_begin(mydrv_context(context)), mydrv_resource(resource)->bo);
}

void
mydrv_init_blits(struct mydrv_context *ctx)
{
   ctx->base.resource_copy_region = resource_copy_region;
   ctx->base.blit = blit;
   ctx->base.clear_texture = clear_texture;
   ctx->base.flush_resource = flush_resource;
}
