/* SPDX-License-Identifier: MIT */

/* Transform feedback.
 *
 * The host carries on where it stopped whenever it is given targets that it has
 * seen, so starting over takes a new handle. It also cannot draw from what was
 * captured, so each target counts its primitives with a query.
 */
#include "util/u_memory.h"
#include "util/u_prim.h"
#include "mydrv_buffer.h"
#include "mydrv_query.h"
#include "mydrv_shader.h"

struct target {
   struct pipe_stream_output_target base;
   uint32_t handle;
   struct pipe_query *primitives;
   unsigned vertices_per_primitive;
};

static struct pipe_stream_output_target *
create_target(struct pipe_context *context, struct pipe_resource *buffer, unsigned offset,
              unsigned size)
{
   struct target *target = CALLOC_STRUCT(target);
   if (target)
      target->primitives = context->create_query(context, PIPE_QUERY_PRIMITIVES_EMITTED, 0);
   if (!target || !target->primitives) {
      FREE(target);
      mydrv_report_out_of_memory();
      return NULL;
   }

   target->primitives->internal = true;
   target->base.context = context;
   target->base.buffer_offset = offset;
   target->base.buffer_size = size;
   pipe_reference_init(&target->base.reference, 1);
   pipe_resource_reference(&target->base.buffer, buffer);
   return &target->base;
}

static void
destroy_target(struct pipe_context *context, struct pipe_stream_output_target *base)
{
   struct target *target = (struct target *)base;
   mydrv_destroy_object(mydrv_context(context), target->handle);
   context->destroy_query(context, target->primitives);
   pipe_resource_reference(&base->buffer, NULL);
   FREE(target);
}

static void
start_over(struct mydrv_context *ctx, struct target *target, enum mesa_prim primitive)
{
   const struct pipe_stream_output_target *base = &target->base;
   mydrv_query_reset(ctx, target->primitives);
   mydrv_destroy_object(ctx, target->handle);

   /* The host raises an error for an empty range, so that becomes one past the buffer's end. */
   const bool empty = base->buffer_size < sizeof(uint32_t);
   struct mydrv_batch *batch = mydrv_begin(ctx);
   target->handle = mydrv_new_handle(ctx);
   target->vertices_per_primitive = mesa_vertices_per_prim(primitive);
   mydrv_emit(batch, create_streamout_target, .handle = target->handle,
              .resource = mydrv_buffer_use(batch, base->buffer),
              .offset = empty ? align(base->buffer->width0, 4) : base->buffer_offset,
              .size = empty ? sizeof(uint32_t) : base->buffer_size & ~3u);
}

static void
set_targets(struct pipe_context *context, unsigned count,
            struct pipe_stream_output_target **targets, const unsigned *offsets,
            enum mesa_prim primitive)
{
   struct mydrv_context *ctx = mydrv_context(context);
   struct pipe_stream_output_target *old[PIPE_MAX_SO_BUFFERS] = {0};
   if (!count && !ctx->streamout_count)
      return;

   mydrv_begin(ctx);
   for (unsigned i = 0; i < ctx->streamout_count; i++) {
      old[i] = ctx->streamout_targets[i];
      ctx->streamout_targets[i] = NULL;
      if (old[i])
         mydrv_query_suspend(ctx, ((struct target *)old[i])->primitives);
   }

   /* Unbound first, because the host ends a feedback object when one of its targets goes. */
   ctx->streamout_count = 0;
   ctx->dirty |= MYDRV_DIRTY(STREAMOUT);
   mydrv_send_state(ctx, MYDRV_DIRTY(STREAMOUT));

   for (unsigned i = 0; i < count; i++) {
      if (targets[i] && (offsets[i] != UINT32_MAX || !((struct target *)targets[i])->handle))
         start_over(ctx, (struct target *)targets[i], primitive);
      pipe_so_target_reference(&ctx->streamout_targets[i], targets[i]);
   }
   for (unsigned i = 0; i < PIPE_MAX_SO_BUFFERS; i++)
      pipe_so_target_reference(&old[i], NULL);
   ctx->streamout_count = count;
   ctx->dirty |= MYDRV_DIRTY(STREAMOUT);
}

static unsigned
stream_of_buffer(const struct mydrv_context *ctx, unsigned buffer)
{
   const struct mydrv_shader *shader = ctx->stages[PIPE_SHADER_GEOMETRY].shader;
   for (unsigned i = 0; shader && i < shader->stream_output.num_outputs; i++) {
      if (shader->stream_output.output[i].output_buffer == buffer)
         return shader->stream_output.output[i].stream;
   }
   return 0;
}

uint32_t *
mydrv_pack_streamout(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   if (ctx->streamout_count || ctx->sent[MYDRV_GROUP_STREAMOUT].count)
      mydrv_pack(out, set_streamout_targets, .tail_words = ctx->streamout_count);

   for (unsigned i = 0; i < ctx->streamout_count; i++) {
      struct target *target = (struct target *)ctx->streamout_targets[i];
      *out++ = target ? target->handle : 0;
      if (target) {
         mydrv_buffer_use_for_writing(&ctx->batch, target->base.buffer, target->base.buffer_offset,
                                      target->base.buffer_size);
         target->primitives->index = stream_of_buffer(ctx, i);
         mydrv_query_resume(ctx, target->primitives);
      }
   }
   return out;
}

uint32_t
mydrv_streamout_vertex_count(struct mydrv_context *ctx, struct pipe_stream_output_target *base)
{
   struct target *target = (struct target *)base;
   union pipe_query_result primitives;

   mydrv_begin(ctx);
   if (target->primitives->running)
      mydrv_end_spans(ctx);
   ctx->base.get_query_result(&ctx->base, target->primitives, true, &primitives);
   return primitives.u64 * target->vertices_per_primitive;
}

void
mydrv_init_streamout(struct mydrv_context *ctx)
{
   ctx->base.create_stream_output_target = create_target;
   ctx->base.stream_output_target_destroy = destroy_target;
   ctx->base.set_stream_output_targets = set_targets;
}
