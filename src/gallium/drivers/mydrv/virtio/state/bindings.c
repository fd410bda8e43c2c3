/* SPDX-License-Identifier: MIT */

/* The memory that shaders address: constants, uniform and storage buffers,
 * and atomic counters.
 *
 * The host does not count its references to these. One that has been freed is
 * always replaced before the next draw or dispatch that could touch it.
 */
#include "common/out_of_memory.h"
#include "virtio/resource/buffer.h"
#include "virtio/state/parts.h"

/* The host raises an error for an empty range, so that leaves the slot unbound. */
static void
set_slot(struct mydrv_buffer_slots *slots, unsigned index, struct pipe_resource *buffer,
         unsigned offset, unsigned size)
{
   assert(index < MYDRV_MAX_STAGE_SLOTS);
   if (buffer && (!size || offset >= buffer->width0))
      buffer = NULL;

   struct pipe_shader_buffer *slot = &slots->slots[index];
   pipe_resource_reference(&slot->buffer, buffer);
   slot->buffer_offset = offset;
   slot->buffer_size = buffer ? MIN2(size, buffer->width0 - offset) : 0;
   mydrv_set_bit(&slots->bound, index, buffer);
}

static void
set_slots(struct mydrv_buffer_slots *slots, unsigned first, unsigned count,
          const struct pipe_shader_buffer *buffers, uint32_t writable)
{
   for (unsigned i = 0; i < count; i++) {
      const struct pipe_shader_buffer buffer =
         buffers ? buffers[i] : (struct pipe_shader_buffer){0};
      set_slot(slots, first + i, buffer.buffer, buffer.buffer_offset, buffer.buffer_size);
   }
   if (count)
      slots->writable = (slots->writable & ~BITFIELD_RANGE(first, count)) | writable << first;
}

static struct mydrv_pkt_buffer_range
use_slot(struct mydrv_context *ctx, const struct mydrv_buffer_slots *slots, unsigned index,
         bool logged)
{
   assert(index < MYDRV_MAX_STAGE_SLOTS);
   const struct pipe_shader_buffer *slot = &slots->slots[index];
   if (!slot->buffer)
      return (struct mydrv_pkt_buffer_range){0};

   return (struct mydrv_pkt_buffer_range){
      .offset = slot->buffer_offset,
      .size = slot->buffer_size,
      .resource = (slots->writable & BITFIELD_BIT(index)) && !logged
                     ? mydrv_buffer_use_for_writing(&ctx->encoder.batch, slot->buffer,
                                                    slot->buffer_offset, slot->buffer_size)
                     : mydrv_buffer_use(&ctx->encoder.batch, slot->buffer),
   };
}

static void
note_addressed(const struct mydrv_buffer_slots *slots, unsigned index, enum pipe_shader_type stage,
               uint64_t group)
{
   if (slots->slots[index].buffer)
      mydrv_buffer_note_addressed(slots->slots[index].buffer, stage, group);
}

void
mydrv_set_params_entry(struct mydrv_context *ctx, struct mydrv_slice entry)
{
   assert(entry.offset % ctx->host->caps.uniform_buffer_offset_alignment == 0);
   mydrv_bo_assign(&ctx->params.entry.bo, entry.bo);
   ctx->params.entry.offset = entry.offset;
   ctx->params.values_known = false;
   ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(UNIFORM_BUFFERS, PIPE_SHADER_VERTEX);
}

void
mydrv_set_params_key(struct mydrv_context *ctx, const struct mydrv_params_key *key)
{
   ctx->params.key = *key;
   ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(SHADER_BUFFERS, PIPE_SHADER_VERTEX);
   mydrv_shader_key_changed(ctx, PIPE_SHADER_VERTEX);
}

/* A vertex buffer that the shader reads as a storage buffer; see draw/params.c. */
static struct mydrv_pkt_buffer_range
use_pulled_attribute(struct mydrv_context *ctx, unsigned index)
{
   assert(index < ctx->params.key.pulled_count);
   const struct pipe_vertex_buffer *binding =
      mydrv_binding_of(ctx, ctx->params.key.pulled[index].element);
   const uint32_t start = mydrv_binding_start(ctx, binding);
   return (struct mydrv_pkt_buffer_range){
      .offset = start,
      .size = binding->buffer.resource->width0 - start,
      .resource = mydrv_buffer_use(&ctx->encoder.batch, binding->buffer.resource),
   };
}

