/* SPDX-License-Identifier: MIT */

/* The copies of the colour buffers that a logic operation reads, as they were before the draw.
 * guest_primitives.c makes separate draws of primitives that overlap.
 */
#include "util/u_sampler.h"
#include "virtio/copy/copy.h"
#include "virtio/draw/draw.h"

static bool
make_room(struct mydrv_context *ctx, const struct pipe_surface *target,
          struct pipe_sampler_view **copy)
{
   const struct pipe_resource *old = *copy ? (*copy)->texture : NULL;
   if (old && old->format == target->texture->format && old->width0 >= target->width &&
       old->height0 >= target->height)
      return true;

   struct pipe_resource *texture =
      mydrv_create_temp_texture(ctx->zeros, target->texture->format, target->width, target->height);
   pipe_sampler_view_reference(copy, NULL);
   if (texture) {
      struct pipe_sampler_view template;
      u_sampler_view_default_template(&template, texture, texture->format);
      *copy = ctx->encoder.pipe.create_sampler_view(&ctx->encoder.pipe, texture, &template);
   }
   pipe_resource_reference(&texture, NULL);
   return *copy;
}

static bool
copy_target(struct mydrv_context *ctx, const struct mydrv_pass *pass, unsigned buffer)
{
   const struct pipe_surface *target = ctx->framebuffer.cbufs[buffer];
   if (!make_room(ctx, target, &ctx->target_copies[buffer]))
      return false;

   const struct pipe_scissor_state reach =
      pass->in_guest ? pass->reach
                     : (struct pipe_scissor_state){0, 0, target->width, target->height};
   struct pipe_box box;
   u_box_2d_zslice(reach.minx, reach.miny,
                   (int)MIN2(target->u.tex.first_layer + pass->layer, target->u.tex.last_layer),
                   reach.maxx - reach.minx, reach.maxy - reach.miny, &box);
   mydrv_copy_region(&ctx->encoder.pipe, ctx->target_copies[buffer]->texture, 0, box.x, box.y, 0,
                     target->texture, target->u.tex.level, &box);
   return true;
}

void
mydrv_update_target_copies(struct mydrv_context *ctx, const struct mydrv_pass *pass)
{
   const unsigned slot = mydrv_fragment_info(ctx)->sampler_count;
   const unsigned count = ctx->framebuffer.nr_cbufs;
   bool has_copies = mydrv_reads_target_copies(ctx);
   for (unsigned i = 0; has_copies && i < count; i++)
      has_copies = !ctx->framebuffer.cbufs[i] || copy_target(ctx, pass, i);

   /* A copy may be a draw, which gives borrowed slots back. */
   for (unsigned i = 0; has_copies && i < count; i++)
      mydrv_borrow_view_slot(ctx, PIPE_SHADER_FRAGMENT, slot + i, ctx->target_copies[i]);
   ctx->emulation.target_slot = has_copies ? slot + 1 : 0;
}
