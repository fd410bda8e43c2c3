/* SPDX-License-Identifier: MIT */

/* Samplers, and the views of textures and buffers that they read. */
#include "util/u_memory.h"
#include "util/u_pointer.h"
#include "mydrv_buffer.h"
#include "mydrv_context.h"
#include "mydrv_format.h"
#include "mydrv_shader.h"
#include "mydrv_texture.h"

static void *
create_sampler_state(struct pipe_context *context, const struct pipe_sampler_state *state)
{
   struct mydrv_context *ctx = mydrv_context(context);
   const uint32_t handle = mydrv_new_handle(ctx);
   const uint32_t *border = state->border_color.ui;

   mydrv_emit(mydrv_begin(ctx), create_sampler_state, .handle = handle, .wrap_s = state->wrap_s,
              .wrap_t = state->wrap_t, .wrap_r = state->wrap_r, .min_filter = state->min_img_filter,
              .mip_filter = state->min_mip_filter, .mag_filter = state->mag_img_filter,
              .compare = state->compare_mode, .compare_func = state->compare_func,
              .seamless = state->seamless_cube_map, .anisotropy = state->max_anisotropy,
              .lod_bias = state->lod_bias, .min_lod = state->min_lod, .max_lod = state->max_lod,
              .border = {border[0], border[1], border[2], border[3]});
   return uintptr_to_pointer(handle);
}

static void
bind_sampler_states(struct pipe_context *context, enum pipe_shader_type stage, unsigned first,
                    unsigned count, void **samplers)
{
   struct mydrv_context *ctx = mydrv_context(context);
   struct mydrv_stage_state *state = &ctx->stages[stage];

   for (unsigned i = 0; i < count; i++)
      state->samplers[first + i] = samplers ? pointer_to_uintptr(samplers[i]) : 0;
   state->sampler_count = MAX2(state->sampler_count, first + count);
   ctx->dirty |= MYDRV_DIRTY_STAGE(SAMPLERS, stage);
}

static void
delete_sampler_state(struct pipe_context *context, void *sampler)
{
   struct mydrv_context *ctx = mydrv_context(context);
   const uint32_t handle = pointer_to_uintptr(sampler);

   /* The host keeps a plain pointer to a bound sampler. */
   for (unsigned stage = 0; stage < MYDRV_STAGE_COUNT; stage++) {
      for (unsigned i = 0; i < ctx->stages[stage].sampler_count; i++) {
         if (ctx->stages[stage].samplers[i] == handle)
            bind_sampler_states(context, stage, i, 1, NULL);
      }
   }
   mydrv_destroy_object(ctx, handle);
}

/* The host looks at a sampler only where there is a view. */
uint32_t *
mydrv_pack_samplers(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   const struct mydrv_stage_state *state = &ctx->stages[stage];
   if (state->view_count) {
      mydrv_pack(out, bind_sampler_states, .stage = mydrv_host_stage(stage),
                 .tail_words = state->view_count);
   }
   for (unsigned i = 0; i < state->view_count; i++)
      *out++ = state->samplers[i];
   return out;
}

/* Returns false if the view has no texel that the host can reach. */
static bool
describe_extent(const struct mydrv_context *ctx, const struct pipe_sampler_view *view,
                uint32_t extent[2])
{
   if (view->texture->target != PIPE_BUFFER) {
      const uint32_t plane = mydrv_resource(view->texture)->plane;
      extent[0] = plane ? plane : view->u.tex.first_layer | view->u.tex.last_layer << 16;
      extent[1] = view->u.tex.first_level | view->u.tex.last_level << 8;
      return true;
   }

   const uint32_t texel = util_format_get_blocksize(view->format);
   extent[0] = view->u.buf.offset / texel;
   extent[1] = extent[0] + view->u.buf.size / texel - 1;
   return view->u.buf.size >= texel && extent[0] < ctx->host->v1.max_tbo_size &&
          extent[0] * texel % MAX2(ctx->host->texture_buffer_offset_alignment, 1) == 0;
}

static struct pipe_sampler_view *
create_sampler_view(struct pipe_context *context, struct pipe_resource *texture,
                    const struct pipe_sampler_view *template)
{
   struct mydrv_context *ctx = mydrv_context(context);
   struct mydrv_sampler_view *view = CALLOC_STRUCT_CL(mydrv_sampler_view);
   if (!view) {
      mydrv_report_out_of_memory();
      return NULL;
   }

   view->base = *template;
   view->base.context = context;
   view->base.texture = NULL;
   pipe_resource_reference(&view->base.texture, texture);
   pipe_reference_init(&view->base.reference, 1);
   view->of_depth_stencil = util_format_is_depth_and_stencil(texture->format);
   mydrv_buffer_note_addressed(texture);

   const enum virgl_formats format = mydrv_format_to_host(
      texture->target == PIPE_BUFFER ? mydrv_unswizzled_format(template->format)
                                     : template->format);
   uint32_t extent[2];
   if (format && describe_extent(ctx, &view->base, extent)) {
      struct mydrv_batch *batch = mydrv_begin(ctx);
      view->handle = mydrv_new_handle(ctx);
      mydrv_emit(batch, create_sampler_view, .handle = view->handle,
                 .resource = mydrv_batch_use(batch, mydrv_resource(texture)->bo), .format = format,
                 .target = mydrv_host_has(ctx->host, VIRGL_CAP_TEXTURE_VIEW) ? template->target : 0,
                 .extent = {extent[0], extent[1]}, .red = template->swizzle_r,
                 .green = template->swizzle_g, .blue = template->swizzle_b,
                 .alpha = template->swizzle_a);
      mydrv_textures_disturbed(ctx);
   }
   return &view->base;
}

