/* SPDX-License-Identifier: MIT */

/* Where drawing lands: the framebuffer, viewports and scissors. */
#include "util/u_framebuffer.h"
#include "virtio/resource/surface.h"
#include "virtio/resource/texture.h"
#include "virtio/state/parts.h"

void
mydrv_note_attachments_written(const struct pipe_framebuffer_state *state)
{
   for (unsigned i = 0; i <= state->nr_cbufs; i++) {
      const struct pipe_surface *surface = i < state->nr_cbufs ? state->cbufs[i] : state->zsbuf;
      if (surface)
         mydrv_resource_changed(surface->texture);
   }
}

void
mydrv_update_spare_target(struct mydrv_context *ctx, unsigned width, unsigned height)
{
   if (mydrv_host_has(ctx->host, VIRGL_CAP_FB_NO_ATTACH))
      return;
   if (ctx->spare_target && ctx->spare_target->width == width &&
       ctx->spare_target->height == height)
      return;

   struct pipe_context *pctx = &ctx->encoder.pipe;
   struct pipe_resource *texture =
      mydrv_create_temp_texture(ctx->zeros, PIPE_FORMAT_R8G8B8A8_UNORM, width, height);
   pipe_surface_reference(&ctx->spare_target, NULL);
   if (texture)
      ctx->spare_target =
         pctx->create_surface(pctx, texture, &(struct pipe_surface){.format = texture->format});
   pipe_resource_reference(&texture, NULL);
}

static void
set_framebuffer_state(struct pipe_context *pctx, const struct pipe_framebuffer_state *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   mydrv_sync_surfaces(&ctx->encoder);
   mydrv_note_attachments_written(&ctx->framebuffer);
   util_copy_framebuffer_state(&ctx->framebuffer, state);
   ctx->encoder.dirty |= MYDRV_DIRTY(FRAMEBUFFER);
   if (!state->zsbuf && !mydrv_has_color_buffer(state))
      mydrv_update_spare_target(ctx, MAX2(state->width, 1), MAX2(state->height, 1));

   for (unsigned i = 0; state->nr_cbufs > 1 && i < state->nr_cbufs; i++) {
      if (state->cbufs[i] && util_format_is_alpha(state->cbufs[i]->format) &&
          !mydrv_host_has(ctx->host, VIRGL_CAP_HOST_IS_GLES))
         mydrv_warn_unsupported(&ctx->encoder, "this host mixes up red and alpha when a GL_ALPHA "
                                               "buffer is one of several: use GL_R8");
   }
}

/* For a clear of the driver's own, which swaps back before the next draw. The application's
 * attachments do not change meanwhile, so none of the bookkeeping above is due.
 */
void
mydrv_swap_framebuffer(struct mydrv_context *ctx, struct pipe_framebuffer_state *other)
{
   const struct pipe_framebuffer_state old = ctx->framebuffer;
   ctx->framebuffer = *other;
   *other = old;
   ctx->encoder.dirty |= MYDRV_DIRTY(FRAMEBUFFER);
}

bool
mydrv_framebuffer_is_flat(const struct pipe_framebuffer_state *state)
{
   bool flat = state->zsbuf && mydrv_surface_layers(state->zsbuf) == 1;
   for (unsigned i = 0; i < state->nr_cbufs; i++)
      flat |= state->cbufs[i] && mydrv_surface_layers(state->cbufs[i]) == 1;
   return flat;
}

