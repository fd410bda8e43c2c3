/* SPDX-License-Identifier: MIT */

/* Copies that stand in for views and images.
 *
 * The host has one set of levels, swizzle and range for each resource, and cannot
 * show some parts of a texture at all. Within one draw, images get the resource
 * first and then the first view. Any other view gets a copy, which is renewed when
 * the resource has changed. An image's copy is made and returned at each draw.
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
   claims->list[claims->count] = (struct claim){resource};
   return &claims->list[claims->count++];
}

/* A part of a resource: levels and layers, or bytes. */
struct part {
   struct pipe_resource *whole;
   enum pipe_texture_target target;
   unsigned first_level, levels;
   unsigned first, count;
};

static struct part
part_of_view(const struct pipe_sampler_view *view)
{
   if (view->texture->target == PIPE_BUFFER)
      return (struct part){view->texture, PIPE_BUFFER, 0, 1, view->u.buf.offset, view->u.buf.size};
   return (struct part){
      view->texture,
      view->target,
      view->u.tex.first_level,
      view->u.tex.last_level - view->u.tex.first_level + 1,
      view->u.tex.first_layer,
      view->target == PIPE_TEXTURE_3D ? 1 : view->u.tex.last_layer - view->u.tex.first_layer + 1};
}

static struct part
part_of_image(const struct pipe_image_view *image)
{
   const enum pipe_texture_target target = image->resource->target;
   if (target == PIPE_BUFFER)
      return (struct part){image->resource, target, 0, 1, image->u.buf.offset, image->u.buf.size};

   const unsigned layers = image->u.tex.last_layer - image->u.tex.first_layer + 1;
   const bool of_cubes = target == PIPE_TEXTURE_CUBE || target == PIPE_TEXTURE_CUBE_ARRAY;
   return (struct part){
      image->resource,          of_cubes && layers % 6 ? PIPE_TEXTURE_2D_ARRAY : target,
      image->u.tex.level,       1,
      image->u.tex.first_layer, layers};
}

static bool
same_part(struct part a, struct part b)
{
   return a.whole == b.whole && a.first_level == b.first_level && a.first == b.first &&
          a.count == b.count;
}

static struct pipe_resource *
create_copy(struct part part)
{
   const struct pipe_resource *whole = part.whole;
   const bool of_buffer = part.target == PIPE_BUFFER;
   const struct pipe_resource template = {
      .target = part.target,
      .format = whole->format,
      .bind = whole->bind & (PIPE_BIND_RENDER_TARGET | PIPE_BIND_DEPTH_STENCIL),
      .width0 = of_buffer ? part.count : u_minify(whole->width0, part.first_level),
      .height0 = u_minify(whole->height0, part.first_level),
      .depth0 = u_minify(whole->depth0, part.first_level),
      .array_size = of_buffer ? 1 : part.count,
      .last_level = part.levels - 1,
      .nr_samples = whole->nr_samples,
      .nr_storage_samples = whole->nr_storage_samples,
   };
   struct pipe_resource *copy = whole->screen->resource_create(whole->screen, &template);
   if (!copy)
      mydrv_report_out_of_memory();
   return copy;
}

static void
copy_part(struct mydrv_state *bound, struct part part, struct pipe_resource *copy, bool back)
{
   for (unsigned level = 0; level < part.levels; level++) {
      const unsigned x = part.target == PIPE_BUFFER ? part.first : 0, z = part.first - x;
      struct pipe_box box = mydrv_whole_level(copy, level);
      if (back) {
         mydrv_copy_region(&bound->encoder.pipe, part.whole, part.first_level + level, x, 0, z,
                           copy, level, &box);
      } else {
         box.x = (int)x;
         box.z = (int16_t)z;
         mydrv_copy_region(&bound->encoder.pipe, copy, level, 0, 0, 0, part.whole,
                           part.first_level + level, &box);
      }
   }
}

static bool
fits_buffer(struct part part)
{
   return part.target != PIPE_BUFFER ||
          (part.count && (uint64_t)part.first + part.count <= part.whole->width0);
}

