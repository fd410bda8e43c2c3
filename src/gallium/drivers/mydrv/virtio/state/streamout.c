/* SPDX-License-Identifier: MIT */

/* Transform feedback.
 *
 * The host carries on where it stopped whenever it is given targets that it has
 * seen, so starting over takes a new handle. It also cannot draw from what was
 * captured, so each target counts its primitives with a query. Where the guest captures, the host
 * hears nothing of targets, and the guest adds to those queries.
 */
#include "common/out_of_memory.h"
#include "util/hash_table.h"
#include "util/u_memory.h"
#include "util/u_prim.h"
#include "virtio/resource/buffer.h"
#include "virtio/state/parts.h"

struct target {
   struct pipe_stream_output_target base;
   uint32_t handle;
   bool has_started;
   struct pipe_query *primitives;
   enum mesa_prim primitive;
   uint64_t program_state; /* at its last draw; 0 before the first */
};

static struct pipe_stream_output_target *
create_target(struct pipe_context *pctx, struct pipe_resource *buffer, unsigned offset,
              unsigned size)
{
   struct target *target = CALLOC_STRUCT(target);
   if (target)
      target->primitives = pctx->create_query(pctx, PIPE_QUERY_PRIMITIVES_EMITTED, 0);
   if (!target || !target->primitives) {
      FREE(target);
      mydrv_report_out_of_memory();
      return NULL;
   }

   target->primitives->internal = true;
   target->base.context = pctx;
   target->base.buffer_offset = offset;
   target->base.buffer_size = size;
   pipe_reference_init(&target->base.reference, 1);
   pipe_resource_reference(&target->base.buffer, buffer);
   mydrv_buffer_pin(mydrv_resource(buffer));
   return &target->base;
}

static void
destroy_target(struct pipe_context *pctx, struct pipe_stream_output_target *base)
{
   struct target *target = (struct target *)base;
   mydrv_destroy_object(mydrv_encoder(pctx), target->handle);
   pctx->destroy_query(pctx, target->primitives);
   mydrv_buffer_unpin(mydrv_resource(base->buffer));
   pipe_resource_reference(&base->buffer, NULL);
   FREE(target);
}

/* The host raises an error for an empty range, so that becomes one past the buffer's end. */
static uint32_t
create_on_host(struct mydrv_context *ctx, struct pipe_resource *buffer, uint32_t offset,
               uint32_t size)
{
   const bool empty = size < sizeof(uint32_t);
   const uint32_t handle = mydrv_new_handle(&ctx->encoder);

   mydrv_emit(mydrv_end_run(&ctx->encoder), create_streamout_target, .handle = handle,
              .resource = mydrv_buffer_use(&ctx->encoder.batch, buffer),
              .offset = empty ? align(buffer->width0, 4) : offset,
              .size = empty ? sizeof(uint32_t) : size & ~3u);
   return handle;
}

/* Gives the target a new object on the host, which starts behind the bytes already captured. */
static void
start_at(struct mydrv_context *ctx, struct target *target, uint64_t captured_bytes)
{
   const struct pipe_stream_output_target *base = &target->base;
   const uint32_t skipped = MIN2(captured_bytes, base->buffer_size);
   target->has_started = true;
   if (!mydrv_host_captures(ctx->host))
      return;

   mydrv_destroy_object(&ctx->encoder, target->handle);
   target->handle =
      create_on_host(ctx, base->buffer, base->buffer_offset + skipped, base->buffer_size - skipped);
   target->program_state = 0;
}

/* Call before start_at(): the host ends a feedback object when one of its targets is destroyed. */
static void
unbind_on_host(struct mydrv_context *ctx)
{
   ctx->streamout_count = 0;
   uint32_t words[MYDRV_WORDS_set_streamout_targets];
   mydrv_override_group(&ctx->encoder, MYDRV_GROUP_STREAMOUT, words,
                        mydrv_pack_streamout(ctx, 0, words) - words);
}