uint32_t *
mydrv_pack_framebuffer(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   const struct pipe_framebuffer_state *state = &ctx->framebuffer;
   const struct mydrv_pass *pass = &ctx->emulation.pass;
   const bool flat = mydrv_framebuffer_is_flat(state);
   const int layer =
      pass->in_guest ? (flat ? 0 : pass->layer)
      : (flat && ctx->host->wa.flatten_attachments) || !mydrv_host_has_geometry(ctx->host)
         ? 0
         : MYDRV_ALL_LAYERS;

   /* The host rejects a list of colour buffers that are all missing. */
   struct pipe_surface *colors[PIPE_MAX_COLOR_BUFS];
   unsigned count = 0;
   for (unsigned i = 0; i < state->nr_cbufs; i++) {
      colors[i] = ctx->emulation.step.hidden_buffers & BITFIELD_BIT(i) ? NULL : state->cbufs[i];
      count = colors[i] ? i + 1 : count;
   }
   if (!count && !state->zsbuf && ctx->spare_target)
      colors[count++] = ctx->spare_target;

   mydrv_pack(out, set_framebuffer_state, .color_count = count,
              .depth_stencil = mydrv_surface_use(&ctx->encoder, state->zsbuf, layer),
              .payload_words = count);
   for (unsigned i = 0; i < count; i++)
      *out++ = mydrv_surface_use(&ctx->encoder, colors[i], layer);

   /* A window or a pbuffer may have no size, and is complete all the same. */
   if (!count && !state->zsbuf && mydrv_host_has(ctx->host, VIRGL_CAP_FB_NO_ATTACH)) {
      mydrv_pack(out, set_framebuffer_state_no_attach, .width = MAX2(state->width, 1),
                 .height = MAX2(state->height, 1), .layers = state->layers,
                 .samples = state->samples);
   }
   return out;
}

static void
set_viewport_states(struct pipe_context *pctx, unsigned first, unsigned count,
                    const struct pipe_viewport_state *viewports)
{
   assert(first + count <= PIPE_MAX_VIEWPORTS);
   struct mydrv_context *ctx = mydrv_context(pctx);
   memcpy(ctx->viewports + first, viewports, count * sizeof(*viewports));
   ctx->viewport_count = MAX2(ctx->viewport_count, first + count);
   ctx->encoder.dirty |= MYDRV_DIRTY(VIEWPORTS);
}

uint32_t *
mydrv_pack_viewports(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   const unsigned count = MIN2(ctx->viewport_count, ctx->host->caps.v1.max_viewports);
   if (count)
      mydrv_pack(out, set_viewport_state, .payload_words = count * MYDRV_WORDS_viewport);

   for (unsigned i = 0; i < count; i++) {
      const float *scale = ctx->viewports[i].scale, *offset = ctx->viewports[i].translate;
      mydrv_pack(out, viewport, {scale[0], scale[1], scale[2]}, {offset[0], offset[1], offset[2]});
   }
   return out;
}

static void
set_scissor_states(struct pipe_context *pctx, unsigned first, unsigned count,
                   const struct pipe_scissor_state *scissors)
{
   assert(first + count <= PIPE_MAX_VIEWPORTS);
   struct mydrv_context *ctx = mydrv_context(pctx);
   memcpy(ctx->scissors + first, scissors, count * sizeof(*scissors));
   ctx->scissor_count = MAX2(ctx->scissor_count, first + count);
   ctx->encoder.dirty |= MYDRV_DIRTY(SCISSORS);
}

uint32_t *
mydrv_pack_scissors(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   const unsigned count = MIN2(ctx->scissor_count, ctx->host->caps.v1.max_viewports);
   if (count)
      mydrv_pack(out, set_scissor_state, .payload_words = count * MYDRV_WORDS_scissor);

   /* The host raises an error for a negative width or height. */
   for (unsigned i = 0; i < count; i++) {
      const struct pipe_scissor_state box = ctx->scissors[i];
      mydrv_pack(out, scissor, box.minx, box.miny, MAX2(box.minx, box.maxx),
                 MAX2(box.miny, box.maxy));
   }
   return out;
}

void
mydrv_init_framebuffer(struct mydrv_context *ctx)
{
   ctx->encoder.pipe.set_framebuffer_state = set_framebuffer_state;
   ctx->encoder.pipe.set_viewport_states = set_viewport_states;
   ctx->encoder.pipe.set_scissor_states = set_scissor_states;
}