/* Copies `given` to `kept`. Returns a mask of the vec4s that changed; see MYDRV_LATE_UNIFORMS. */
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
set_block(struct mydrv_context *ctx, enum pipe_shader_type stage, unsigned index,
          struct pipe_resource *buffer, unsigned offset, unsigned size)
{
   struct mydrv_stage_state *state = &ctx->stages[stage];
   const struct pipe_shader_buffer *slot = &state->uniform_buffers.slots[index];
   if (slot->buffer == buffer && slot->buffer_offset == offset && slot->buffer_size == size)
      return;

   set_slot(&state->uniform_buffers, index, buffer, offset, size);
   if (buffer)
      mydrv_buffer_note_groups(buffer, MYDRV_DIRTY_STAGE(UNIFORM_BUFFERS, stage));
   state->changed.blocks |= BITFIELD_BIT(index);
   ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(UNIFORM_BUFFERS, stage);
}

/* Uniforms that exceed the host's limit go into a buffer, which compiler/uniform_blocks.c makes the
 * shader read. It is kept in slot 0, which no uniform block uses.
 */
static ATTRIBUTE_NOINLINE void
upload_large_uniforms(struct mydrv_context *ctx, enum pipe_shader_type stage, const void *data,
                      unsigned size)
{
   const unsigned padded = align(size, MYDRV_VECTOR_BYTES);
   struct pipe_resource *buffer = pipe_buffer_create(
      ctx->encoder.pipe.screen, PIPE_BIND_CONSTANT_BUFFER, PIPE_USAGE_STREAM, padded);
   if (buffer)
      pipe_buffer_write(&ctx->encoder.pipe, buffer, 0, size, data);
   else
      mydrv_report_out_of_memory();

   set_block(ctx, stage, 0, buffer, 0, padded);
   pipe_resource_reference(&buffer, NULL);
}

static void
set_constants(struct mydrv_context *ctx, enum pipe_shader_type stage,
              const struct pipe_constant_buffer *constants)
{
   struct mydrv_stage_state *state = &ctx->stages[stage];
   unsigned size = constants->buffer_size;
   const void *data = constants->user_buffer;

   if (!data && constants->buffer) {
      const uint32_t start = constants->buffer_offset;
      data = mydrv_buffer_read(&ctx->encoder, constants->buffer,
                               (struct mydrv_range){start, start + size});
   }
   if (!data)
      return;

   /* They are sent as constants too, since the bound variant of the program may have few enough. */
   if (unlikely(!mydrv_host_takes_uniforms(ctx->host, stage, size))) {
      upload_large_uniforms(ctx, stage, data, size);
      size = MIN2(size, MYDRV_MAX_CONSTANT_BYTES);
   }

   assert(size <= MYDRV_MAX_CONSTANT_BYTES);
   uint32_t changed = UINT32_MAX;
   if (size == state->constant_bytes)
      changed = update_vectors((uint8_t *)state->constants, data, size);
   else
      memcpy(state->constants, data, size);
   if (changed) {
      state->constant_bytes = size;
      ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(CONSTANTS, stage);
      state->changed.vectors |= changed;
   }
}

static void
set_constant_buffer(struct pipe_context *pctx, enum pipe_shader_type stage, unsigned index,
                    bool take_ownership, const struct pipe_constant_buffer *binding)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct pipe_resource *buffer = binding ? binding->buffer : NULL;

   if (index) {
      set_block(ctx, stage, index, buffer, binding ? binding->buffer_offset : 0,
                binding ? binding->buffer_size : 0);
   } else if (binding) {
      set_constants(ctx, stage, binding);
   }
   if (take_ownership)
      pipe_resource_reference(&buffer, NULL);
}

