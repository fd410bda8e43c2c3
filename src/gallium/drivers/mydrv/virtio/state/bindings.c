/* SPDX-License-Identifier: MIT */

/* The memory that shaders address: constants, uniform and storage buffers,
 * and atomic counters.
 *
 * The host does not count its references to these. One that has been freed is
 * always replaced before the next draw or dispatch that could touch it.
 */
#include "virtio/resource/buffer.h"
#include "virtio/state/parts.h"

/* The host raises an error for an empty range, so that leaves the slot unbound. */
static void
set_slot(struct mydrv_buffer_slots *slots, unsigned index, struct pipe_resource *buffer,
         unsigned offset, unsigned size)
{
   if (buffer && (!size || offset >= buffer->width0))
      buffer = NULL;

   struct pipe_shader_buffer *slot = &slots->slots[index];
   pipe_resource_reference(&slot->buffer, buffer);
   slot->buffer_offset = offset;
   slot->buffer_size = buffer ? MIN2(size, buffer->width0 - offset) : 0;
   slots->bound = (slots->bound & ~BITFIELD_BIT(index)) | (buffer ? BITFIELD_BIT(index) : 0);
}

static void
set_slots(struct mydrv_buffer_slots *slots, unsigned first, unsigned count,
          const struct pipe_shader_buffer *buffers, uint32_t writable)
{
   for (unsigned i = 0; i < count; i++) {
      const struct pipe_shader_buffer buffer =
         buffers ? buffers[i] : (struct pipe_shader_buffer){0};
      set_slot(slots, first + i, buffer.buffer, buffer.buffer_offset, buffer.buffer_size);
      mydrv_buffer_note_addressed(buffer.buffer);
   }
   if (count)
      slots->writable = (slots->writable & ~BITFIELD_RANGE(first, count)) | writable << first;
}

static struct mydrv_pkt_buffer_range
use_slot(struct mydrv_state *bound, const struct mydrv_buffer_slots *slots, unsigned index,
         bool logged)
{
   const struct pipe_shader_buffer *slot = &slots->slots[index];
   if (!slot->buffer)
      return (struct mydrv_pkt_buffer_range){0};

   return (struct mydrv_pkt_buffer_range){
      .offset = slot->buffer_offset,
      .size = slot->buffer_size,
      .resource = (slots->writable & BITFIELD_BIT(index)) && !logged
                     ? mydrv_buffer_use_for_writing(&bound->encoder.batch, slot->buffer,
                                                    slot->buffer_offset, slot->buffer_size)
                     : mydrv_buffer_use(&bound->encoder.batch, slot->buffer),
   };
}

static struct mydrv_pkt_buffer_range
use_params_entry(struct mydrv_state *bound)
{
   return (struct mydrv_pkt_buffer_range){
      .offset = bound->params.entry.offset,
      .size = sizeof(struct mydrv_params_entry),
      .resource = mydrv_batch_use(&bound->encoder.batch, bound->params.entry.bo),
   };
}

static struct mydrv_pkt_buffer_range
use_pulled_attribute(struct mydrv_state *bound, unsigned index)
{
   const struct pipe_vertex_buffer *binding =
      mydrv_binding_of(bound, bound->params.key.pulled[index].element);
   const uint32_t start = mydrv_binding_start(bound, binding);
   return (struct mydrv_pkt_buffer_range){
      .offset = start,
      .size = binding->buffer.resource->width0 - start,
      .resource = mydrv_buffer_use(&bound->encoder.batch, binding->buffer.resource),
   };
}

/* Returns the vectors that it changed. */
static uint32_t
update_vectors(uint8_t *kept, const uint8_t *given, unsigned size)
{
   typedef uint64_t vector __attribute__((vector_size(MYDRV_VECTOR_BYTES), aligned(1), may_alias));
   const unsigned count = MIN2(size / sizeof(vector), util_logbase2(MYDRV_LATE_UNIFORMS));
   const unsigned done = count * sizeof(vector);
   uint32_t changed = 0;

   for (unsigned i = count; i--;) {
      const vector value = ((const vector *)given)[i], difference = value ^ ((vector *)kept)[i];
      ((vector *)kept)[i] = value;
      changed = 2 * changed + !!(difference[0] | difference[1]);
   }
   if (done < size && memcmp(kept + done, given + done, size - done) != 0) {
      memcpy(kept + done, given + done, size - done);
      changed |= BITFIELD_BIT(count);
   }
   return changed;
}

static void
set_block(struct mydrv_state *bound, enum pipe_shader_type stage, unsigned index,
          struct pipe_resource *buffer, unsigned offset, unsigned size)
{
   struct mydrv_stage_state *state = &bound->stages[stage];
   const struct pipe_shader_buffer *slot = &state->uniform_buffers.slots[index];
   if (slot->buffer == buffer && slot->buffer_offset == offset && slot->buffer_size == size)
      return;