static bool
renew_view_copy(struct mydrv_state *bound, struct mydrv_sampler_view *view)
{
   const struct part part = part_of_view(&view->base);
   const struct mydrv_resource *whole = mydrv_resource(part.whole);
   const uint64_t version = (uint64_t)bound->barriers << 32 | p_atomic_read(&whole->changes);
   const bool changes_unseen =
      whole->bo->shared || (part.whole->flags & PIPE_RESOURCE_FLAG_MAP_PERSISTENT);
   if (view->stand_in && view->stand_in_version == version && !changes_unseen)
      return true;

   if (!view->stand_in) {
      struct pipe_resource *copy = fits_buffer(part) ? create_copy(part) : NULL;
      struct pipe_sampler_view template = view->base;
      memset(&template.u, 0, sizeof(template.u));
      if (part.target == PIPE_BUFFER) {
         template.u.buf.size = part.count;
      } else {
         template.u.tex.last_level = part.levels - 1;
         template.u.tex.last_layer = part.count - 1;
      }
      if (copy)
         view->stand_in =
            bound->encoder.pipe.create_sampler_view(&bound->encoder.pipe, copy, &template);
      pipe_resource_reference(&copy, NULL);
   }
   if (view->stand_in)
      copy_part(bound, part, view->stand_in->texture, false);
   view->stand_in_version = version;
   return view->stand_in;
}

static bool
claim_for_view(const struct mydrv_host *host, struct claims *claims, struct pipe_resource *resource,
               uint32_t parameters)
{
   if (!parameters || !mydrv_host_has_fault(host, VIEWS_SHARE_PARAMETERS))
      return true;

   struct claim *claim = claim_on(claims, resource);
   if (claim->buffer_image || (claim->image_levels & ~mydrv_open_levels(parameters)) ||
       (claim->parameters && claim->parameters != parameters))
      return false;
   claim->parameters = parameters;
   return true;
}

static uint32_t
replace_views(struct mydrv_state *bound, struct claims *claims,
              const struct mydrv_stage_state *state)
{
   uint32_t replaced = 0;
   for (unsigned slot = 0; slot < mydrv_views_in_use(state); slot++) {
      struct mydrv_sampler_view *view = (struct mydrv_sampler_view *)state->views[slot];
      if (view &&
          (view->unreachable || !claim_for_view(bound->host, claims, view->base.texture,
                                                mydrv_view_parameters(state, slot))) &&
          renew_view_copy(bound, view))
         replaced |= BITFIELD_BIT(slot);
   }
   return replaced;
}

/* The host describes all its textures anew in each submission. */
static void
flush_for_new_formats(struct mydrv_state *bound, const struct mydrv_stage_state *state)
{
   for (unsigned slot = 0; slot < mydrv_views_in_use(state); slot++) {
      const struct pipe_sampler_view *view = state->views[slot];
      if (!view || view->texture->target != PIPE_BUFFER ||
          (state->replaced_views & BITFIELD_BIT(slot)))
         continue;

      const uint32_t format = view->format;
      const uint32_t before = p_atomic_xchg(&mydrv_resource(view->texture)->sampled_format, format);
      if (before && before != format)
         mydrv_flush(&bound->encoder, MYDRV_FLUSH_SETUP, NULL);
   }
}

static bool
claim_for_image(const struct mydrv_host *host, struct claims *claims,
                const struct pipe_image_view *image)
{
   const struct part part = part_of_image(image);
   if (part.target != PIPE_BUFFER && part.count > 1 && part.count < part.whole->array_size &&
       (mydrv_host_has_fault(host, IMAGE_HAS_ALL_LAYERS) ||
        (part.first_level && mydrv_host_has_fault(host, IMAGE_SKIPS_LEVELS_TWICE))))
      return false;

   struct claim *claim = claim_on(claims, part.whole);
   if (part.target != PIPE_BUFFER)
      claim->image_levels |= BITFIELD_BIT(part.first_level);
   else if (!claim->buffer_image)
      claim->buffer_image = image;
   return !claim->buffer_image || !mydrv_host_has_fault(host, VIEWS_SHARE_PARAMETERS) ||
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
   const unsigned twins = shader->twinned_images ? util_bitcount(shader->twinned_images) : 0;
   return MIN2(shader->image_count - twins, MYDRV_MAX_STAGE_SLOTS);
}

static bool
is_written(const struct pipe_image_view *image)
{
   return image->shader_access & image->access & PIPE_IMAGE_ACCESS_WRITE;
}

/* Images of the same part share a copy, so that neither undoes the other's stores. */
static struct pipe_resource *
copy_in_use(struct mydrv_state *bound, uint32_t stages, const struct pipe_image_view *image)
{
   const struct part part = part_of_image(image);
   mydrv_foreach_bit(stage, stages) {
      const struct mydrv_stage_state *state = &bound->stages[stage];
      for (unsigned slot = 0; slot < images_in_use(state); slot++) {
         const struct pipe_image_view *other = &state->images[slot];
         if (other == image || other->resource != image->resource)
            continue;

         const struct part theirs = part_of_image(other);
         if (same_part(part, theirs) && image->format == other->format) {
            if (state->replaced_images & BITFIELD_BIT(slot))
               return state->image_stand_ins[slot].resource;
         } else if (is_written(image) && is_written(other) &&
                    part.first_level == theirs.first_level &&
                    part.first < theirs.first + theirs.count &&
                    theirs.first < part.first + part.count) {
            mydrv_warn_unsupported(
               &bound->encoder,
               "one draw stores to two images that overlap and differ in range or "
               "format, and this host keeps the stores of only one: use separate draws");
         }
      }
   }
   return NULL;
}

