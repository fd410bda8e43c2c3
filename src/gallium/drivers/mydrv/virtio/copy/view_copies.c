/* SPDX-License-Identifier: MIT */

/* Binds a copy of a resource where the host cannot show a sampler view or an image.
 *
 * The host has one set of levels, swizzle and range (the "parameters") for each resource, and
 * cannot show some layers at all. Within one draw, images claim the resource first, and then the
 * first view. A view that conflicts gets a copy, which is updated when the resource has changed. An
 * image's copy is made before each draw, and copied back after it.
 */
#include "virtio/copy/copy.h"
#include "virtio/state/views.h"
#include "mydrv/bits.h"

/* What this draw's images and earlier views need of one resource. */
struct claim {
   struct pipe_resource *resource;
   const struct pipe_image_view *buffer_image;
   uint32_t image_levels, parameters;
};

struct claims {
   unsigned count;
   struct claim list[2 * MYDRV_STAGE_COUNT * MYDRV_MAX_STAGE_SLOTS];
};

static struct claim *
claim_on(struct claims *claims, struct pipe_resource *resource)
{
   for (unsigned i = 0; i < claims->count; i++) {
      if (claims->list[i].resource == resource)
         return &claims->list[i];
   }
   assert(claims->count < ARRAY_SIZE(claims->list));
   claims->list[claims->count] = (struct claim){resource};
   return &claims->list[claims->count++];
}

static struct mydrv_part
part_of_view(const struct pipe_sampler_view *view)
{
   if (view->texture->target == PIPE_BUFFER)
      return (struct mydrv_part){view->texture,      PIPE_BUFFER,     0, 1,
                                 view->u.buf.offset, view->u.buf.size};
   return (struct mydrv_part){
      view->texture,
      view->target,
      view->u.tex.first_level,
      view->u.tex.last_level - view->u.tex.first_level + 1,
      view->u.tex.first_layer,
      view->target == PIPE_TEXTURE_3D ? 1 : view->u.tex.last_layer - view->u.tex.first_layer + 1};
}

static struct mydrv_part
part_of_image(const struct pipe_image_view *image)
{
   const enum pipe_texture_target target = image->resource->target;
   if (target == PIPE_BUFFER)
      return (struct mydrv_part){image->resource,     target,           0, 1,
                                 image->u.buf.offset, image->u.buf.size};

   const unsigned layers = image->u.tex.last_layer - image->u.tex.first_layer + 1;
   const bool of_cubes = target == PIPE_TEXTURE_CUBE || target == PIPE_TEXTURE_CUBE_ARRAY;
   return (struct mydrv_part){
      image->resource,          of_cubes && layers % 6 ? PIPE_TEXTURE_2D_ARRAY : target,
      image->u.tex.level,       1,
      image->u.tex.first_layer, layers};
}

static bool
same_part(struct mydrv_part a, struct mydrv_part b)
{
   return a.whole == b.whole && a.first_level == b.first_level && a.first == b.first &&
          a.count == b.count;
}

static void
copy_part(struct mydrv_context *ctx, struct mydrv_part part, struct pipe_resource *copy, bool back)
{
   /* The application's barrier was for shaders' reads, not for a copy's. */
   if (part.target == PIPE_BUFFER && !back)
      mydrv_wait_for_shaders(mydrv_begin(&ctx->encoder), mydrv_resource(part.whole)->bo);

   for (unsigned level = 0; level < part.levels; level++) {
      const unsigned x = part.target == PIPE_BUFFER ? part.first : 0, z = part.first - x;
      struct pipe_box box = mydrv_whole_level(copy, level);
      if (back) {
         mydrv_copy_region(&ctx->encoder.pipe, part.whole, part.first_level + level, x, 0, z, copy,
                           level, &box);
      } else {
         box.x = (int)x;
         box.z = (int16_t)z;
         mydrv_copy_region(&ctx->encoder.pipe, copy, level, 0, 0, 0, part.whole,
                           part.first_level + level, &box);
      }
   }
}

static bool
fits_buffer(struct mydrv_part part)
{
   return part.target != PIPE_BUFFER ||
          (part.count && (uint64_t)part.first + part.count <= part.whole->width0);
}

static bool
update_view_copy(struct mydrv_context *ctx, struct mydrv_sampler_view *view)
{
   struct mydrv_part part = part_of_view(&view->base);
   const uint64_t version = mydrv_texels_version(ctx, part.whole);
   if (view->copy && version && view->copy_version == version)
      return true;

   view->copy_version = version;
   if (part.target == PIPE_BUFFER && view->unreachable) {
      mydrv_copy_texel_rows(ctx, &view->base, &view->copy);
      return view->copy;
   }

   if (mydrv_changes_encoding(ctx->host, part.whole, view->base.format))
      part.format = view->base.format;
   if (!view->copy) {
      struct pipe_resource *copy = fits_buffer(part) ? mydrv_create_copy(part) : NULL;
      struct pipe_sampler_view template = view->base;
      memset(&template.u, 0, sizeof(template.u));
      if (part.target == PIPE_BUFFER) {
         template.u.buf.size = part.count;
      } else {
         template.u.tex.last_level = part.levels - 1;
         template.u.tex.last_layer = part.count - 1;
      }
      if (copy)
         view->copy = ctx->encoder.pipe.create_sampler_view(&ctx->encoder.pipe, copy, &template);
      pipe_resource_reference(&copy, NULL);
   }
   if (view->copy)
      copy_part(ctx, part, view->copy->texture, false);
   return view->copy;
}

