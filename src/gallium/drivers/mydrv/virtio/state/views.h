/* SPDX-License-Identifier: MIT */

/* The views of textures and buffers that shaders sample.
 *
 * The host makes a GL texture view for few of them. For the others it sets the levels, swizzle or
 * range, the view's "parameters", on the resource's own GL texture, when a slot's handle changes.
 * So each resource remembers whose parameters it has, and a view that has lost them is bound again.
 */
#pragma once

#include "virtio/state/state.h"

struct mydrv_host_view {
   uint32_t handle;
   uint32_t renames;    /* of its buffer, when it was made */
   uint32_t parameters; /* those that the host keeps in the resource, or 0 */
};

struct mydrv_sampler_view {
   struct pipe_sampler_view base;
   struct mydrv_host_view usual, unswizzled; /* the second is made on use */
   bool unreachable;                         /* the host cannot show these texels at all */

   struct pipe_sampler_view *copy; /* see copy/view_copies.c */
   uint64_t copy_version;

   uint8_t *texels[PIPE_MAX_TEXTURE_LEVELS]; /* see draw/guest_textures.c */
   uint64_t texels_version;
};

/* The mask of levels that can be reached while a texture has these parameters. */
static inline uint32_t
mydrv_open_levels(uint32_t parameters)
{
   return parameters ? parameters >> 16 : UINT32_MAX;
}

/* Mesa leaves old views in a stage that does not sample. */
static inline unsigned
mydrv_views_in_use(const struct mydrv_stage_state *state)
{
   return state->shader && (state->shader->info.samples || state->borrowed_slots)
             ? state->view_count
             : 0;
}

/* Changes whenever the texels that a view shows may have. 0 if that cannot be known. */
static inline uint64_t
mydrv_texels_version(const struct mydrv_context *ctx, struct pipe_resource *resource)
{
   const struct mydrv_resource *own = mydrv_resource(resource);
   if (own->bo->shared || (resource->flags & PIPE_RESOURCE_FLAG_MAP_PERSISTENT))
      return 0;
   return ((uint64_t)ctx->barriers + 1) << 32 | p_atomic_read(&own->changes);
}

/* What the view in this slot needs its resource's parameters to be, or 0. */
uint32_t mydrv_view_parameters(const struct mydrv_stage_state *state, unsigned slot);

/* Gives a texture levels 0 to `last` and no swizzle, until a view is bound. May flush. */
void mydrv_open_levels_to(struct mydrv_context *ctx, struct pipe_resource *texture, unsigned last);
