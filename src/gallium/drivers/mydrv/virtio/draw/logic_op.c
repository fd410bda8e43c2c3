/* SPDX-License-Identifier: MIT */

/* The copy of the colour buffer that a logic operation reads, as it was before the draw.
 * guest_primitives.c makes separate draws of primitives that overlap.
 */
#include "util/u_sampler.h"
#include "virtio/copy/copy.h"
#include "virtio/draw/draw.h"

static struct pipe_sampler_view *
copy_for(struct mydrv_context *ctx, const struct pipe_surface *target)
{
   const struct pipe_resource *old = ctx->target_copy ? ctx->target_copy->texture : NULL;
   if (old && old->format == target->texture->format && old->width0 >= target->width &&
       old->height0 >= target->height)
      return ctx->target_copy;

   struct pipe_resource *texture =
      mydrv_create_temp_texture(ctx->zeros, target->texture->format, target->width, target->height);
   pipe_sampler_view_reference(&ctx->target_copy, NULL);
   if (texture) {
      struct pipe_sampler_view template;
      u_sampler_view_default_template(&template, texture, texture->format);
      ctx->target_copy =
         ctx->encoder.pipe.create_sampler_view(&ctx->encoder.pipe, texture, &template);
   }
   pipe_resource_reference(&texture, NULL);
   return ctx->target_copy;
}

void
mydrv_update_target_copy(struct mydrv_context *ctx, const struct mydrv_pass *pass)
{
   const struct pipe_surface *target = ctx->framebuffer.cbufs[0];
   const unsigned slot = mydrv_fragment_info(ctx)->sampler_count;
   struct pipe_sampler_view *copy = mydrv_reads_target_copy(ctx) ? copy_for(ctx, target) : NULL;

   if (copy) {
      const struct pipe_scissor_state reach =
         pass->in_guest ? pass->reach
                        : (struct pipe_scissor_state){0, 0, target->width, target->height};
      struct pipe_box box;
      u_box_2d_zslice(reach.minx, reach.miny,
                      (int)MIN2(target->u.tex.first_layer + pass->layer, target->u.tex.last_layer),
                      reach.maxx - reach.minx, reach.maxy - reach.miny, &box);
      mydrv_copy_region(&ctx->encoder.pipe, copy->texture, 0, box.x, box.y, 0, target->texture,
                        target->u.tex.level, &box);
      mydrv_borrow_view_slot(ctx, PIPE_SHADER_FRAGMENT, slot, copy);
   }
   ctx->emulation.target_slot = copy ? slot + 1 : 0;
}
