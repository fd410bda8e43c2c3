/* SPDX-License-Identifier: MIT */
#include "virtio/state/views.h"

#include "common/out_of_memory.h"
#include "util/hash_table.h"
#include "util/u_memory.h"
#include "util/u_sampler.h"
#include "virtio/resource/buffer.h"
#include "virtio/resource/surface.h"
#include "virtio/resource/texture.h"
#include "virtio/state/parts.h"

#define VIEWS_AND_IMAGES                                                                           \
   (BITFIELD64_MASK(MYDRV_STAGE_COUNT) * (MYDRV_DIRTY(VIEWS) | MYDRV_DIRTY(IMAGES)))

static uint32_t
levels_of(const struct pipe_sampler_view *view)
{
   return BITFIELD_MASK(view->u.tex.last_level + 1) & ~BITFIELD_MASK(view->u.tex.first_level);
}

/* Whether the host makes a GL texture view, rather than setting parameters on the texture itself.
 */
static bool
is_own_object(const struct mydrv_host *host, const struct pipe_sampler_view *view)
{
   const struct pipe_resource *texture = view->texture;
   if (texture->target == PIPE_BUFFER || !mydrv_host_has(host, VIRGL_CAP_TEXTURE_VIEW))
      return false;

   return view->target != texture->target ||
          (view->format != texture->format && !util_format_is_depth_or_stencil(texture->format)) ||
          ((view->u.tex.first_level || view->u.tex.first_layer) &&
           !host->wa.keep_levels_in_resource);
}

/* Whether the host would sample the wrong levels or layers, so that the view needs a copy. */
static bool
is_unreachable(const struct mydrv_host *host, const struct pipe_sampler_view *view)
{
   if (view->texture->target == PIPE_BUFFER)
      return !host->caps.v1.max_tbo_size;
   if (mydrv_changes_encoding(host, view->texture, view->format))
      return true;
   if (is_own_object(host, view))
      return view->u.tex.first_level && host->wa.copy_level_views;
   return view->u.tex.last_layer - view->u.tex.first_layer + 1 < view->texture->array_size &&
          host->wa.copy_layer_views;
}

/* Packs what the host sets on the resource for this view into an odd number: the levels and the
 * effective swizzle, or a hash of a buffer's range.
 */
static uint32_t
parameters_of(const struct pipe_sampler_view *view, bool swizzled)
{
   if (view->texture->target == PIPE_BUFFER) {
      const uint32_t range[] = {view->format, view->u.buf.offset, view->u.buf.size};
      return _mesa_hash_data(range, sizeof(range)) | 1;
   }

   const struct util_format_description *format = util_format_description(view->format);
   const bool only_stencil = util_format_has_stencil(format) && !util_format_has_depth(format);
   const uint8_t *stored = format->colorspace == UTIL_FORMAT_COLORSPACE_ZS
                              ? util_format_description(PIPE_FORMAT_R8_UNORM)->swizzle
                              : format->swizzle;
   const uint8_t wanted[] = {view->swizzle_r, view->swizzle_g, view->swizzle_b, view->swizzle_a};
   uint32_t parameters = levels_of(view) << 16 | only_stencil << 1 | 1;

   for (unsigned i = 0; i < 4; i++) {
      const unsigned channel = swizzled ? wanted[i] : i;
      parameters |= (channel <= PIPE_SWIZZLE_W ? stored[channel] : channel) << (2 + 3 * i);
   }
   return parameters;
}

/* Returns false if the view has no texel that the host can reach. */
static bool
describe_extent(const struct mydrv_context *ctx, const struct pipe_sampler_view *view,
                uint32_t extent[2])
{
   if (view->texture->target != PIPE_BUFFER) {
      const uint32_t plane = mydrv_resource(view->texture)->plane;
      const uint32_t last_layer = MIN2(view->u.tex.last_layer, view->texture->array_size - 1);
      extent[0] = plane ? plane : view->u.tex.first_layer | last_layer << 16;
      extent[1] = view->u.tex.first_level | view->u.tex.last_level << 8;
      return true;
   }

   const uint32_t texel = util_format_get_blocksize(view->format);
   extent[0] = view->u.buf.offset / texel;
   extent[1] = extent[0] + view->u.buf.size / texel - 1;
   return view->u.buf.size >= texel && extent[0] < ctx->host->caps.v1.max_tbo_size &&
          extent[0] * texel % MAX2(ctx->host->caps.texture_buffer_offset_alignment, 1) == 0;
}

