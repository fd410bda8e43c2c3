/* SPDX-License-Identifier: MIT */

/* Clears, of the framebuffer and of part of a texture. */
#include "util/u_surface.h"
#include "virtio/copy/copy.h"

/* Tells the texture which texels the clear overwrites, so that they are not zeroed first. */
static void
will_clear(const struct pipe_framebuffer_state *state, struct pipe_surface *surface)
{
   struct pipe_box box;
   u_box_3d(0, 0, surface->u.tex.first_layer, state->width, state->height,
            mydrv_framebuffer_is_flat(state) ? 1 : MAX2(state->layers, 1), &box);
   mydrv_texture_will_overwrite(surface->texture, surface->u.tex.level, &box);
}

/* Clears a surface that is not bound, or not with all its layers. */
static void
clear_alone(struct mydrv_context *ctx, struct pipe_surface *surface, bool is_color,
            const struct mydrv_pkt_clear *packet)
{
   struct pipe_framebuffer_state other = {
      .nr_cbufs = is_color, .cbufs = {surface}, .zsbuf = is_color ? NULL : surface};
   const bool by_layer = !mydrv_host_has_geometry(ctx->host);

   mydrv_swap_framebuffer(ctx, &other);
   for (unsigned layer = 0; layer < (by_layer ? mydrv_surface_layers(surface) : 1); layer++) {
      struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
      mydrv_set_pass(ctx, (struct mydrv_pass){.in_guest = by_layer, .layer = layer});
      mydrv_send_state(ctx, MYDRV_DIRTY(FRAMEBUFFER));
      mydrv_emit_packet(batch, clear, packet);
   }
   mydrv_set_pass(ctx, (struct mydrv_pass){0});
   mydrv_swap_framebuffer(ctx, &other);
}

/* If one attachment has a single layer, or the host attaches no more, only the first layer of each
 * is bound. So those with several are cleared again.
 */
static void
clear_later_layers(struct mydrv_context *ctx, struct mydrv_pkt_clear packet)
{
   const struct pipe_framebuffer_state own = ctx->framebuffer;
   const unsigned buffers = packet.buffers;

   for (unsigned i = 0; i <= own.nr_cbufs; i++) {
      const bool color = i < own.nr_cbufs;
      struct pipe_surface *surface = color ? own.cbufs[i] : own.zsbuf;
      packet.buffers = color ? buffers >> i & PIPE_CLEAR_COLOR0 : buffers & PIPE_CLEAR_DEPTHSTENCIL;
      if (surface && packet.buffers && mydrv_surface_layers(surface) > 1)
         clear_alone(ctx, surface, color, &packet);
   }
}

static void
clear(struct pipe_context *pctx, unsigned buffers, const struct pipe_scissor_state *scissor,
      const union pipe_color_union *color, double depth, unsigned stencil)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   const struct pipe_framebuffer_state *state = &ctx->framebuffer;
   if (ctx->queries.condition.skips)
      return;

   mydrv_fill_surfaces(&ctx->encoder, state);

   /* The host stores X8Z24 with a stencil, and clears both faster than depth alone. */
   if (state->zsbuf && state->zsbuf->format == PIPE_FORMAT_X8Z24_UNORM &&
       (buffers & PIPE_CLEAR_DEPTH))
      buffers |= PIPE_CLEAR_STENCIL;

   for (unsigned i = 0; i < state->nr_cbufs && !ctx->queries.condition.on_host; i++) {
      if (state->cbufs[i] && (buffers & (PIPE_CLEAR_COLOR0 << i)))
         will_clear(state, state->cbufs[i]);
   }
   if (state->zsbuf && !ctx->queries.condition.on_host) {
      const bool has_stencil = util_format_is_depth_and_stencil(state->zsbuf->format);
      const unsigned all = has_stencil ? PIPE_CLEAR_DEPTHSTENCIL : PIPE_CLEAR_DEPTH;
      if ((buffers & all) == all)
         will_clear(state, state->zsbuf);
   }

   struct mydrv_pkt_clear packet = {.buffers = buffers, .stencil = stencil};
   memcpy(packet.depth, &depth, sizeof(depth));
   if (buffers & PIPE_CLEAR_COLOR)
      memcpy(packet.color, color->ui, sizeof(packet.color));

   struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
   mydrv_note_attachments_written(state);
   mydrv_send_state(ctx, MYDRV_DIRTY(FRAMEBUFFER));
   mydrv_emit_packet(batch, clear, &packet);
   if (mydrv_framebuffer_is_flat(state) || !mydrv_host_has_geometry(ctx->host))
      clear_later_layers(ctx, packet);
   ctx->clear_may_be_pending = ctx->host->wa.flush_after_clears;
}

