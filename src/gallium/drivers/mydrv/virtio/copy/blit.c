/* SPDX-License-Identifier: MIT */

/* Blits, which may scale, mirror and convert. */
#include "common/out_of_memory.h"
#include "util/u_surface.h"
#include "virtio/copy/copy.h"
#include "virtio/state/views.h"

/* Whether the host may blit with a shader of its own, and not with glBlitFramebuffer. */
static bool
host_may_draw(const struct pipe_blit_info *info)
{
   return info->src.resource->format != info->dst.resource->format ||
          info->src.format != info->dst.format || info->src.box.depth != info->dst.box.depth ||
          ((info->mask & PIPE_MASK_ZS) && info->filter != PIPE_TEX_FILTER_NEAREST);
}

/* Whether the blit is beyond glBlitFramebuffer, on a host that has nothing else. */
static bool
must_draw(const struct mydrv_host *host, const struct pipe_blit_info *info)
{
   const struct pipe_resource *src = info->src.resource;
   return host->wa.draw_blits &&
          (host_may_draw(info) || info->src.format != src->format || info->alpha_blend ||
           !mydrv_can_attach(host, src) || !mydrv_can_attach(host, info->dst.resource) ||
           !mydrv_format_can_be_drawn_to(host, src->format));
}

static void
send_blit(struct mydrv_context *ctx, const struct pipe_blit_info *info)
{
   const struct pipe_scissor_state scissor = info->scissor;
   const bool conditional = info->render_condition_enable && ctx->queries.condition.on_host;

   /* A blit by shader uses the source's current swizzle, and leaves it with only the level that it
    * read. So the source is first set to level 0 without a swizzle, and is left that way.
    */
   struct pipe_resource *source = info->src.resource;
   const bool clobbers_views =
      host_may_draw(info) && ctx->host->wa.reset_blit_source &&
      (source->last_level || p_atomic_read(&mydrv_resource(source)->view_parameters));
   if (clobbers_views)
      mydrv_open_levels_to(ctx, source, 0);
   mydrv_resource_changed(info->dst.resource);

   struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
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
   mydrv_textures_clobbered(&ctx->encoder);

   /* Set the source back to level 0: a blit to no layers takes the shader path, and draws nothing.
    */
   if (clobbers_views && info->src.level) {
      mydrv_emit(
         batch, blit, .mask = info->mask, .src = src,
         .src_format = mydrv_format_to_host(info->src.format), .src_box = {0, 0, 0, 1, 1, 1},
         .dst = mydrv_resource(info->dst.resource)->bo->host.id, .dst_level = info->dst.level,
         .dst_format = mydrv_format_to_host(info->dst.format), .dst_box = {0, 0, 0, 1, 1, 0});
   }

   if (info->scissor_enable && ctx->scissor_count > 1 && ctx->host->wa.resend_scissors_after_blit)
      mydrv_forget_state(&ctx->encoder, MYDRV_DIRTY(SCISSORS));
}

/* No shader can write the stencil there, so that is left to glBlitFramebuffer. */
static void
draw_blit(struct mydrv_context *ctx, const struct pipe_blit_info *info)
{
   struct pipe_blit_info part = *info;
   part.mask = info->mask & ~PIPE_MASK_S;
   if (part.mask)
      mydrv_draw_blit(ctx, &part);

   part.mask = info->mask & PIPE_MASK_S;
   part.filter = PIPE_TEX_FILTER_NEAREST;
   part.src.format = info->src.resource->format;
   part.dst.format = info->dst.resource->format;
   if (part.mask && must_draw(ctx->host, &part))
      mydrv_warn_unsupported(&ctx->encoder,
                             "this host blits stencil only between buffers of one format");
   else if (part.mask)
      send_blit(ctx, &part);
}

/* A blit by shader reaches only layer 0 of some targets, so the layer is copied out and back. */
static void
blit_through_temp(struct mydrv_context *ctx, struct pipe_blit_info info)
{
   assert(info.src.box.depth == 1 && info.dst.box.depth == 1);
   struct pipe_resource *dst = info.dst.resource;
   const unsigned level = info.dst.level, layer = info.dst.box.z;
   struct pipe_box box = info.dst.box;

   /* A scissored blit may reach past the edges. */
   if (u_box_clip_2d(&box, &box, u_minify(dst->width0, level), u_minify(dst->height0, level)) < 0)
      return;
   info.dst.resource =
      mydrv_create_temp_texture(dst, dst->format, box.x + box.width, box.y + box.height);
   if (!info.dst.resource) {
      mydrv_report_out_of_memory();
      return;
   }

   mydrv_copy_region(&ctx->encoder.pipe, info.dst.resource, 0, box.x, box.y, 0, dst, level, &box);
   info.dst.level = info.dst.box.z = box.z = 0;
   send_blit(ctx, &info);
   mydrv_copy_region(&ctx->encoder.pipe, dst, level, box.x, box.y, layer, info.dst.resource, 0,
                     &box);
   pipe_resource_reference(&info.dst.resource, NULL);
}