/* Does not flush, since a draw may call it. */
static struct mydrv_host_view
create_on_host(struct mydrv_context *ctx, const struct pipe_sampler_view *view)
{
   struct pipe_resource *texture = view->texture;
   const bool of_buffer = texture->target == PIPE_BUFFER;
   const enum virgl_formats format =
      mydrv_format_to_host(of_buffer ? mydrv_unswizzled_format(view->format) : view->format);
   uint32_t extent[2];
   if (!format || !describe_extent(ctx, view, extent))
      return (struct mydrv_host_view){0};

   /* OpenGL ES has no rectangles, and the host scales their coordinates only if it is told. */
   const bool names_target =
      mydrv_host_has(ctx->host, VIRGL_CAP_TEXTURE_VIEW) ||
      (view->target == PIPE_TEXTURE_RECT && mydrv_host_has(ctx->host, VIRGL_CAP_HOST_IS_GLES));
   const uint32_t handle = mydrv_new_handle(&ctx->encoder);
   mydrv_emit(mydrv_end_run(&ctx->encoder), create_sampler_view, .handle = handle,
              .resource = of_buffer ? mydrv_buffer_use(&ctx->encoder.batch, texture)
                                    : mydrv_texture_use(&ctx->encoder.batch, texture, 0),
              .format = format, .target = names_target ? view->target : 0,
              .extent = {extent[0], extent[1]}, .red = view->swizzle_r, .green = view->swizzle_g,
              .blue = view->swizzle_b, .alpha = view->swizzle_a);
   mydrv_textures_clobbered(&ctx->encoder);

   return (struct mydrv_host_view){
      .handle = handle,
      .renames = p_atomic_read(&mydrv_resource(texture)->renames),
      .parameters = is_own_object(ctx->host, view) ? 0 : parameters_of(view, true),
   };
}

static struct pipe_sampler_view *
create_sampler_view(struct pipe_context *pctx, struct pipe_resource *texture,
                    const struct pipe_sampler_view *template)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_sampler_view *view = CALLOC_STRUCT_CL(mydrv_sampler_view);
   if (!view) {
      mydrv_report_out_of_memory();
      return NULL;
   }

   view->base = *template;
   view->base.context = pctx;
   view->base.texture = NULL;
   pipe_resource_reference(&view->base.texture, texture);
   pipe_reference_init(&view->base.reference, 1);
   view->unreachable = is_unreachable(ctx->host, &view->base);

   mydrv_begin(&ctx->encoder);
   view->usual = create_on_host(ctx, &view->base);
   return &view->base;
}

static void
sampler_view_destroy(struct pipe_context *pctx, struct pipe_sampler_view *view)
{
   struct mydrv_sampler_view *ours = (struct mydrv_sampler_view *)view;
   mydrv_destroy_object(mydrv_encoder(pctx), ours->usual.handle);
   mydrv_destroy_object(mydrv_encoder(pctx), ours->unswizzled.handle);
   pipe_sampler_view_reference(&ours->copy, NULL);
   for (unsigned level = 0; level < ARRAY_SIZE(ours->texels); level++)
      free(ours->texels[level]);
   pipe_resource_reference(&view->texture, NULL);
   FREE_CL(view);
}