static bool
is_worth_a_framebuffer(const struct mydrv_context *ctx, struct pipe_resource *texture,
                       unsigned level, const struct pipe_box *box)
{
   const struct pipe_box whole = mydrv_whole_level(texture, level);
   return !mydrv_host_has(ctx->host, VIRGL_CAP_CLEAR_TEXTURE) &&
          !mydrv_texture_has_texels(mydrv_resource(texture), level) &&
          (box->width < whole.width || box->y) && texture->target == PIPE_TEXTURE_2D &&
          (texture->bind & PIPE_BIND_RENDER_TARGET) &&
          mydrv_tight_pitch(texture->format, &whole).layer > MYDRV_STAGING_BYTES &&
          !ctx->queries.condition.on_host && !ctx->queries.condition.skips &&
          !(ctx->encoder.batch.device->debug & MYDRV_DEBUG_NO_CLEAR);
}

void
mydrv_zero_as_framebuffer(struct mydrv_context *ctx, struct pipe_resource *texture, unsigned level,
                          const struct pipe_box *box)
{
   struct pipe_context *pctx = &ctx->encoder.pipe;
   const struct pipe_surface template = {.format = texture->format, .u.tex.level = level};
   struct pipe_surface *surface = is_worth_a_framebuffer(ctx, texture, level, box)
                                     ? pctx->create_surface(pctx, texture, &template)
                                     : NULL;
   if (!surface)
      return;

   struct pipe_framebuffer_state other = {
      .width = u_minify(texture->width0, level),
      .height = u_minify(texture->height0, level),
      .nr_cbufs = 1,
      .cbufs = {surface},
   };
   mydrv_swap_framebuffer(ctx, &other);
   clear(pctx, PIPE_CLEAR_COLOR0, NULL, &(union pipe_color_union){0}, 0, 0);
   mydrv_swap_framebuffer(ctx, &other);
   pipe_surface_reference(&surface, NULL);
}

void
mydrv_finish_clears(struct mydrv_context *ctx)
{
   if (ctx->clear_may_be_pending)
      mydrv_flush(&ctx->encoder, MYDRV_FLUSH_SETUP);
   ctx->clear_may_be_pending = false;
}

static void
clear_texture(struct pipe_context *pctx, struct pipe_resource *texture, unsigned level,
              const struct pipe_box *box, const void *texel)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   mydrv_sync_surfaces(&ctx->encoder);
   mydrv_resource_changed(texture);
   if (!mydrv_host_can_clear(ctx->host, texture, box)) {
      util_clear_texture_sw(pctx, texture, level, box, texel);
      return;
   }

   mydrv_finish_clears(ctx);
   struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
   struct mydrv_pkt_clear_texture packet = {
      .resource = mydrv_texture_use_for_filling(batch, texture, level, box),
      .level = level,
      .box = mydrv_packet_box(box),
   };
   memcpy(packet.texel, texel,
          MIN2(util_format_get_blocksize(texture->format), sizeof(packet.texel)));
   mydrv_emit_packet(batch, clear_texture, &packet);
}

void
mydrv_init_clears(struct mydrv_context *ctx)
{
   ctx->encoder.pipe.clear = clear;
   ctx->encoder.pipe.clear_texture = clear_texture;
}