   set_slot(&state->uniform_buffers, index, buffer, offset, size);
   state->changed.blocks |= BITFIELD_BIT(index);
   bound->encoder.dirty |= MYDRV_DIRTY_STAGE(UNIFORM_BUFFERS, stage);
}

/* No program binds block 0, so that slot holds the buffer of compiler/uniform_blocks.c. */
static ATTRIBUTE_NOINLINE void
upload_large_uniforms(struct mydrv_state *bound, enum pipe_shader_type stage, const void *data,
                      unsigned size)
{
   const unsigned padded = align(size, MYDRV_VECTOR_BYTES);
   struct pipe_resource *buffer = pipe_buffer_create(
      bound->encoder.pipe.screen, PIPE_BIND_CONSTANT_BUFFER, PIPE_USAGE_STREAM, padded);
   if (buffer)
      pipe_buffer_write(&bound->encoder.pipe, buffer, 0, size, data);
   else
      mydrv_report_out_of_memory();

   set_block(bound, stage, 0, buffer, 0, padded);
   pipe_resource_reference(&buffer, NULL);
}

static void
set_constants(struct mydrv_state *bound, enum pipe_shader_type stage,
              const struct pipe_constant_buffer *constants)
{
   struct mydrv_stage_state *state = &bound->stages[stage];
   unsigned size = constants->buffer_size;
   const void *data = constants->user_buffer;

   if (!data && constants->buffer) {
      const uint32_t start = constants->buffer_offset;
      data = mydrv_buffer_read(&bound->encoder, constants->buffer,
                               (struct mydrv_range){start, start + size});
   }
   if (!data)
      return;

   /* They are sent both ways, since they may have outgrown only another variant of the program. */
   if (unlikely(!mydrv_host_takes_uniforms(bound->host, stage, size))) {
      upload_large_uniforms(bound, stage, data, size);
      size = MIN2(size, MYDRV_MAX_CONSTANT_BYTES);
   }

   uint32_t changed = UINT32_MAX;
   if (size == state->constant_bytes)
      changed = update_vectors((uint8_t *)state->constants, data, size);
   else
      memcpy(state->constants, data, size);
   if (changed) {
      state->constant_bytes = size;
      bound->encoder.dirty |= MYDRV_DIRTY_STAGE(CONSTANTS, stage);
      state->changed.vectors |= changed;
   }
}

static void
set_constant_buffer(struct pipe_context *context, enum pipe_shader_type stage, unsigned index,
                    bool take_ownership, const struct pipe_constant_buffer *binding)
{
   struct mydrv_state *bound = mydrv_state(context);
   struct pipe_resource *buffer = binding ? binding->buffer : NULL;

   if (index) {
      set_block(bound, stage, index, buffer, binding ? binding->buffer_offset : 0,
                binding ? binding->buffer_size : 0);
   } else if (binding) {
      set_constants(bound, stage, binding);
   }
   if (take_ownership)
      pipe_resource_reference(&buffer, NULL);
}

static struct mydrv_pkt_buffer_range
use_uniform_block(struct mydrv_state *bound, enum pipe_shader_type stage, unsigned slot)
{
   const struct mydrv_buffer_slots *slots = &bound->stages[stage].uniform_buffers;
   const struct mydrv_shader *shader = bound->stages[stage].shader;
   const uint32_t windows = shader ? shader->info.window_slots : 0;

   if (shader && slot == shader->info.params_slot && bound->params.entry.bo)
      return use_params_entry(bound);
   if (windows & BITFIELD_BIT(slot))
      return mydrv_uniform_window(bound->host, use_slot(bound, slots, 0, false),
                                  slot + 1 - ffs((int)windows));
   return use_slot(bound, slots, slot, false);
}

uint32_t *
mydrv_pack_uniform_buffers(struct mydrv_state *bound, enum pipe_shader_type stage, uint32_t *out)
{
   struct mydrv_buffer_slots *slots = &bound->stages[stage].uniform_buffers;
   const struct mydrv_shader *shader = bound->stages[stage].shader;
   const uint32_t hidden =
      shader ? shader->info.window_slots | BITFIELD_BIT(shader->info.params_slot) : 0;

   slots->host_count = MAX2(slots->host_count, util_last_bit(slots->bound | hidden));
   for (unsigned i = 1; i < MIN2(slots->host_count, bound->host->caps.v1.max_uniform_blocks); i++) {
      const struct mydrv_pkt_buffer_range range = use_uniform_block(bound, stage, i);
      mydrv_pack(out, set_uniform_buffer, .stage = mydrv_host_stage(stage), .slot = i,
                 .offset = range.offset, .size = range.size, .resource = range.resource);
   }
   if (shader && shader->info.stored_blocks)
      bound->encoder.dirty |= MYDRV_DIRTY_STAGE(SHADER_BUFFERS, stage);
   return out;
}