static void
replace_image(struct mydrv_state *bound, uint32_t stages, struct mydrv_stage_state *state,
              unsigned slot)
{
   struct pipe_image_view image = state->images[slot];
   const struct part part = part_of_image(&image);
   struct pipe_resource *copy = NULL;

   pipe_resource_reference(&copy, copy_in_use(bound, stages, &state->images[slot]));
   if (!copy && fits_buffer(part) && (copy = create_copy(part)))
      copy_part(bound, part, copy, false);
   if (!copy)
      return;

   image.resource = copy;
   if (part.target == PIPE_BUFFER) {
      image.u.buf.offset = 0;
   } else {
      image.u.tex.level = image.u.tex.first_layer = 0;
      image.u.tex.last_layer = part.count - 1;
   }
   util_copy_image_view(&state->image_stand_ins[slot], &image);
   pipe_resource_reference(&copy, NULL);
   state->replaced_images |= BITFIELD_BIT(slot);
}

static void
replace_images(struct mydrv_state *bound, uint32_t stages, struct claims *claims, bool written)
{
   mydrv_foreach_bit(stage, stages) {
      struct mydrv_stage_state *state = &bound->stages[stage];
      for (unsigned slot = 0; slot < images_in_use(state); slot++) {
         const struct pipe_image_view *image = &state->images[slot];
         if (image->resource && is_written(image) == written &&
             !claim_for_image(bound->host, claims, image))
            replace_image(bound, stages, state, slot);
      }
   }
}

/* Of two views that disagree, at least one has not the parameters of its resource. */
static bool
may_need_stand_ins(const struct mydrv_stage_state *state)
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
mydrv_choose_stand_ins(struct mydrv_state *bound, uint32_t stages)
{
   bool needed = false;
   mydrv_foreach_bit(stage, stages)
      needed = needed || may_need_stand_ins(&bound->stages[stage]);
   if (!needed)
      return;

   struct claims claims;
   claims.count = 0;
   mydrv_foreach_bit(stage, stages) {
      if (bound->stages[stage].replaced_images)
         bound->encoder.dirty |= MYDRV_DIRTY_STAGE(IMAGES, stage);
      bound->stages[stage].replaced_images = 0;
   }
   replace_images(bound, stages, &claims, true);
   replace_images(bound, stages, &claims, false);

   mydrv_foreach_bit(stage, stages) {
      struct mydrv_stage_state *state = &bound->stages[stage];
      const uint32_t replaced = replace_views(bound, &claims, state);
      if (replaced != state->replaced_views || state->replaced_images)
         bound->encoder.dirty |= MYDRV_DIRTY_STAGE(VIEWS, stage) | MYDRV_DIRTY_STAGE(IMAGES, stage);
      state->replaced_views = replaced;
      bound->has_stand_ins |= replaced || state->replaced_images;
      if (mydrv_host_has_fault(bound->host, STALE_BUFFER_FORMAT))
         flush_for_new_formats(bound, state);
   }

   for (unsigned i = 0; i < claims.count; i++) {
      struct pipe_resource *resource = claims.list[i].resource;
      const uint32_t open =
         mydrv_open_levels(p_atomic_read(&mydrv_resource(resource)->view_parameters));
      if ((claims.list[i].image_levels & ~open) &&
          mydrv_host_has_fault(bound->host, IMAGE_HAS_A_VIEWS_LEVELS))
         mydrv_open_levels_to(bound, resource, resource->last_level);
   }
}

void
mydrv_return_stand_ins(struct mydrv_state *bound, uint32_t stages)
{
   mydrv_foreach_bit(stage, stages) {
      struct mydrv_stage_state *state = &bound->stages[stage];
      for (uint32_t slots = state->replaced_images; slots;) {
         const unsigned slot = u_bit_scan(&slots);
         struct pipe_resource *copy = state->image_stand_ins[slot].resource;
         struct mydrv_batch *batch = mydrv_begin(&bound->encoder);
         if (!is_written(&state->images[slot]))
            continue;

         mydrv_resource(copy)->bo->addressed = true;
         mydrv_wait_for_shaders(batch, &batch->main, mydrv_resource(copy)->bo);
         copy_part(bound, part_of_image(&state->images[slot]), copy, true);
      }

      /* So that the next draw looks at them again. */
      bound->encoder.dirty |= MYDRV_DIRTY_STAGE(VIEWS, stage);
   }
   bound->has_stand_ins = false;
}