struct pipe_shader_buffer
mydrv_uniform_block(const struct mydrv_context *ctx, enum pipe_shader_type stage, unsigned slot)
{
   const struct pipe_shader_buffer *slots = ctx->stages[stage].uniform_buffers.slots;
   const uint32_t windows = ctx->stages[stage].shader->info.window_slots;
   if (!(windows & BITFIELD_BIT(slot)))
      return slots[slot];

   const struct mydrv_pkt_buffer_range window =
      mydrv_uniform_window(ctx->host, (struct mydrv_pkt_buffer_range){.size = slots[0].buffer_size},
                           slot + 1 - ffs((int)windows));
   return (struct pipe_shader_buffer){window.size ? slots[0].buffer : NULL, window.offset,
                                      window.size};
}

static struct mydrv_pkt_buffer_range
use_uniform_block(struct mydrv_context *ctx, enum pipe_shader_type stage, unsigned slot)
{
   const struct mydrv_buffer_slots *slots = &ctx->stages[stage].uniform_buffers;
   const struct mydrv_shader *shader = ctx->stages[stage].shader;
   const uint32_t windows = shader ? shader->info.window_slots : 0;

   if (shader && slot == shader->info.params_slot && ctx->params.entry.bo)
      return (struct mydrv_pkt_buffer_range){
         ctx->params.entry.offset, sizeof(struct mydrv_params_entry),
         mydrv_batch_use(&ctx->encoder.batch, ctx->params.entry.bo)};
   if (windows & BITFIELD_BIT(slot))
      return mydrv_uniform_window(ctx->host, use_slot(ctx, slots, 0, false),
                                  slot + 1 - ffs((int)windows));
   return use_slot(ctx, slots, slot, false);
}

uint32_t *
mydrv_pack_uniform_buffers(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   struct mydrv_buffer_slots *slots = &ctx->stages[stage].uniform_buffers;
   const struct mydrv_shader *shader = ctx->stages[stage].shader;
   const uint32_t hidden =
      shader ? shader->info.window_slots | BITFIELD_BIT(shader->info.params_slot) : 0;

   slots->host_count = MAX2(slots->host_count, util_last_bit(slots->bound | hidden));
   for (unsigned i = 1; i < MIN2(slots->host_count, ctx->host->caps.v1.max_uniform_blocks); i++) {
      const struct mydrv_pkt_buffer_range range = use_uniform_block(ctx, stage, i);
      mydrv_pack(out, set_uniform_buffer, .stage = mydrv_host_stage(stage), .slot = i,
                 .offset = range.offset, .size = range.size, .resource = range.resource);
   }
   if (shader && shader->info.ubos_as_ssbos)
      ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(SHADER_BUFFERS, stage);
   return out;
}

/* A uniform block past the host's last slot is bound as a storage buffer. */
static struct mydrv_pkt_buffer_range
use_stored_block(struct mydrv_context *ctx, enum pipe_shader_type stage, unsigned index)
{
   const unsigned slot = ctx->host->caps.v1.max_uniform_blocks + index;
   note_addressed(&ctx->stages[stage].uniform_buffers, slot, stage,
                  MYDRV_DIRTY_STAGE(SHADER_BUFFERS, stage));
   return use_uniform_block(ctx, stage, slot);
}

static void
set_shader_buffers(struct pipe_context *pctx, enum pipe_shader_type stage, unsigned first,
                   unsigned count, const struct pipe_shader_buffer *buffers, unsigned writable)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_stage_state *state = &ctx->stages[stage];
   set_slots(&state->shader_buffers, first, count, buffers, writable);
   ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(SHADER_BUFFERS, stage);

   state->worth_logging = mydrv_slots_worth_logging(&state->shader_buffers);
   if (state->worth_logging || state->logs.count)
      mydrv_shader_key_changed(ctx, stage);
}

static struct mydrv_pkt_buffer_range
use_shader_buffer(struct mydrv_context *ctx, enum pipe_shader_type stage, unsigned index)
{
   const struct mydrv_stage_state *state = &ctx->stages[stage];
   note_addressed(&state->shader_buffers, index, stage, MYDRV_DIRTY_STAGE(SHADER_BUFFERS, stage));
   return use_slot(ctx, &state->shader_buffers, index, mydrv_is_logged(state, index));
}

