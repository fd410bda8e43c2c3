/* SPDX-License-Identifier: MIT */

/* Blits as draws of our own, through Mesa's blitter. */
#include "common/out_of_memory.h"
#include "util/u_blitter.h"
#include "virtio/copy/copy.h"

/* A blit's draw may need a copy of its source or target, and that copy another blit. */
#define DEEPEST_NESTING 4

#define STENCIL_BITS 8

struct mydrv_blitters {
   struct blitter_context *at_depth[DEEPEST_NESTING];
   unsigned depth;
   struct pipe_surface *stencil; /* that mydrv_draw_stencil() is reading */
};

/* What Mesa's blitter does not put back, or cannot. */
struct set_aside {
   struct mydrv_condition condition;
   unsigned target_count;
   bool queries_paused;
};

void
mydrv_free_blitters(struct mydrv_blitters *blitters)
{
   for (unsigned i = 0; blitters && i < DEEPEST_NESTING && blitters->at_depth[i]; i++)
      util_blitter_destroy(blitters->at_depth[i]);
   FREE(blitters);
}

static void
save_state(struct mydrv_context *ctx, struct blitter_context *blitter)
{
   util_blitter_save_vertex_buffers(blitter, ctx->vertex_buffers, ctx->vertex_buffer_count);
   util_blitter_save_vertex_elements(blitter, ctx->vertex_layout);
   util_blitter_save_vertex_shader(blitter, ctx->stages[PIPE_SHADER_VERTEX].shader);
   util_blitter_save_tessctrl_shader(blitter, ctx->stages[PIPE_SHADER_TESS_CTRL].shader);
   util_blitter_save_tesseval_shader(blitter, ctx->stages[PIPE_SHADER_TESS_EVAL].shader);
   util_blitter_save_geometry_shader(blitter, ctx->stages[PIPE_SHADER_GEOMETRY].shader);
   util_blitter_save_fragment_shader(blitter, ctx->stages[PIPE_SHADER_FRAGMENT].shader);
   util_blitter_save_so_targets(blitter, 0, NULL, MESA_PRIM_POINTS);
   util_blitter_save_rasterizer(blitter, ctx->rasterizer);
   util_blitter_save_viewport(blitter, ctx->viewports);
   util_blitter_save_scissor(blitter, ctx->scissors);
   util_blitter_save_blend(blitter, ctx->blend);
   util_blitter_save_depth_stencil_alpha(blitter, ctx->tests);
   util_blitter_save_stencil_ref(blitter, &ctx->stencil_ref);
   util_blitter_save_sample_mask(blitter, ctx->sample_mask, ctx->min_samples);
   util_blitter_save_framebuffer(blitter, &ctx->framebuffer);
}

/* NULL after reporting a lack of memory. Otherwise end_blit() is due. */
static struct blitter_context *
begin_blit(struct mydrv_context *ctx, struct set_aside *aside)
{
   if (!ctx->blitters)
      ctx->blitters = CALLOC_STRUCT(mydrv_blitters);
   struct mydrv_blitters *blitters = ctx->blitters;
   struct blitter_context **blitter =
      blitters && blitters->depth < DEEPEST_NESTING ? &blitters->at_depth[blitters->depth] : NULL;
   if (blitter && !*blitter)
      *blitter = util_blitter_create(&ctx->encoder.pipe);
   if (!blitter || !*blitter) {
      mydrv_report_out_of_memory();
      return NULL;
   }

   assert(!ctx->emulation.pass.active);
   blitters->depth++;
   aside->condition = mydrv_swap_condition(&ctx->queries, (struct mydrv_condition){0});
   aside->target_count = ctx->streamout_count ? mydrv_pause_streamout(ctx) : 0;
   aside->queries_paused = ctx->queries.paused;
   save_state(ctx, *blitter);
   return *blitter;
}

static void
end_blit(struct mydrv_context *ctx, const struct set_aside *aside)
{
   ctx->encoder.pipe.set_active_query_state(&ctx->encoder.pipe, !aside->queries_paused);
   mydrv_resume_streamout(ctx, aside->target_count);
   mydrv_swap_condition(&ctx->queries, aside->condition);
   ctx->blitters->depth--;
}

