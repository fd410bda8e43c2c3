/* SPDX-License-Identifier: MIT */

/* Image units. As in bindings.c, the host does not count its references to them.
 *
 * The host cannot unbind an image. If a shader only loads from an empty unit, a null image, one
 * texel of zeros, is bound there. Any other use needs a shader variant that skips the access.
 */
#include "common/dynarray.h"
#include "virtio/resource/buffer.h"
#include "virtio/resource/texture.h"
#include "virtio/state/parts.h"
#include "mydrv/bits.h"

static bool
has_texels(const struct mydrv_host *host, const struct pipe_image_view *view)
{
   if (!view->resource || view->resource->target != PIPE_BUFFER)
      return view->resource;

   const uint32_t texel = util_format_get_blocksize(view->format);
   return view->u.buf.size >= texel && view->u.buf.offset < view->resource->width0 &&
          view->u.buf.offset / texel < host->caps.v1.max_tbo_size;
}

static void
set_shader_images(struct pipe_context *pctx, enum pipe_shader_type stage, unsigned first,
                  unsigned count, unsigned unbind_after, const struct pipe_image_view *images)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   const unsigned end = MIN2(first + count + unbind_after, MYDRV_MAX_STAGE_SLOTS);
   struct mydrv_stage_state *state = &ctx->stages[stage];
   const uint32_t usable_before = state->usable_images;

   for (unsigned slot = first; slot < end; slot++) {
      util_copy_image_view(&state->images[slot],
                           images && slot < first + count ? &images[slot - first] : NULL);
      if (!state->images[slot].resource)
         util_copy_image_view(&state->image_copies[slot], NULL);
      mydrv_set_bit(&state->usable_images, slot, has_texels(ctx->host, &state->images[slot]));
   }
   if (state->shader &&
       ((state->usable_images ^ usable_before) & ~state->shader->info.nullable.slots))
      mydrv_shader_key_changed(ctx, stage);
   ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(IMAGES, stage);
}

/* The host passes a buffer image's format to glTexBuffer, which accepts fewer formats. */
static bool
host_binds_buffer_as(enum pipe_format format)
{
   return util_format_description(format)->is_array &&
          (!util_format_is_snorm(format) || format == PIPE_FORMAT_R8G8B8A8_SNORM);
}

static struct mydrv_pkt_image
use_image(struct mydrv_context *ctx, enum pipe_shader_type stage,
          const struct pipe_image_view *view, bool raw)
{
   const unsigned access = view->access & PIPE_IMAGE_ACCESS_READ_WRITE;
   struct mydrv_pkt_image image = {
      .format = mydrv_format_to_host(view->format),
      .access = access ? access : PIPE_IMAGE_ACCESS_READ_WRITE,
   };
   if (!has_texels(ctx->host, view) || !image.format)
      return (struct mydrv_pkt_image){0};

   if (!raw && !mydrv_format_may_be_image(ctx->host, view->format)) {
      mydrv_warn_unsupported(
         &ctx->encoder,
         "this host has only the image formats of OpenGL ES, and an image of another does nothing");
      return (struct mydrv_pkt_image){0};
   }

   if (view->resource->target != PIPE_BUFFER) {
      const bool whole_volume = view->resource->target == PIPE_TEXTURE_3D &&
                                !view->u.tex.single_layer_view &&
                                ctx->host->wa.bind_whole_3d_images;
      image.layers_or_offset = view->u.tex.first_layer |
                               (whole_volume ? view->resource->depth0 - 1 : view->u.tex.last_layer)
                                  << 16;
      image.level_or_size = view->u.tex.level;
      image.resource =
         mydrv_texture_use(&ctx->encoder.batch, view->resource, BITFIELD_BIT(view->u.tex.level));
      return image;
   }

   const uint32_t offset = view->u.buf.offset, size = view->u.buf.size;
   if (raw) {
      image.format = mydrv_format_to_host(mydrv_raw_image_format(view->format));
   } else if (!host_binds_buffer_as(view->format)) {
      mydrv_warn_unsupported(&ctx->encoder,
                             "a buffer image of a packed or signed-normalized format does "
                             "nothing unless the shader declares that format");
      return (struct mydrv_pkt_image){0};
   }

   mydrv_buffer_note_addressed(view->resource, stage, MYDRV_DIRTY_STAGE(IMAGES, stage));
   mydrv_note_view_parameters(ctx, stage, view->resource, MYDRV_IMAGE_PARAMETERS);
   image.layers_or_offset = offset;
   image.level_or_size = size;
   image.resource =
      view->shader_access & PIPE_IMAGE_ACCESS_WRITE
         ? mydrv_buffer_use_for_writing(&ctx->encoder.batch, view->resource, offset, size)
         : mydrv_buffer_use(&ctx->encoder.batch, view->resource);
   return image;
}

