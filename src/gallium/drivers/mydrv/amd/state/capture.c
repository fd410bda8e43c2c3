/* SPDX-License-Identifier: MIT */

/* Transform feedback. The shader stores the vertices; the hardware tells it where, and
 * keeps count. Between two stretches of capture, that count waits in memory.
 */
#include "amd/state/groups.h"

#include "util/u_inlines.h"
#include "mydrv/bits.h"

#define BUFFER_STRIDE (R_028AE0_VGT_STRMOUT_BUFFER_SIZE_1 - R_028AD0_VGT_STRMOUT_BUFFER_SIZE_0)
#define IN_BYTES      STRMOUT_DATA_TYPE(1)
#define APPEND        UINT32_MAX

static struct mydrv_amd_capture_target *
target_at(struct mydrv_amd_state *state, unsigned slot)
{
   return (struct mydrv_amd_capture_target *)state->capture_targets[slot];
}

static struct pipe_stream_output_target *
create_stream_output_target(struct pipe_context *context, struct pipe_resource *buffer,
                            unsigned offset, unsigned size)
{
   struct mydrv_amd_capture_target *target = CALLOC_STRUCT(mydrv_amd_capture_target);
   if (!target)
      return NULL;

   target->filled = mydrv_amd_allocate_mapped(&mydrv_amd_device_of(context->screen)->allocator,
                                              sizeof(uint32_t), MYDRV_AMD_HEAP_PLAIN);
   if (!target->filled) {
      FREE(target);
      return NULL;
   }
   memset(target->filled->map, 0, sizeof(uint32_t)); /* the batch that sets it may be dropped */
   pipe_reference_init(&target->base.reference, 1);
   pipe_resource_reference(&target->base.buffer, buffer);
   target->base.context = context;
   target->base.buffer_offset = MIN2(offset, buffer->width0);
   target->base.buffer_size = MIN2(size, buffer->width0 - target->base.buffer_offset);
   return &target->base;
}

static void
stream_output_target_destroy(struct pipe_context *context, struct pipe_stream_output_target *target)
{
   mydrv_amd_release(((struct mydrv_amd_capture_target *)target)->filled);
   pipe_resource_reference(&target->buffer, NULL);
   FREE(target);
}

/* Waits until the command processor has the counts of all earlier draws. */
static void
collect_counts(struct mydrv_amd_batch *batch)
{
   const uint32_t flag = R_0300FC_CP_STRMOUT_CNTL / 4, done = S_0300FC_OFFSET_UPDATE_DONE(1);

   mydrv_amd_packet(batch, WRITE_DATA,
                    S_370_DST_SEL(V_370_MEM_MAPPED_REGISTER) | S_370_ENGINE_SEL(V_370_ME), flag, 0,
                    0);
   mydrv_amd_event(batch, SO_VGTSTREAMOUT_FLUSH, 0);
   mydrv_amd_packet(batch, WAIT_REG_MEM, WAIT_REG_MEM_EQUAL, flag, 0, done, done,
                    MYDRV_AMD_POLL_CLOCKS);
}

static void
start_capture(struct mydrv_amd_state *state, uint8_t slots, const uint16_t *strides)
{
   struct mydrv_amd_batch *batch = &state->batch;
   collect_counts(batch);

   mydrv_foreach_bit(i, slots) {
      struct mydrv_amd_capture_target *target = target_at(state, i);
      const uint64_t filled = target->has_filled ? target->filled->address : 0;

      target->stride = strides[i] * sizeof(uint32_t);
      mydrv_amd_use(batch, target->filled, MYDRV_AMD_UNORDERED);
      mydrv_amd_set(batch, R_028AD0_VGT_STRMOUT_BUFFER_SIZE_0 + i * BUFFER_STRIDE,
                    target->base.buffer_size / sizeof(uint32_t), strides[i]);
      mydrv_amd_packet(
         batch, STRMOUT_BUFFER_UPDATE,
         STRMOUT_SELECT_BUFFER(i) | IN_BYTES |
            STRMOUT_OFFSET_SOURCE(filled ? STRMOUT_OFFSET_FROM_MEM : STRMOUT_OFFSET_FROM_PACKET),
         0, 0, MYDRV_AMD_ADDRESS(filled));
   }
   state->capturing = slots;
   batch->context_rolled = true;
}