static void
sampler_view_destroy(struct pipe_context *context, struct pipe_sampler_view *view)
{
   mydrv_destroy_object(mydrv_context(context), ((struct mydrv_sampler_view *)view)->handle);
   pipe_sampler_view_reference(&((struct mydrv_sampler_view *)view)->twin, NULL);
   pipe_resource_reference(&view->texture, NULL);
   FREE_CL(view);
}

static void
set_sampler_views(struct pipe_context *context, enum pipe_shader_type stage, unsigned first,
                  unsigned count, unsigned unbind_after, bool take_ownership,
                  struct pipe_sampler_view **views)
{
   struct mydrv_context *ctx = mydrv_context(context);
   struct mydrv_stage_state *state = &ctx->stages[stage];
   const unsigned end = MIN2(first + count + unbind_after, MYDRV_MAX_STAGE_SLOTS);

   for (unsigned slot = first; slot < end; slot++) {
      struct pipe_sampler_view *view = views && slot < first + count ? views[slot - first] : NULL;
      if (take_ownership) {
         pipe_sampler_view_reference(&state->views[slot], NULL);
         state->views[slot] = view;
      } else {
         pipe_sampler_view_reference(&state->views[slot], view);
      }

      state->depth_stencil_views &= ~BITFIELD_BIT(slot);
      if (view && ((struct mydrv_sampler_view *)view)->of_depth_stencil)
         state->depth_stencil_views |= BITFIELD_BIT(slot);

      const uint8_t swizzle =
         view && view->texture->target == PIPE_BUFFER ? mydrv_buffer_swizzle(view->format) : 0;
      if (swizzle != state->buffer_swizzles[slot]) {
         state->buffer_swizzles[slot] = swizzle;
         ctx->dirty |= MYDRV_DIRTY(SHADERS) | MYDRV_DIRTY(COMPUTE_SHADER);
      }
   }

   state->view_count = MAX2(state->view_count, end);
   while (state->view_count && !state->views[state->view_count - 1])
      state->view_count--;
   ctx->stages_with_views &= ~BITFIELD_BIT(stage);
   ctx->stages_with_views |= state->view_count ? BITFIELD_BIT(stage) : 0;
   ctx->dirty |= MYDRV_DIRTY_STAGE(VIEWS, stage);
   mydrv_renew_stencil_twins(ctx, stage);
}

static uint32_t
use_view(struct mydrv_context *ctx, struct pipe_sampler_view *view)
{
   if (!view)
      return 0;

   if (view->texture->target == PIPE_BUFFER) {
      mydrv_buffer_use(&ctx->batch, view->texture);
   } else {
      mydrv_texture_use(&ctx->batch, view->texture,
                        BITFIELD_MASK(view->u.tex.last_level + 1) &
                           ~BITFIELD_MASK(view->u.tex.first_level));
   }
   return ((struct mydrv_sampler_view *)view)->handle;
}

/* The host unbinds all slots past the last one given. */
uint32_t *
mydrv_pack_views(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   const struct mydrv_stage_state *state = &ctx->stages[stage];
   if (state->view_count || ctx->sent[MYDRV_GROUP_VIEWS + stage].count) {
      mydrv_pack(out, set_sampler_views, .stage = mydrv_host_stage(stage),
                 .tail_words = state->view_count);
   }
   for (unsigned i = 0; i < state->view_count; i++) {
      struct mydrv_sampler_view *view = (struct mydrv_sampler_view *)state->views[i];
      *out++ = use_view(ctx, state->twinned_views & BITFIELD_BIT(i) ? view->twin : state->views[i]);
   }
   return out;
}

void
mydrv_init_sampling(struct mydrv_context *ctx)
{
   ctx->base.create_sampler_state = create_sampler_state;
   ctx->base.bind_sampler_states = bind_sampler_states;
   ctx->base.delete_sampler_state = delete_sampler_state;
   ctx->base.create_sampler_view = create_sampler_view;
   ctx->base.sampler_view_destroy = sampler_view_destroy;
   ctx->base.set_sampler_views = set_sampler_views;
}