static const struct pipe_image_view *
find_null_image(const struct mydrv_context *ctx, const struct mydrv_nullable *nullable,
                unsigned slot)
{
   const bool is_buffer = nullable->buffers & BITFIELD_BIT(slot);
   mydrv_dynarray_foreach(&ctx->null_images, struct pipe_image_view, view) {
      if (view->format == nullable->formats[slot] &&
          (view->resource->target == PIPE_BUFFER) == is_buffer)
         return view;
   }
   return NULL;
}

static bool
add_null_image(struct mydrv_context *ctx, enum pipe_format format, bool is_buffer)
{
   const unsigned texel = util_format_get_blocksize(format);
   struct pipe_resource *zeros =
      is_buffer ? pipe_buffer_create(ctx->encoder.pipe.screen, PIPE_BIND_SHADER_IMAGE,
                                     PIPE_USAGE_DEFAULT, texel)
                : mydrv_create_temp_texture(ctx->zeros, format, 1, 1);
   struct pipe_image_view *view =
      zeros ? util_dynarray_grow(&ctx->null_images, struct pipe_image_view, 1) : NULL;
   if (!view) {
      pipe_resource_reference(&zeros, NULL);
      return false;
   }

   /* A new texture reads as zeros, but a buffer's BO may be reused and must be cleared. */
   *view = (struct pipe_image_view){zeros, format, PIPE_IMAGE_ACCESS_READ, PIPE_IMAGE_ACCESS_READ};
   if (is_buffer) {
      view->u.buf.size = texel;
      pipe_buffer_write(&ctx->encoder.pipe, zeros, 0, texel, &(union pipe_color_union){0});
   }
   return true;
}

void
mydrv_create_null_images(struct mydrv_context *ctx, struct mydrv_nullable *nullable)
{
   mydrv_foreach_bit(slot, nullable->slots) {
      if (!find_null_image(ctx, nullable, slot) &&
          !add_null_image(ctx, nullable->formats[slot], nullable->buffers & BITFIELD_BIT(slot)))
         nullable->slots &= ~BITFIELD_BIT(slot);
   }
}

static const struct pipe_image_view *
image_for_host(const struct mydrv_context *ctx, const struct mydrv_stage_state *state,
               unsigned slot)
{
   const struct mydrv_nullable *nullable = &state->shader->info.nullable;
   if (nullable->slots & ~state->usable_images & BITFIELD_BIT(slot))
      return find_null_image(ctx, nullable, slot);
   return state->replaced_images & BITFIELD_BIT(slot) ? &state->image_copies[slot]
                                                      : &state->images[slot];
}

uint32_t *
mydrv_pack_images(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   struct mydrv_stage_state *state = &ctx->stages[stage];
   const unsigned first = state->first_image;
   const unsigned own = state->shader ? state->shader->info.image_count : 0;

   if (own)
      state->host_image_count = MAX2(state->host_image_count, first + own);
   if (state->host_image_count) {
      mydrv_pack(out, set_shader_images, .stage = mydrv_host_stage(stage),
                 .payload_words = state->host_image_count * MYDRV_WORDS_image);
   }

   for (unsigned i = 0; i < state->host_image_count; i++) {
      struct mydrv_pkt_image image = {0};
      if (i - first < own) {
         const unsigned slot = mydrv_image_source(&state->shader->info, i - first);
         image = use_image(ctx, stage, image_for_host(ctx, state, slot),
                           state->shader->info.raw_images & BITFIELD_BIT(slot));
      }
      out = mydrv_pack_image(out, &image);
   }
   return out;
}

void
mydrv_release_images(struct mydrv_context *ctx)
{
   for (unsigned stage = 0; stage < MYDRV_STAGE_COUNT; stage++)
      set_shader_images(&ctx->encoder.pipe, stage, 0, 0, MYDRV_MAX_STAGE_SLOTS, NULL);
   mydrv_dynarray_foreach(&ctx->null_images, struct pipe_image_view, view)
      pipe_resource_reference(&view->resource, NULL);
   util_dynarray_fini(&ctx->null_images);
}

void
mydrv_init_images(struct mydrv_context *ctx)
{
   ctx->encoder.pipe.set_shader_images = set_shader_images;
}