static void
set_sampler_views(struct pipe_context *pctx, enum pipe_shader_type stage, unsigned first,
                  unsigned count, unsigned unbind_after, bool take_ownership,
                  struct pipe_sampler_view **views)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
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

      const uint8_t swizzle =
         view && view->texture->target == PIPE_BUFFER ? mydrv_buffer_swizzle(view->format) : 0;
      if (swizzle != state->buffer_swizzles[slot]) {
         state->buffer_swizzles[slot] = swizzle;
         mydrv_shader_key_changed(ctx, stage);
      }
   }

   if (state->bordered_samplers || (state->shader && state->shader->info.measured_slots))
      mydrv_shader_key_changed(ctx, stage);
   if (!ctx->host->caps.v1.max_tbo_size || state->borrowed_slots)
      ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(SAMPLERS, stage);

   state->view_count = MAX2(state->view_count, end);
   while (state->view_count && !state->views[state->view_count - 1])
      state->view_count--;
   mydrv_set_bit(&ctx->encoder.stages_with_views, stage, state->view_count);
   ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(VIEWS, stage);
   if (ctx->host->wa.filter_in_shader)
      mydrv_update_filters(ctx, stage);
}

/* For a shadow lookup the host resets a swizzle, perhaps another unit's, unless the view has none.
 */
static bool
loses_swizzle(const struct mydrv_stage_state *state, unsigned slot)
{
   return (state->shader->info.shadow_slots & BITFIELD_BIT(slot)) &&
          state->views[slot]->swizzle_r == PIPE_SWIZZLE_X;
}

uint32_t
mydrv_view_parameters(const struct mydrv_stage_state *state, unsigned slot)
{
   const struct mydrv_sampler_view *view = (struct mydrv_sampler_view *)state->views[slot];
   return view->usual.parameters && loses_swizzle(state, slot) ? parameters_of(&view->base, false)
                                                               : view->usual.parameters;
}

static struct mydrv_host_view
without_swizzle(struct mydrv_context *ctx, struct mydrv_sampler_view *view)
{
   if (!view->unswizzled.handle) {
      struct pipe_sampler_view plain = view->base;
      plain.swizzle_g = PIPE_SWIZZLE_Y;
      plain.swizzle_b = PIPE_SWIZZLE_Z;
      plain.swizzle_a = PIPE_SWIZZLE_W;
      view->unswizzled = create_on_host(ctx, &plain);
   }
   return view->unswizzled;
}

/* The host's view refers to one BO, so it is made again after the buffer was renamed. */
static void
use_buffer_view(struct mydrv_context *ctx, enum pipe_shader_type stage,
                struct mydrv_sampler_view *view)
{
   struct pipe_resource *buffer = view->base.texture;
   mydrv_buffer_use(&ctx->encoder.batch, buffer);
   mydrv_buffer_note_addressed(buffer, stage, MYDRV_DIRTY_STAGE(VIEWS, stage));

   if (view->usual.handle &&
       view->usual.renames != p_atomic_read(&mydrv_resource(buffer)->renames)) {
      const uint32_t old = view->usual.handle;
      view->usual = create_on_host(ctx, &view->base);
      mydrv_emit(&ctx->encoder.batch, destroy_object, .handle = old);
   }
}

static void
unbind_on_host(struct mydrv_context *ctx, enum pipe_shader_type stage)
{
   mydrv_emit(mydrv_end_run(&ctx->encoder), set_sampler_views, .stage = mydrv_host_stage(stage));
   ctx->encoder.sent[MYDRV_GROUP_VIEWS + stage].count = 0;
}

void
mydrv_note_view_parameters(struct mydrv_context *ctx, enum pipe_shader_type stage,
                           struct pipe_resource *resource, uint32_t parameters)
{
   /* Views of the other pipeline, compute or graphics, must check again. Within one draw,
    * copy/view_copies.c has already resolved any conflict.
    */
   ctx->encoder.dirty |=
      VIEWS_AND_IMAGES &
      (stage == PIPE_SHADER_COMPUTE ? MYDRV_DRAW_GROUPS : MYDRV_COMPUTE_ONLY_GROUPS);
   p_atomic_set(&mydrv_resource(resource)->view_parameters, parameters);
}