unsigned
mydrv_pause_streamout(struct mydrv_context *ctx)
{
   const unsigned count = ctx->streamout_count;
   mydrv_begin(&ctx->encoder);
   for (unsigned i = 0; i < count; i++) {
      if (ctx->streamout_targets[i])
         mydrv_query_suspend(((struct target *)ctx->streamout_targets[i])->primitives);
   }
   unbind_on_host(ctx);
   return count;
}

void
mydrv_resume_streamout(struct mydrv_context *ctx, unsigned target_count)
{
   ctx->streamout_count = target_count;
   ctx->encoder.dirty |= MYDRV_DIRTY(STREAMOUT);
}

static void
set_targets(struct pipe_context *pctx, unsigned count, struct pipe_stream_output_target **targets,
            const unsigned *offsets, enum mesa_prim primitive)
{
   assert(count <= PIPE_MAX_SO_BUFFERS);
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct pipe_stream_output_target *old[PIPE_MAX_SO_BUFFERS];
   if (!count && !ctx->streamout_count)
      return;

   mydrv_pause_streamout(ctx);
   memcpy(old, ctx->streamout_targets, sizeof(old));
   memset(ctx->streamout_targets, 0, sizeof(old));
   ctx->barriers++;

   for (unsigned i = 0; i < count; i++) {
      struct target *target = (struct target *)targets[i];
      if (!target)
         continue;

      if (offsets[i] != UINT32_MAX || !target->has_started) {
         mydrv_query_reset(target->primitives);
         target->primitive = primitive;
         start_at(ctx, target, 0);
      }
      pipe_so_target_reference(&ctx->streamout_targets[i], targets[i]);
   }
   for (unsigned i = 0; i < PIPE_MAX_SO_BUFFERS; i++)
      pipe_so_target_reference(&old[i], NULL);
   while (count && !targets[count - 1])
      count--;
   mydrv_resume_streamout(ctx, count);
}

static const struct pipe_stream_output_info *
captured_outputs(const struct mydrv_context *ctx)
{
   static const struct pipe_stream_output_info none;
   return ctx->stages[PIPE_SHADER_VERTEX].shader ? &mydrv_last_vertex_shader(ctx)->stream_output
                                                 : &none;
}

static unsigned
stream_of_buffer(const struct pipe_stream_output_info *outputs, unsigned buffer)
{
   for (unsigned i = 0; i < outputs->num_outputs; i++) {
      if (outputs->output[i].output_buffer == buffer)
         return outputs->output[i].stream;
   }
   return 0;
}

/* A buffer of no size has no target, but the host needs one wherever the shader writes. */
static uint32_t
empty_target(struct mydrv_context *ctx)
{
   if (!ctx->empty_streamout_target)
      ctx->empty_streamout_target = create_on_host(ctx, ctx->zeros, 0, 0);
   return ctx->empty_streamout_target;
}

uint32_t *
mydrv_pack_streamout(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   const struct pipe_stream_output_info *outputs = captured_outputs(ctx);
   unsigned count = mydrv_host_captures(ctx->host) ? ctx->streamout_count : 0;
   for (unsigned i = 0; count && i < outputs->num_outputs; i++)
      count = MAX2(count, outputs->output[i].output_buffer + 1u);

   if (count || ctx->encoder.sent[MYDRV_GROUP_STREAMOUT].count)
      mydrv_pack(out, set_streamout_targets, .payload_words = count);

   for (unsigned i = 0; i < count; i++) {
      struct target *target = (struct target *)ctx->streamout_targets[i];
      *out++ = target ? target->handle : outputs->stride[i] ? empty_target(ctx) : 0;
      if (target) {
         mydrv_buffer_use_for_writing(&ctx->encoder.batch, target->base.buffer,
                                      target->base.buffer_offset, target->base.buffer_size);
         target->primitives->index = stream_of_buffer(outputs, i);
         mydrv_query_resume(target->primitives);
      }
   }
   return out;
}

