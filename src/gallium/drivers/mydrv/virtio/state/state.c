/* SPDX-License-Identifier: MIT */
#include "virtio/state/state.h"

#include "util/u_framebuffer.h"
#include "virtio/state/parts.h"

#define ZEROS_BYTES 4096 /* more than the largest offset of an attribute */

static struct pipe_query *
create_query(struct pipe_context *context, unsigned type, unsigned index)
{
   return mydrv_query_create(&mydrv_state(context)->queries, type, index);
}

static void
set_active_query_state(struct pipe_context *context, bool enable)
{
   mydrv_pause_queries(&mydrv_state(context)->queries, !enable);
}

static void
render_condition(struct pipe_context *context, struct pipe_query *query, bool inverted,
                 enum pipe_render_cond_flag mode)
{
   mydrv_set_condition(&mydrv_state(context)->queries, query, inverted, mode);
}

bool
mydrv_state_init(struct mydrv_state *bound, const struct mydrv_compiler *compiler)
{
   struct pipe_context *context = &bound->encoder.pipe;
   bound->host = compiler->host;
   bound->compiler = compiler;
   context->create_query = create_query;
   context->set_active_query_state = set_active_query_state;
   context->render_condition = render_condition;
   mydrv_queries_init(&bound->queries, &bound->encoder);
   mydrv_init_bindings(bound);
   mydrv_init_blending(bound);
   mydrv_init_fixed_function(bound);
   mydrv_init_framebuffer(bound);
   mydrv_init_images(bound);
   mydrv_init_program(bound);
   mydrv_init_rasterizer(bound);
   mydrv_init_sampling(bound);
   mydrv_init_shaders(bound);
   mydrv_init_streamout(bound);
   mydrv_init_vertex_input(bound);
   mydrv_init_views(bound);

   uint32_t *constants = malloc((size_t)MYDRV_STAGE_COUNT * MYDRV_MAX_CONSTANT_BYTES);
   for (size_t stage = 0; constants && stage < MYDRV_STAGE_COUNT; stage++)
      bound->stages[stage].constants =
         constants + stage * MYDRV_MAX_CONSTANT_BYTES / sizeof(uint32_t);
   bound->zeros =
      pipe_buffer_create(context->screen, PIPE_BIND_VERTEX_BUFFER, PIPE_USAGE_DEFAULT, ZEROS_BYTES);
   return constants && bound->zeros;
}

void
mydrv_state_finish(struct mydrv_state *bound)
{
   struct pipe_context *context = &bound->encoder.pipe;
   context->set_stream_output_targets(context, 0, NULL, NULL, MESA_PRIM_POINTS);
   render_condition(context, NULL, false, PIPE_RENDER_COND_WAIT);
   context->set_vertex_buffers(context, 0, NULL);
   util_unreference_framebuffer_state(&bound->framebuffer);
   mydrv_release_bindings(bound);
   mydrv_release_images(bound);
   mydrv_bo_assign(&bound->params.entry.bo, NULL);
   pipe_resource_reference(&bound->zeros, NULL);
   free(bound->stages[0].constants);
}