/* A uniform block past the host's last. */
static struct mydrv_pkt_buffer_range
use_stored_block(struct mydrv_state *bound, enum pipe_shader_type stage, unsigned index)
{
   const unsigned slot = bound->host->caps.v1.max_uniform_blocks + index;
   mydrv_buffer_note_addressed(bound->stages[stage].uniform_buffers.slots[slot].buffer);
   return use_uniform_block(bound, stage, slot);
}

static void
set_shader_buffers(struct pipe_context *context, enum pipe_shader_type stage, unsigned first,
                   unsigned count, const struct pipe_shader_buffer *buffers, unsigned writable)
{
   struct mydrv_state *bound = mydrv_state(context);
   struct mydrv_stage_state *state = &bound->stages[stage];
   set_slots(&state->shader_buffers, first, count, buffers, writable);
   bound->encoder.dirty |= MYDRV_DIRTY_STAGE(SHADER_BUFFERS, stage);

   state->worth_logging = mydrv_slots_worth_logging(&state->shader_buffers);
   if (state->worth_logging || state->logs.count) {
      bound->encoder.dirty |=
         stage == PIPE_SHADER_COMPUTE ? MYDRV_DIRTY(COMPUTE_SHADER) : MYDRV_DIRTY(SHADERS);
   }
}

/* The host binds every filled slot, over those of other stages, so only the shader's own are. */
uint32_t *
mydrv_pack_shader_buffers(struct mydrv_state *bound, enum pipe_shader_type stage, uint32_t *out)
{
   struct mydrv_stage_state *state = &bound->stages[stage];
   struct mydrv_buffer_slots *slots = &state->shader_buffers;
   const unsigned first = state->first_shader_buffer;
   const unsigned own = state->shader ? state->shader->info.shader_buffer_count : 0;
   const unsigned declared = state->shader ? own - state->shader->info.stored_blocks : 0;
   const unsigned pulled = stage == PIPE_SHADER_VERTEX ? bound->params.key.pulled_count : 0;

   if (own + pulled)
      slots->host_count = MAX2(slots->host_count, first + own + pulled + state->logs.count);
   if (slots->host_count) {
      mydrv_pack(out, set_shader_buffers, .stage = mydrv_host_stage(stage),
                 .tail_words = slots->host_count * MYDRV_WORDS_buffer_range);
   }

   for (unsigned i = 0; i < slots->host_count; i++) {
      struct mydrv_pkt_buffer_range range = {0};
      if (i - first < declared)
         range = use_slot(bound, slots, i - first, mydrv_is_logged(state, i - first));
      else if (i - first < own)
         range = use_stored_block(bound, stage, i - first - declared);
      else if (i - first - own < pulled)
         range = use_pulled_attribute(bound, i - first - own);
      else if (i - first - own - pulled < state->logs.count)
         range = mydrv_use_log(bound, stage, i - first - own - pulled);
      out = mydrv_pack_buffer_range(out, &range);
   }
   return out;
}

static void
set_hw_atomic_buffers(struct pipe_context *context, unsigned first, unsigned count,
                      const struct pipe_shader_buffer *buffers)
{
   struct mydrv_state *bound = mydrv_state(context);
   set_slots(&bound->atomics, first, count, buffers, BITFIELD_MASK(count));
   bound->encoder.dirty |= MYDRV_DIRTY(ATOMICS);
}

uint32_t *
mydrv_pack_atomics(struct mydrv_state *bound, enum pipe_shader_type stage, uint32_t *out)
{
   struct mydrv_buffer_slots *slots = &bound->atomics;

   slots->host_count = MAX2(slots->host_count, util_last_bit(slots->bound));
   if (slots->host_count)
      mydrv_pack(out, set_atomic_buffers,
                 .tail_words = slots->host_count * MYDRV_WORDS_buffer_range);

   for (unsigned i = 0; i < slots->host_count; i++) {
      const struct mydrv_pkt_buffer_range range = use_slot(bound, slots, i, false);
      out = mydrv_pack_buffer_range(out, &range);
   }
   return out;
}

void
mydrv_release_bindings(struct mydrv_state *bound)
{
   for (unsigned stage = 0; stage < MYDRV_STAGE_COUNT; stage++) {
      set_slots(&bound->stages[stage].uniform_buffers, 0, MYDRV_MAX_STAGE_SLOTS, NULL, 0);
      set_slots(&bound->stages[stage].shader_buffers, 0, MYDRV_MAX_STAGE_SLOTS, NULL, 0);
      bound->encoder.pipe.set_sampler_views(&bound->encoder.pipe, stage, 0, 0,
                                            MYDRV_MAX_STAGE_SLOTS, false, NULL);
   }
   set_slots(&bound->atomics, 0, MYDRV_MAX_STAGE_SLOTS, NULL, 0);
}

void
mydrv_init_bindings(struct mydrv_state *bound)
{
   bound->encoder.pipe.set_constant_buffer = set_constant_buffer;
   bound->encoder.pipe.set_shader_buffers = set_shader_buffers;
   bound->encoder.pipe.set_hw_atomic_buffers = set_hw_atomic_buffers;
}