/* Returns false if an image or an earlier view of this draw needs other parameters. */
static bool
claim_for_view(const struct mydrv_host *host, struct claims *claims, struct pipe_resource *resource,
               uint32_t parameters)
{
   if (!parameters || !host->wa.copy_conflicting_views)
      return true;

   struct claim *claim = claim_on(claims, resource);
   if (claim->buffer_image || (claim->image_levels & ~mydrv_open_levels(parameters)) ||
       (claim->parameters && claim->parameters != parameters))
      return false;
   claim->parameters = parameters;
   return true;
}

static uint32_t
replace_views(struct mydrv_context *ctx, struct claims *claims,
              const struct mydrv_stage_state *state)
{
   uint32_t replaced = 0;
   for (unsigned slot = 0; slot < mydrv_views_in_use(state); slot++) {
      struct mydrv_sampler_view *view = (struct mydrv_sampler_view *)state->views[slot];
      if (view &&
          (view->unreachable || !claim_for_view(ctx->host, claims, view->base.texture,
                                                mydrv_view_parameters(state, slot))) &&
          update_view_copy(ctx, view))
         replaced |= BITFIELD_BIT(slot);
   }
   return replaced;
}

/* Zink notices a buffer texture's new format only in a new submission. */
static void
flush_for_new_formats(struct mydrv_context *ctx, const struct mydrv_stage_state *state)
{
   for (unsigned slot = 0; slot < mydrv_views_in_use(state); slot++) {
      const struct pipe_sampler_view *view = state->views[slot];
      if (!view || view->texture->target != PIPE_BUFFER ||
          (state->replaced_views & BITFIELD_BIT(slot)))
         continue;

      const uint32_t format = view->format;
      const uint32_t before = p_atomic_xchg(&mydrv_resource(view->texture)->sampled_format, format);
      if (before && before != format)
         mydrv_flush(&ctx->encoder, MYDRV_FLUSH_SETUP);
   }
}

/* Returns false if the image needs a copy: for its layers, or since another has a different range.
 */
static bool
claim_for_image(const struct mydrv_host *host, struct claims *claims,
                const struct pipe_image_view *image)
{
   const struct mydrv_part part = part_of_image(image);
   if (part.target != PIPE_BUFFER && part.count > 1 && part.count < part.whole->array_size &&
       (host->wa.copy_layer_images || (part.first_level && host->wa.copy_level_images)))
      return false;

   struct claim *claim = claim_on(claims, part.whole);
   if (part.target != PIPE_BUFFER)
      claim->image_levels |= BITFIELD_BIT(part.first_level);
   else if (!claim->buffer_image)
      claim->buffer_image = image;
   return !claim->buffer_image || !host->wa.copy_conflicting_views ||
          (same_part(part, part_of_image(claim->buffer_image)) &&
           util_format_get_blocksize(image->format) ==
              util_format_get_blocksize(claim->buffer_image->format));
}

static unsigned
images_in_use(const struct mydrv_stage_state *state)
{
   if (!state->shader)
      return 0;

   const struct mydrv_shader_info *shader = &state->shader->info;
   const unsigned aliases = shader->aliased_images ? util_bitcount(shader->aliased_images) : 0;
   return MIN2(shader->image_count - aliases, MYDRV_MAX_STAGE_SLOTS);
}

static bool
is_written(const struct pipe_image_view *image)
{
   return image->shader_access & image->access & PIPE_IMAGE_ACCESS_WRITE;
}

/* Images of the same part share a copy, so that neither undoes the other's stores. */
static struct pipe_resource *
copy_in_use(struct mydrv_context *ctx, uint32_t stages, const struct pipe_image_view *image)
{
   const struct mydrv_part part = part_of_image(image);
   mydrv_foreach_bit(stage, stages) {
      const struct mydrv_stage_state *state = &ctx->stages[stage];
      for (unsigned slot = 0; slot < images_in_use(state); slot++) {
         const struct pipe_image_view *other = &state->images[slot];
         if (other == image || other->resource != image->resource)
            continue;

         const struct mydrv_part theirs = part_of_image(other);
         if (same_part(part, theirs) && image->format == other->format) {
            if (state->replaced_images & BITFIELD_BIT(slot))
               return state->image_copies[slot].resource;
         } else if (is_written(image) && is_written(other) &&
                    part.first_level == theirs.first_level &&
                    part.first < theirs.first + theirs.count &&
                    theirs.first < part.first + part.count) {
            mydrv_warn_unsupported(
               &ctx->encoder,
               "one draw stores to two images that overlap and differ in range or "
               "format, and this host keeps the stores of only one: use separate draws");
         }
      }
   }
   return NULL;
}

