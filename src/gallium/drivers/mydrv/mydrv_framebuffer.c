/* SPDX-License-Identifier: MIT */

/* Where drawing lands: surfaces, the framebuffer, viewports, scissors and clears. */
#include "util/u_framebuffer.h"
#include "util/u_memory.h"
#include "util/u_surface.h"
#include "mydrv_context.h"
#include "mydrv_format.h"
#include "mydrv_texture.h"

static struct pipe_surface *
create_surface(struct pipe_context *context, struct pipe_resource *texture,
               const struct pipe_surface *template)
{
   struct mydrv_context *ctx = mydrv_context(context);
   struct mydrv_surface *surface =
      texture->target == PIPE_BUFFER ? NULL : CALLOC_STRUCT(mydrv_surface);
   if (!surface)
      return NULL;

   pipe_surface_init(context, &surface->base, texture, template->u.tex.level,
                     template->u.tex.first_layer);
   surface->base.format = template->format;
   surface->base.nr_samples = template->nr_samples;
   surface->base.u = template->u;
   surface->handle = mydrv_new_handle(ctx);

   struct mydrv_batch *batch = mydrv_begin(ctx);
#define SURFACE_FIELDS                                                                             \
   .handle = surface->handle, .resource = mydrv_batch_use(batch, mydrv_resource(texture)->bo),     \
   .format = mydrv_format_to_host(template->format), .level = template->u.tex.level,               \
   .first_layer = template->u.tex.first_layer, .last_layer = template->u.tex.last_layer
   if (template->nr_samples > MAX2(texture->nr_samples, 1))
      mydrv_emit(batch, create_msaa_surface, SURFACE_FIELDS, .samples = template->nr_samples);
   else
      mydrv_emit(batch, create_surface, SURFACE_FIELDS);
#undef SURFACE_FIELDS
   return &surface->base;
}

/* Mesa may release a surface through another context, whose handles mean other things. */
static void
surface_destroy(struct pipe_context *context, struct pipe_surface *surface)
{
   if (surface->context == context)
      mydrv_destroy_object(mydrv_context(context), ((struct mydrv_surface *)surface)->handle);
   pipe_resource_reference(&surface->texture, NULL);
   FREE(surface);
}

static void
set_framebuffer_state(struct pipe_context *context, const struct pipe_framebuffer_state *state)
{
   struct mydrv_context *ctx = mydrv_context(context);
   util_copy_framebuffer_state(&ctx->framebuffer, state);
   ctx->dirty |= MYDRV_DIRTY(FRAMEBUFFER);

   /* The framebuffer before may have drawn to the originals. */
   u_foreach_bit(stage, ctx->stages_with_views)
      mydrv_renew_stencil_twins(ctx, stage);
}

static uint32_t
use_surface(struct mydrv_context *ctx, struct pipe_surface *surface)
{
   if (!surface)
      return 0;
   mydrv_texture_use(&ctx->batch, surface->texture, BITFIELD_BIT(surface->u.tex.level));
   return ((struct mydrv_surface *)surface)->handle;
}

uint32_t *
mydrv_pack_framebuffer(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   const struct pipe_framebuffer_state *state = &ctx->framebuffer;

   /* The host rejects a list of colour buffers that are all missing. */
   unsigned count = state->nr_cbufs;
   while (count && !state->cbufs[count - 1])
      count--;

   mydrv_pack(out, set_framebuffer_state, .color_count = count,
              .depth_stencil = use_surface(ctx, state->zsbuf), .tail_words = count);
   for (unsigned i = 0; i < count; i++)
      *out++ = use_surface(ctx, state->cbufs[i]);

   if (!count && !state->zsbuf && mydrv_host_has(ctx->host, VIRGL_CAP_FB_NO_ATTACH)) {
      mydrv_pack(out, set_framebuffer_state_no_attach, .width = state->width,
                 .height = state->height, .layers = state->layers, .samples = state->samples);
   }
   return out;
}

static void
set_viewport_states(struct pipe_context *context, unsigned first, unsigned count,
                    const struct pipe_viewport_state *viewports)
{
   struct mydrv_context *ctx = mydrv_context(context);
   memcpy(ctx->viewports + first, viewports, count * sizeof(*viewports));
   ctx->viewport_count = MAX2(ctx->viewport_count, first + count);
   ctx->dirty |= MYDRV_DIRTY(VIEWPORTS);
}

