/* SPDX-License-Identifier: MIT */

/* Where drawing lands: the framebuffer, viewports and scissors. */
#include "util/u_framebuffer.h"
#include "virtio/resource/surface.h"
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

static void
set_framebuffer_state(struct pipe_context *pctx, const struct pipe_framebuffer_state *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   mydrv_sync_surfaces(&ctx->encoder);
   mydrv_note_attachments_written(&ctx->framebuffer);
   util_copy_framebuffer_state(&ctx->framebuffer, state);
   ctx->encoder.dirty |= MYDRV_DIRTY(FRAMEBUFFER);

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
   const bool flat = mydrv_framebuffer_is_flat(state) && ctx->host->wa.flatten_attachments;

   /* The host rejects a list of colour buffers that are all missing. */
   unsigned count = state->nr_cbufs;
   while (count && !state->cbufs[count - 1])
      count--;

   mydrv_pack(out, set_framebuffer_state, .color_count = count,
              .depth_stencil = mydrv_surface_use(&ctx->encoder, state->zsbuf, flat),
              .payload_words = count);
   for (unsigned i = 0; i < count; i++)
      *out++ = mydrv_surface_use(&ctx->encoder, state->cbufs[i], flat);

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
   if (ctx->viewport_count)
      mydrv_pack(out, set_viewport_state,
                 .payload_words = ctx->viewport_count * MYDRV_WORDS_viewport);

   for (unsigned i = 0; i < ctx->viewport_count; i++) {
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
   if (ctx->scissor_count)
      mydrv_pack(out, set_scissor_state, .payload_words = ctx->scissor_count * MYDRV_WORDS_scissor);

   /* The host raises an error for a negative width or height. */
   for (unsigned i = 0; i < ctx->scissor_count; i++) {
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