/* The slots hold, in order: the shader's storage buffers, its last uniform blocks, pulled
 * attributes and write logs. All others are cleared, or the host would bind them over another
 * stage's.
 */
uint32_t *
mydrv_pack_shader_buffers(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   struct mydrv_stage_state *state = &ctx->stages[stage];
   struct mydrv_buffer_slots *slots = &state->shader_buffers;
   const unsigned first = state->first_shader_buffer;
   const unsigned own = state->shader ? state->shader->info.shader_buffer_count : 0;
   const unsigned declared = state->shader ? own - state->shader->info.ubos_as_ssbos : 0;
   const unsigned pulled = stage == PIPE_SHADER_VERTEX ? ctx->params.key.pulled_count : 0;

   if (own + pulled)
      slots->host_count = MAX2(slots->host_count, first + own + pulled + state->logs.count);
   if (slots->host_count) {
      mydrv_pack(out, set_shader_buffers, .stage = mydrv_host_stage(stage),
                 .payload_words = slots->host_count * MYDRV_WORDS_buffer_range);
   }

   for (unsigned i = 0; i < slots->host_count; i++) {
      struct mydrv_pkt_buffer_range range = {0};
      if (i - first < declared)
         range = use_shader_buffer(ctx, stage, i - first);
      else if (i - first < own)
         range = use_stored_block(ctx, stage, i - first - declared);
      else if (i - first - own < pulled)
         range = use_pulled_attribute(ctx, i - first - own);
      else if (i - first - own - pulled < state->logs.count)
         range = mydrv_use_log(ctx, stage, i - first - own - pulled);
      out = mydrv_pack_buffer_range(out, &range);
   }
   return out;
}

static void
set_hw_atomic_buffers(struct pipe_context *pctx, unsigned first, unsigned count,
                      const struct pipe_shader_buffer *buffers)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   set_slots(&ctx->atomics, first, count, buffers, BITFIELD_MASK(count));
   ctx->encoder.dirty |= MYDRV_DIRTY(ATOMICS);
}

uint32_t *
mydrv_pack_atomics(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   struct mydrv_buffer_slots *slots = &ctx->atomics;

   slots->host_count = MAX2(slots->host_count, util_last_bit(slots->bound));
   if (slots->host_count)
      mydrv_pack(out, set_atomic_buffers,
                 .payload_words = slots->host_count * MYDRV_WORDS_buffer_range);

   for (unsigned i = 0; i < slots->host_count; i++) {
      /* All stages share these slots. */
      note_addressed(slots, i, PIPE_SHADER_FRAGMENT, MYDRV_DIRTY(ATOMICS));
      const struct mydrv_pkt_buffer_range range = use_slot(ctx, slots, i, false);
      out = mydrv_pack_buffer_range(out, &range);
   }
   return out;
}

void
mydrv_release_bindings(struct mydrv_context *ctx)
{
   for (unsigned stage = 0; stage < MYDRV_STAGE_COUNT; stage++) {
      set_slots(&ctx->stages[stage].uniform_buffers, 0, MYDRV_MAX_STAGE_SLOTS, NULL, 0);
      set_slots(&ctx->stages[stage].shader_buffers, 0, MYDRV_MAX_STAGE_SLOTS, NULL, 0);
      ctx->encoder.pipe.set_sampler_views(&ctx->encoder.pipe, stage, 0, 0, MYDRV_MAX_STAGE_SLOTS,
                                          false, NULL);
   }
   set_slots(&ctx->atomics, 0, MYDRV_MAX_STAGE_SLOTS, NULL, 0);
}

void
mydrv_init_bindings(struct mydrv_context *ctx)
{
   ctx->encoder.pipe.set_constant_buffer = set_constant_buffer;
   ctx->encoder.pipe.set_shader_buffers = set_shader_buffers;
   ctx->encoder.pipe.set_hw_atomic_buffers = set_hw_atomic_buffers;
}
