/* SPDX-License-Identifier: MIT */

/* Gallium's copies, blits and clears. The last two are draws, made by Mesa's blitter. */
#include "amd/copy/copy.h"

#include "util/u_blitter.h"
#include "util/u_framebuffer.h"
#include "util/u_surface.h"

/* What a blit changes besides the pipeline, which each one does. */
enum extra_state { TARGETS = 1 << 0, TEXTURES = 1 << 1, UNIFORMS = 1 << 2 };

#define BLIT_TEXTURES 2 /* depth and stencil */

static struct blitter_context *
save_state(struct pipe_context *context, enum extra_state extra)
{
   struct blitter_context *blitter = mydrv_amd_copier(context)->blitter;
   struct mydrv_amd_state *state = mydrv_amd_state(context);
   struct mydrv_amd_bindings *fragment = &state->stages[PIPE_SHADER_FRAGMENT];

   util_blitter_save_vertex_buffers(blitter, state->vertex_buffers, state->vertex_buffer_count);
   util_blitter_save_vertex_elements(blitter, state->elements);
   util_blitter_save_vertex_shader(blitter, state->stages[PIPE_SHADER_VERTEX].shader);
   util_blitter_save_tessctrl_shader(blitter, state->stages[PIPE_SHADER_TESS_CTRL].shader);
   util_blitter_save_tesseval_shader(blitter, state->stages[PIPE_SHADER_TESS_EVAL].shader);
   util_blitter_save_geometry_shader(blitter, state->stages[PIPE_SHADER_GEOMETRY].shader);
   util_blitter_save_so_targets(blitter, state->capture_count, state->capture_targets, state->mode);
   util_blitter_save_viewport(blitter, state->viewports);
   util_blitter_save_scissor(blitter, state->scissors);
   util_blitter_save_rasterizer(blitter, state->rasterizer);
   util_blitter_save_sample_mask(blitter, state->sample_mask, state->min_samples);
   util_blitter_save_fragment_shader(blitter, fragment->shader);
   util_blitter_save_depth_stencil_alpha(blitter, state->depth_stencil);
   util_blitter_save_stencil_ref(blitter, &state->stencil_ref);
   util_blitter_save_blend(blitter, state->blend);

   if (extra & TARGETS)
      util_blitter_save_framebuffer(blitter, &state->framebuffer);
   if (extra & UNIFORMS)
      util_blitter_save_fragment_constant_buffer_slot(blitter, fragment->uniforms);
   if (extra & TEXTURES) {
      util_blitter_save_fragment_sampler_views(blitter, BLIT_TEXTURES, fragment->views);
      util_blitter_save_fragment_sampler_states(blitter, BLIT_TEXTURES, fragment->samplers);
   }
   return blitter;
}

static void
keep_condition_if(struct pipe_context *context, bool keep)
{
   mydrv_amd_state(context)->ignores_condition = !keep;
}

static void
blit(struct pipe_context *context, const struct pipe_blit_info *info)
{
   if (!util_blitter_is_blit_supported(mydrv_amd_copier(context)->blitter, info)) {
      mydrv_error("cannot blit from %s to %s: use a format that can be rendered to",
                  util_format_short_name(info->src.format),
                  util_format_short_name(info->dst.format));
      return;
   }

   keep_condition_if(context, info->render_condition_enable);
   util_blitter_blit(save_state(context, TARGETS | TEXTURES), info, NULL);
   keep_condition_if(context, true);
}

static void
resource_copy_region(struct pipe_context *context, struct pipe_resource *to, unsigned to_level,
                     unsigned x, unsigned y, unsigned z, struct pipe_resource *from,
                     unsigned from_level, const struct pipe_box *box)
{
   if (to->target == PIPE_BUFFER) {
      mydrv_amd_mark_written(mydrv_amd_resource(to), x, box->width);
      mydrv_amd_copy_memory(&mydrv_amd_state(context)->batch, mydrv_amd_resource(to)->memory, x,
                            mydrv_amd_resource(from)->memory, box->x, box->width);
      return;
   }
   mydrv_amd_copy_texels(mydrv_amd_copier(context),
                         (struct mydrv_amd_texels){from, from_level, box->x, box->y, box->z},
                         (struct mydrv_amd_texels){to, to_level, x, y, z}, box);
}

static void
clear(struct pipe_context *context, unsigned buffers, const struct pipe_scissor_state *scissor,
      const union pipe_color_union *color, double depth, unsigned stencil)
{
   const struct mydrv_amd_state *state = mydrv_amd_state(context);
   const struct pipe_framebuffer_state *framebuffer = &state->framebuffer;

   util_blitter_clear(save_state(context, UNIFORMS), framebuffer->width, framebuffer->height,
                      util_framebuffer_get_num_layers(framebuffer), buffers, color, depth, stencil,
                      state->samples > 1);
}

static void
clear_render_target(struct pipe_context *context, struct pipe_surface *surface,
                    const union pipe_color_union *color, unsigned x, unsigned y, unsigned width,
                    unsigned height, bool conditional)
{
   keep_condition_if(context, conditional);
   util_blitter_clear_render_target(save_state(context, TARGETS), surface, color, x, y, width,
                                    height);
   keep_condition_if(context, true);
}

static void
clear_depth_stencil(struct pipe_context *context, struct pipe_surface *surface, unsigned buffers,
                    double depth, unsigned stencil, unsigned x, unsigned y, unsigned width,
                    unsigned height, bool conditional)
{
   keep_condition_if(context, conditional);
   util_blitter_clear_depth_stencil(save_state(context, TARGETS), surface, buffers, depth, stencil,
                                    x, y, width, height);
   keep_condition_if(context, true);
}

/* Mesa calls this before it shows a texture, or makes an EGL image of it. */
static void
flush_resource(struct pipe_context *context, struct pipe_resource *resource)
{
   mydrv_amd_make_shareable(&mydrv_amd_state(context)->batch, mydrv_amd_resource(resource));
}

void
mydrv_amd_init_blits(struct pipe_context *context)
{
   context->blit = blit;
   context->resource_copy_region = resource_copy_region;
   context->clear = clear;
   context->clear_render_target = clear_render_target;
   context->clear_depth_stencil = clear_depth_stencil;
   context->clear_texture = u_default_clear_texture;
   context->flush_resource = flush_resource;
}