void
mydrv_count_captured(struct mydrv_context *ctx, unsigned primitives)
{
   for (unsigned i = 0; i < PIPE_MAX_SO_BUFFERS; i++) {
      if (ctx->streamout_targets[i])
         ((struct target *)ctx->streamout_targets[i])->primitives->value += primitives;
   }
}

uint32_t
mydrv_streamout_vertex_count(struct mydrv_context *ctx, struct pipe_stream_output_target *base)
{
   struct target *target = (struct target *)base;
   union pipe_query_result primitives;

   mydrv_begin(&ctx->encoder);
   if (target->primitives->running)
      mydrv_end_spans(&ctx->queries);
   ctx->encoder.pipe.get_query_result(&ctx->encoder.pipe, target->primitives, true, &primitives);
   return primitives.u64 * mesa_vertices_per_prim(target->primitive);
}

/* A hash, never 0, of the state that the host builds into its program. */
static uint64_t
program_state(const struct mydrv_context *ctx)
{
   static const enum mydrv_group groups[] = {
      MYDRV_GROUP_FRAMEBUFFER,   MYDRV_GROUP_RASTERIZER, MYDRV_GROUP_BLEND,
      MYDRV_GROUP_DEPTH_STENCIL, MYDRV_GROUP_SHADERS,
   };

   /* An OpenGL ES host swizzles BGRA attributes in the shader. */
   uint32_t hash = ctx->vertex_layout && mydrv_host_has(ctx->host, VIRGL_CAP_HOST_IS_GLES)
                      ? ctx->vertex_layout->id
                      : 0;
   for (unsigned i = 0; i < ARRAY_SIZE(groups); i++) {
      const struct mydrv_packed_group *sent = &ctx->encoder.sent[groups[i]];
      hash = _mesa_hash_data_with_seed(sent->words, sent->count * sizeof(*sent->words), hash);
   }
   return hash | BITFIELD64_BIT(32);
}

/* The host cannot resume with another program, so capture restarts behind what was written. */
static void
carry_on_in_new_targets(struct mydrv_context *ctx)
{
   const unsigned count = ctx->streamout_count;
   unbind_on_host(ctx);

   for (unsigned i = 0; i < count; i++) {
      struct pipe_stream_output_target *target = ctx->streamout_targets[i];
      if (target) {
         const uint64_t vertices = mydrv_streamout_vertex_count(ctx, target);
         start_at(ctx, (struct target *)target,
                  vertices * captured_outputs(ctx)->stride[i] * sizeof(uint32_t));
      }
   }
   mydrv_resume_streamout(ctx, count);
}

void
mydrv_update_streamout(struct mydrv_context *ctx)
{
   assert(ctx->streamout_count && ctx->streamout_targets[ctx->streamout_count - 1]);
   struct target *target = (struct target *)ctx->streamout_targets[ctx->streamout_count - 1];

   if (target->program_state && target->program_state != program_state(ctx) &&
       ctx->host->wa.restart_streamout)
      carry_on_in_new_targets(ctx);
}

/* The host cannot begin transform feedback with an adjacency mode, so an empty draw begins it. */
void
mydrv_begin_streamout(struct mydrv_context *ctx, enum mesa_prim mode)
{
   struct target *target = (struct target *)ctx->streamout_targets[ctx->streamout_count - 1];

   if (!target->program_state && mesa_prim_has_adjacency(mode) && ctx->host->wa.prime_streamout &&
       !ctx->stages[PIPE_SHADER_GEOMETRY].shader)
      mydrv_emit(&ctx->encoder.batch, draw_long, .mode = target->primitive);
   target->program_state = program_state(ctx);
}

void
mydrv_init_streamout(struct mydrv_context *ctx)
{
   ctx->encoder.pipe.create_stream_output_target = create_target;
   ctx->encoder.pipe.stream_output_target_destroy = destroy_target;
   ctx->encoder.pipe.set_stream_output_targets = set_targets;
}