/* Sets `*lost_parameters` if the host has this view bound, with another's parameters. */
static struct mydrv_host_view
use_slot(struct mydrv_context *ctx, enum pipe_shader_type stage, unsigned slot,
         bool *lost_parameters)
{
   assert(slot < ctx->stages[stage].view_count && ctx->stages[stage].views[slot]);
   const struct mydrv_stage_state *state = &ctx->stages[stage];
   const struct mydrv_packed_group *sent = &ctx->encoder.sent[MYDRV_GROUP_VIEWS + stage];
   struct mydrv_sampler_view *view = (struct mydrv_sampler_view *)state->views[slot];
   if (state->replaced_views & BITFIELD_BIT(slot))
      view = (struct mydrv_sampler_view *)view->copy;
   if (view->base.texture->target == PIPE_BUFFER)
      use_buffer_view(ctx, stage, view);
   else
      mydrv_texture_use(&ctx->encoder.batch, view->base.texture, levels_of(&view->base));

   const struct mydrv_host_view host =
      loses_swizzle(state, slot) && ctx->host->wa.unswizzle_shadow_views
         ? without_swizzle(ctx, view)
         : view->usual;
   const uint32_t *parameters = &mydrv_resource(view->base.texture)->view_parameters;

   if (unlikely(p_atomic_read_relaxed(parameters) != host.parameters) && host.parameters) {
      const unsigned word = MYDRV_WORDS_set_sampler_views + slot;
      mydrv_note_view_parameters(ctx, stage, view->base.texture, host.parameters);
      *lost_parameters |= word < sent->count && sent->words[word] == host.handle;
   }
   return host;
}

/* The host unbinds all slots past the last one given. */
void
mydrv_send_views(struct mydrv_context *ctx, enum pipe_shader_type stage)
{
   const struct mydrv_packed_group *sent = &ctx->encoder.sent[MYDRV_GROUP_VIEWS + stage];
   uint32_t words[MYDRV_GROUP_WORDS], *out = words;
   const struct mydrv_stage_state *state = &ctx->stages[stage];
   const unsigned count = mydrv_views_in_use(state), units = count ? mydrv_unit_count(state) : 0;
   bool lost_parameters = false;

   if (count || sent->count)
      mydrv_pack(out, set_sampler_views, .stage = mydrv_host_stage(stage), .payload_words = units);
   for (unsigned i = 0; i < units; i++, out++)
      *out = i >= count        ? out[-1]
             : state->views[i] ? use_slot(ctx, stage, i, &lost_parameters).handle
                               : 0;

   if (lost_parameters)
      unbind_on_host(ctx, stage);

   const unsigned size = out - words;
   const bool last_changes = size && size == sent->count && out[-1] != sent->words[size - 1];
   if (mydrv_send_changes(&ctx->encoder, MYDRV_GROUP_VIEWS + stage, words, size))
      mydrv_textures_clobbered(&ctx->encoder);

   /* A new view in the last slot makes the host restore that unit anyway. */
   if (last_changes)
      ctx->encoder.stages_clobbered &= ~BITFIELD_BIT(stage);
}

void
mydrv_open_levels_to(struct mydrv_context *ctx, struct pipe_resource *texture, unsigned last)
{
   struct pipe_sampler_view view;
   u_sampler_view_default_template(&view, texture, texture->format);
   view.texture = texture;
   view.u.tex.last_level = last;

   struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
   const struct mydrv_host_view selector = create_on_host(ctx, &view);
   mydrv_emit(batch, set_sampler_views, .stage = VIRGL_SHADER_FRAGMENT, .payload_words = 1);
   mydrv_emit(batch, handle, selector.handle);
   unbind_on_host(ctx, PIPE_SHADER_FRAGMENT);
   mydrv_destroy_object(&ctx->encoder, selector.handle);

   p_atomic_set(&mydrv_resource(texture)->view_parameters, selector.parameters);
   ctx->encoder.dirty |= VIEWS_AND_IMAGES;
}

void
mydrv_init_views(struct mydrv_context *ctx)
{
   ctx->encoder.pipe.create_sampler_view = create_sampler_view;
   ctx->encoder.pipe.sampler_view_destroy = sampler_view_destroy;
   ctx->encoder.pipe.set_sampler_views = set_sampler_views;
}