void
mydrv_amd_stop_capture(struct mydrv_amd_state *state)
{
   struct mydrv_amd_batch *batch = &state->batch;
   if (!state->capturing)
      return;

   collect_counts(batch);
   mydrv_foreach_bit(i, state->capturing) {
      struct mydrv_amd_capture_target *target = target_at(state, i);
      mydrv_amd_packet(batch, STRMOUT_BUFFER_UPDATE,
                       STRMOUT_SELECT_BUFFER(i) | IN_BYTES | STRMOUT_STORE_BUFFER_FILLED_SIZE |
                          STRMOUT_OFFSET_SOURCE(STRMOUT_OFFSET_NONE),
                       MYDRV_AMD_ADDRESS(target->filled->address), 0, 0);
      target->has_filled = true;

      /* With room left, later primitives would still count as written. */
      mydrv_amd_set(batch, R_028AD0_VGT_STRMOUT_BUFFER_SIZE_0 + i * BUFFER_STRIDE, 0);
   }
   state->capturing = 0;

   /* The next capture may overwrite these vertices, and the next draw may read the count. */
   mydrv_amd_want_barrier(batch, MYDRV_AMD_DRAIN_SHADERS | MYDRV_AMD_REFRESH_CACHES);
}

static void
set_stream_output_targets(struct pipe_context *context, unsigned count,
                          struct pipe_stream_output_target **targets, const unsigned *offsets,
                          enum mesa_prim mode)
{
   struct mydrv_amd_state *state = mydrv_amd_state(context);
   if (state->capturing) {
      mydrv_amd_begin(&state->batch);
      mydrv_amd_stop_capture(state);
   }

   for (unsigned i = 0; i < PIPE_MAX_SO_BUFFERS; i++) {
      pipe_so_target_reference(&state->capture_targets[i], i < count ? targets[i] : NULL);
      if (target_at(state, i) && offsets[i] != APPEND)
         target_at(state, i)->has_filled = false;
   }
   state->capture_count = count;
   state->changed |= MYDRV_AMD_NEW_CAPTURE;
}

void
mydrv_amd_count_statistics(struct mydrv_amd_state *state, bool is_applications)
{
   if (!state->statistic_queries && !state->primitive_queries && state->statistics_run != 1)
      return;

   const bool run = is_applications && (state->statistic_queries || state->primitive_queries);
   if (run && state->statistics_run != 1)
      mydrv_amd_event(&state->batch, PIPELINESTAT_START, 0);
   else if (!run && state->statistics_run != 0)
      mydrv_amd_event(&state->batch, PIPELINESTAT_STOP, 0);
   state->statistics_run = (int8_t)run;
}

/* A buffer of no size has no target. It has no room either, so the others get nothing too. */
uint8_t
mydrv_amd_captured_slots(const struct mydrv_amd_state *state)
{
   const uint16_t *strides = mydrv_amd_last_vertex_shader(state)->source.capture_strides;
   uint8_t slots = 0;
   for (unsigned i = 0; i < PIPE_MAX_SO_BUFFERS; i++) {
      if (strides[i] && !state->capture_targets[i])
         return 0;
      slots |= strides[i] ? BITFIELD_BIT(i) : 0;
   }
   return slots;
}

/* The same unit counts the primitives that are generated, also with nothing to fill. */
bool
mydrv_amd_emit_capture(struct mydrv_amd_state *state)
{
   const struct mydrv_amd_source *source = &mydrv_amd_last_vertex_shader(state)->source;
   const uint8_t slots = mydrv_amd_captured_slots(state);
   uint32_t slots_by_stream = 0;
   mydrv_foreach_bit(i, slots)
      slots_by_stream |= BITFIELD_BIT(i) << PIPE_MAX_SO_BUFFERS * source->capture_streams[i];

   if (slots != state->capturing) {
      mydrv_amd_stop_capture(state);
      if (slots)
         start_capture(state, slots, source->capture_strides);
   }

   const bool counts = state->primitive_queries && !state->queries_paused;
   mydrv_amd_set(&state->batch, R_028B94_VGT_STRMOUT_CONFIG,
                 slots || counts ? BITFIELD_MASK(PIPE_MAX_VERTEX_STREAMS) : 0, slots_by_stream);
   mydrv_amd_count_statistics(state, !state->queries_paused);
   return true;
}

void
mydrv_amd_init_capture(struct pipe_context *context)
{
   context->create_stream_output_target = create_stream_output_target;
   context->stream_output_target_destroy = stream_output_target_destroy;
   context->set_stream_output_targets = set_stream_output_targets;
}