uint32_t *
mydrv_pack_viewports(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   if (ctx->viewport_count)
      mydrv_pack(out, set_viewport_state, .tail_words = ctx->viewport_count * MYDRV_WORDS_viewport);

   for (unsigned i = 0; i < ctx->viewport_count; i++) {
      const float *scale = ctx->viewports[i].scale, *offset = ctx->viewports[i].translate;
      mydrv_pack(out, viewport, {scale[0], scale[1], scale[2]}, {offset[0], offset[1], offset[2]});
   }
   return out;
}

static void
set_scissor_states(struct pipe_context *context, unsigned first, unsigned count,
                   const struct pipe_scissor_state *scissors)
{
   struct mydrv_context *ctx = mydrv_context(context);
   memcpy(ctx->scissors + first, scissors, count * sizeof(*scissors));
   ctx->scissor_count = MAX2(ctx->scissor_count, first + count);
   ctx->dirty |= MYDRV_DIRTY(SCISSORS);
}

uint32_t *
mydrv_pack_scissors(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   if (ctx->scissor_count)
      mydrv_pack(out, set_scissor_state, .tail_words = ctx->scissor_count * MYDRV_WORDS_scissor);

   /* The host raises an error for a negative width or height. */
   for (unsigned i = 0; i < ctx->scissor_count; i++) {
      const struct pipe_scissor_state box = ctx->scissors[i];
      mydrv_pack(out, scissor, box.minx, box.miny, MAX2(box.minx, box.maxx),
                 MAX2(box.miny, box.maxy));
   }
   return out;
}

static void
will_clear(const struct pipe_framebuffer_state *state, struct pipe_surface *surface)
{
   struct pipe_box box;
   u_box_3d(0, 0, surface->u.tex.first_layer, state->width, state->height, MAX2(state->layers, 1),
            &box);
   mydrv_texture_will_overwrite(surface->texture, surface->u.tex.level, &box);
}

static void
clear(struct pipe_context *context, unsigned buffers, const struct pipe_scissor_state *scissor,
      const union pipe_color_union *color, double depth, unsigned stencil)
{
   struct mydrv_context *ctx = mydrv_context(context);
   const struct pipe_framebuffer_state *state = &ctx->framebuffer;
   if (ctx->condition.skips)
      return;

   /* The host has a stencil there, and clears both halves faster than one. */
   if (state->zsbuf && state->zsbuf->format == PIPE_FORMAT_X8Z24_UNORM &&
       (buffers & PIPE_CLEAR_DEPTH))
      buffers |= PIPE_CLEAR_STENCIL;

   for (unsigned i = 0; i < state->nr_cbufs && !ctx->condition.on_host; i++) {
      if (state->cbufs[i] && (buffers & (PIPE_CLEAR_COLOR0 << i)))
         will_clear(state, state->cbufs[i]);
   }
   if (state->zsbuf && !ctx->condition.on_host) {
      const bool has_stencil = util_format_is_depth_and_stencil(state->zsbuf->format);
      const unsigned all = has_stencil ? PIPE_CLEAR_DEPTHSTENCIL : PIPE_CLEAR_DEPTH;
      if ((buffers & all) == all)
         will_clear(state, state->zsbuf);
   }

   struct mydrv_pkt_clear packet = {.buffers = buffers, .stencil = stencil};
   memcpy(packet.depth, &depth, sizeof(depth));
   if (buffers & PIPE_CLEAR_COLOR)
      memcpy(packet.color, color->ui, sizeof(packet.color));

   struct mydrv_batch *batch = mydrv_begin(ctx);
   mydrv_send_state(ctx, MYDRV_DIRTY(FRAMEBUFFER));
   batch->main.next = mydrv_pack_clear(batch->main.next, &packet);
}

void
mydrv_init_framebuffer(struct mydrv_context *ctx)
{
   ctx->base.create_surface = create_surface;
   ctx->base.surface_destroy = surface_destroy;
   ctx->base.set_framebuffer_state = set_framebuffer_state;
   ctx->base.set_viewport_states = set_viewport_states;
   ctx->base.set_scissor_states = set_scissor_states;
   ctx->base.clear = clear;
}