/* The host cannot resolve integers and flip them in one blit. */
static void
resolve_and_flip(struct mydrv_context *ctx, struct pipe_blit_info info)
{
   struct pipe_resource *src = info.src.resource;
   struct pipe_blit_info resolve = {.src = info.src, .mask = PIPE_MASK_RGBA};

   u_box_2d_zslice(0, 0, info.src.box.z, (int)src->width0, src->height0, &resolve.src.box);
   resolve.dst = resolve.src;
   resolve.dst.box.z = info.src.box.z = 0;
   resolve.dst.resource = info.src.resource =
      mydrv_create_temp_texture(src, info.src.format, src->width0, src->height0);
   if (!info.src.resource) {
      mydrv_report_out_of_memory();
      return;
   }

   send_blit(ctx, &resolve);
   ctx->encoder.pipe.blit(&ctx->encoder.pipe, &info);
   pipe_resource_reference(&info.src.resource, NULL);
}

static bool
stays_within_an_image(const struct pipe_blit_info *info)
{
   return info->src.resource == info->dst.resource && info->src.level == info->dst.level &&
          info->src.box.z == info->dst.box.z && info->src.box.depth == 1;
}

static void
blit_from_a_copy(struct mydrv_context *ctx, struct pipe_blit_info info)
{
   struct pipe_resource *src = info.src.resource;
   const unsigned level = info.src.level;
   struct pipe_box all = mydrv_whole_level(src, level);
   all.z = info.src.box.z;
   all.depth = 1;
   info.src.level = info.src.box.z = 0;
   info.src.resource = mydrv_create_temp_texture(src, src->format, all.width, all.height);
   if (!info.src.resource) {
      mydrv_report_out_of_memory();
      return;
   }

   mydrv_copy_region(&ctx->encoder.pipe, info.src.resource, 0, 0, 0, 0, src, level, &all);
   ctx->encoder.pipe.blit(&ctx->encoder.pipe, &info);
   pipe_resource_reference(&info.src.resource, NULL);
}

static void
blit(struct pipe_context *pctx, const struct pipe_blit_info *info)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   const struct pipe_scissor_state scissor = info->scissor;
   const struct pipe_resource *src = info->src.resource, *dst = info->dst.resource;

   if ((info->render_condition_enable &&
        ((host_may_draw(info) && ctx->host->wa.test_blit_condition) || must_draw(ctx->host, info)
            ? mydrv_condition_fails(&ctx->queries)
            : ctx->queries.condition.skips)) ||
       (info->scissor_enable && (scissor.minx >= scissor.maxx || scissor.miny >= scissor.maxy)))
      return;

   if (mydrv_blit_in_guest(ctx, info))
      return;

   if (ctx->host->wa.copy_blit_source && stays_within_an_image(info)) {
      blit_from_a_copy(ctx, *info);
      return;
   }

   if (dst->nr_samples > 1 && (info->mask & (src->nr_samples > 1 ? PIPE_MASK_ZS : PIPE_MASK_S)) &&
       mydrv_host_has(ctx->host, VIRGL_CAP_HOST_IS_GLES))
      mydrv_warn_unsupported(&ctx->encoder, "a blit to a multisampled buffer on this host copies "
                                            "no stencil, and one depth for each pixel");

   mydrv_sync_surfaces(&ctx->encoder);
   if (must_draw(ctx->host, info)) {
      draw_blit(ctx, info);
      return;
   }
   if (src->nr_samples > 1 && dst->nr_samples <= 1 && (info->mask & PIPE_MASK_RGBA) &&
       util_format_is_pure_integer(info->src.format) && ctx->host->wa.resolve_before_flipping &&
       (info->src.box.width != info->dst.box.width ||
        info->src.box.height != info->dst.box.height)) {
      resolve_and_flip(ctx, *info);
      return;
   }

   const bool starts_at_zero =
      dst->target == PIPE_TEXTURE_3D || dst->target == PIPE_TEXTURE_CUBE_ARRAY;
   const bool converts =
      src->format != dst->format || info->src.format != info->dst.format || src->nr_samples > 1;
   if (!converts || !ctx->host->wa.blit_layer_by_layer ||
       info->src.box.depth != info->dst.box.depth || (starts_at_zero && !info->dst.box.z)) {
      send_blit(ctx, info);
      return;
   }

   struct pipe_blit_info layer = *info;
   layer.src.box.depth = layer.dst.box.depth = 1;
   for (int i = 0; i < info->dst.box.depth; i++, layer.src.box.z++, layer.dst.box.z++) {
      if (starts_at_zero)
         blit_through_temp(ctx, layer);
      else
         send_blit(ctx, &layer);
   }
}

/* Another process reads the host's copy, so listing the BO in this batch is all that it needs. */
static void
flush_resource(struct pipe_context *pctx, struct pipe_resource *resource)
{
   mydrv_batch_use(mydrv_begin(mydrv_encoder(pctx)), mydrv_resource(resource)->bo);
}

void
mydrv_init_blits(struct mydrv_context *ctx)
{
   ctx->encoder.pipe.resource_copy_region = mydrv_copy_region;
   ctx->encoder.pipe.blit = blit;
   ctx->encoder.pipe.flush_resource = flush_resource;
}