void
mydrv_draw_blit(struct mydrv_context *ctx, const struct pipe_blit_info *info)
{
   struct mydrv_stage_state *fragment = &ctx->stages[PIPE_SHADER_FRAGMENT];
   struct set_aside aside;
   struct blitter_context *blitter = begin_blit(ctx, &aside);
   if (!blitter)
      return;

   /* It binds two of each at most. */
   util_blitter_save_fragment_sampler_states(blitter, 2, (void **)fragment->samplers);
   util_blitter_save_fragment_sampler_views(blitter, 2, fragment->views);
   util_blitter_blit(blitter, info, NULL);
   end_blit(ctx, &aside);
}

/* Adds each bit's value to the colour, where the stencil has that bit. */
static void
draw_stencil_bits(struct blitter_context *blitter, void *elements, blitter_get_vs_func get_vs,
                  int x1, int y1, int x2, int y2, float depth, unsigned instances,
                  enum blitter_attrib_type type, const union blitter_attrib *unused)
{
   struct pipe_context *pctx = blitter->pipe;
   struct pipe_framebuffer_state framebuffer = mydrv_context(pctx)->framebuffer;
   framebuffer.zsbuf = mydrv_context(pctx)->blitters->stencil;
   pctx->set_framebuffer_state(pctx, &framebuffer);

   const struct pipe_blend_state adds = {
      .rt[0] = {.blend_enable = true,
                .rgb_src_factor = PIPE_BLENDFACTOR_ONE,
                .rgb_dst_factor = PIPE_BLENDFACTOR_ONE,
                .alpha_src_factor = PIPE_BLENDFACTOR_ONE,
                .alpha_dst_factor = PIPE_BLENDFACTOR_ONE,
                .colormask = PIPE_MASK_R},
   };
   void *blend = pctx->create_blend_state(pctx, &adds);
   pctx->bind_blend_state(pctx, blend);
   pctx->set_stencil_ref(pctx, (struct pipe_stencil_ref){0});

   for (unsigned bit = 1; bit < 1 << STENCIL_BITS; bit *= 2) {
      const struct pipe_depth_stencil_alpha_state has_bit = {
         .stencil[0] = {.enabled = true, .func = PIPE_FUNC_NOTEQUAL, .valuemask = bit}};
      void *tests = pctx->create_depth_stencil_alpha_state(pctx, &has_bit);
      pctx->bind_depth_stencil_alpha_state(pctx, tests);
      util_blitter_draw_rectangle(blitter, elements, get_vs, x1, y1, x2, y2, depth, instances, type,
                                  &(union blitter_attrib){.color = {(float)bit / UINT8_MAX}});
      pctx->bind_depth_stencil_alpha_state(pctx, NULL);
      pctx->delete_depth_stencil_alpha_state(pctx, tests);
   }
   pctx->delete_blend_state(pctx, blend);
}

void
mydrv_draw_stencil(struct mydrv_context *ctx, struct pipe_resource *target,
                   struct pipe_resource *texture, unsigned level, unsigned layer)
{
   struct pipe_context *pctx = &ctx->encoder.pipe;
   struct pipe_surface *color =
      pctx->create_surface(pctx, target, &(struct pipe_surface){.format = target->format});
   struct pipe_surface *stencil = pctx->create_surface(
      pctx, texture,
      &(struct pipe_surface){.format = texture->format, .u.tex = {level, layer, layer}});
   struct set_aside aside;
   struct blitter_context *blitter = color && stencil ? begin_blit(ctx, &aside) : NULL;

   if (blitter) {
      ctx->blitters->stencil = stencil;
      blitter->draw_rectangle = draw_stencil_bits;
      util_blitter_clear_render_target(blitter, color, &(union pipe_color_union){0}, 0, 0,
                                       target->width0, target->height0);
      blitter->draw_rectangle = util_blitter_draw_rectangle;
      end_blit(ctx, &aside);
   }
   pipe_surface_reference(&color, NULL);
   pipe_surface_reference(&stencil, NULL);
}