static void
replace_image(struct mydrv_context *ctx, uint32_t stages, struct mydrv_stage_state *state,
              unsigned slot)
{
   struct pipe_image_view image = state->images[slot];
   const struct mydrv_part part = part_of_image(&image);
   struct pipe_resource *copy = NULL;

   pipe_resource_reference(&copy, copy_in_use(ctx, stages, &state->images[slot]));
   if (!copy && fits_buffer(part) && (copy = mydrv_create_copy(part)))
      copy_part(ctx, part, copy, false);
   if (!copy)
      return;

   image.resource = copy;
   if (part.target == PIPE_BUFFER) {
      image.u.buf.offset = 0;
   } else {
      image.u.tex.level = image.u.tex.first_layer = 0;
      image.u.tex.last_layer = part.count - 1;
   }
   util_copy_image_view(&state->image_copies[slot], &image);
   pipe_resource_reference(&copy, NULL);
   state->replaced_images |= BITFIELD_BIT(slot);
}

static void
replace_images(struct mydrv_context *ctx, uint32_t stages, struct claims *claims, bool written)
{
   mydrv_foreach_bit(stage, stages) {
      struct mydrv_stage_state *state = &ctx->stages[stage];
      for (unsigned slot = 0; slot < images_in_use(state); slot++) {
         const struct pipe_image_view *image = &state->images[slot];
         if (image->resource && is_written(image) == written &&
             !claim_for_image(ctx->host, claims, image))
            replace_image(ctx, stages, state, slot);
      }
   }
}

/* A quick test. If two views conflict, at least one differs from its resource's current parameters.
 */
static bool
may_need_view_copies(const struct mydrv_stage_state *state)
{
   for (unsigned slot = 0; slot < mydrv_views_in_use(state); slot++) {
      const struct mydrv_sampler_view *view = (struct mydrv_sampler_view *)state->views[slot];
      const uint32_t parameters = view ? mydrv_view_parameters(state, slot) : 0;
      if ((view && view->unreachable) ||
          (parameters && parameters != p_atomic_read_relaxed(
                                          &mydrv_resource(view->base.texture)->view_parameters)))
         return true;
   }
   return images_in_use(state) || state->replaced_views || state->replaced_images;
}

void
mydrv_choose_view_copies(struct mydrv_context *ctx, uint32_t stages)
{
   bool needed = false;
   mydrv_foreach_bit(stage, stages)
      needed = needed || may_need_view_copies(&ctx->stages[stage]);
   if (!needed)
      return;

   struct claims claims;
   claims.count = 0;
   mydrv_foreach_bit(stage, stages) {
      if (ctx->stages[stage].replaced_images)
         ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(IMAGES, stage);
      ctx->stages[stage].replaced_images = 0;
   }
   replace_images(ctx, stages, &claims, true);
   replace_images(ctx, stages, &claims, false);

   mydrv_foreach_bit(stage, stages) {
      struct mydrv_stage_state *state = &ctx->stages[stage];
      const uint32_t replaced = replace_views(ctx, &claims, state);
      if (replaced != state->replaced_views || state->replaced_images)
         ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(VIEWS, stage) | MYDRV_DIRTY_STAGE(IMAGES, stage);
      state->replaced_views = replaced;
      ctx->has_view_copies |= replaced || state->replaced_images;
      if (ctx->host->wa.flush_for_buffer_formats)
         flush_for_new_formats(ctx, state);
   }

   for (unsigned i = 0; i < claims.count; i++) {
      struct pipe_resource *resource = claims.list[i].resource;
      const uint32_t open =
         mydrv_open_levels(p_atomic_read(&mydrv_resource(resource)->view_parameters));
      if ((claims.list[i].image_levels & ~open) && ctx->host->wa.open_image_levels)
         mydrv_open_levels_to(ctx, resource, resource->last_level);
   }
}

void
mydrv_return_view_copies(struct mydrv_context *ctx, uint32_t stages)
{
   mydrv_foreach_bit(stage, stages) {
      struct mydrv_stage_state *state = &ctx->stages[stage];
      for (uint32_t slots = state->replaced_images; slots;) {
         const unsigned slot = u_bit_scan(&slots);
         struct pipe_resource *copy = state->image_copies[slot].resource;
         struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
         if (!is_written(&state->images[slot]))
            continue;

         mydrv_bo_note_stage(mydrv_resource(copy)->bo, stage);
         mydrv_wait_for_shaders(batch, mydrv_resource(copy)->bo);
         copy_part(ctx, part_of_image(&state->images[slot]), copy, true);
      }

      /* So that the next draw looks at them again. */
      ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(VIEWS, stage);
   }
   ctx->has_view_copies = false;
}
