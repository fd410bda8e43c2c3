/* SPDX-License-Identifier: MIT */

/* Turns draw_vbo into draw packets. */
#include "amd/draw/draw.h"

#include "common/out_of_memory.h"
#include "util/u_inlines.h"
#include "util/u_upload_mgr.h"

#define DRAWS_PER_OPERATION 64

#define FROM_INDICES S_0287F0_SOURCE_SELECT(V_0287F0_DI_SRC_SEL_DMA)
#define FROM_COUNTER S_0287F0_SOURCE_SELECT(V_0287F0_DI_SRC_SEL_AUTO_INDEX)

/* The indices that a draw may read. The hardware takes any beyond `count` for 0. */
struct indices {
   struct mydrv_amd_memory *memory; /* NULL for a draw without indices */
   uint64_t address;
   uint32_t count;
};

static ALWAYS_INLINE uint32_t
sgpr(const struct mydrv_amd_state *state, enum mydrv_amd_user_sgpr which)
{
   /* Says which bank this is, so that the compiler need not find out for each draw. */
   return SI_SH_REG_OFFSET + 4 * mydrv_amd_place_in_bank(state->vertex_sgprs + 4 * which);
}

static ALWAYS_INLINE const struct mydrv_amd_source *
vertex_shader(const struct mydrv_amd_state *state)
{
   return &state->stages[PIPE_SHADER_VERTEX].shader->source;
}

static ALWAYS_INLINE void
emit_index_state(struct mydrv_amd_state *state, const struct pipe_draw_info *info)
{
   assert(info->index_size <= 4 && info->index_size != 3);
   static const uint8_t types[] = {
      [1] = V_028A7C_VGT_INDEX_8, [2] = V_028A7C_VGT_INDEX_16, [4] = V_028A7C_VGT_INDEX_32};
   struct mydrv_amd_batch *batch = &state->batch;
   const bool restarts = info->index_size && info->primitive_restart;

   /* A draw without indices overwrites their type. */
   if (info->index_size)
      mydrv_amd_set_indexed(batch, R_03090C_VGT_INDEX_TYPE, 2, types[info->index_size]);
   else
      mydrv_amd_forget(batch, R_03090C_VGT_INDEX_TYPE);

   if (unlikely(*mydrv_amd_shadow_of(batch, R_03092C_VGT_MULTI_PRIM_IB_RESET_EN) != restarts)) {
      /* Without a moment's delay, the change can reach the draw before. */
      if (batch->device->chip.has_prim_restart_sync_bug)
         mydrv_amd_event(batch, SQ_NON_EVENT, 0);
      mydrv_amd_set(batch, R_03092C_VGT_MULTI_PRIM_IB_RESET_EN, restarts);
   }
   if (restarts)
      mydrv_amd_set(batch, R_02840C_VGT_MULTI_PRIM_IB_RESET_INDX, info->restart_index);
   if (vertex_shader(state)->reads_base_vertex)
      mydrv_amd_set(batch, sgpr(state, MYDRV_AMD_SGPR_INDEXED), info->index_size ? UINT32_MAX : 0);
}

/* Everything between mydrv_amd_begin() and the draw's own packets. */
static ALWAYS_INLINE bool
prepare(struct mydrv_amd_state *state, const struct pipe_draw_info *info,
        const struct indices *indices)
{
   if (unlikely(mydrv_amd_condition_is(state, MYDRV_AMD_NEVER)))
      return false;

   if (indices->memory)
      mydrv_amd_use(&state->batch, indices->memory, MYDRV_AMD_READ);
   if (unlikely(!mydrv_amd_emit_draw_state(state, info->mode))) {
      mydrv_report_out_of_memory();
      return false;
   }
   emit_index_state(state, info);
   return true;
}

/* Comes after the last context register of a draw. */
static ALWAYS_INLINE void
work_around_scissor(struct mydrv_amd_state *state)
{
   if (state->batch.device->chip.has_gfx9_scissor_bug && state->batch.context_rolled)
      mydrv_amd_repeat_scissor(state);
}

static ALWAYS_INLINE void
set_instance_count(struct mydrv_amd_batch *batch, uint32_t count)
{
   assert(count > 0);
   uint64_t *shadow = mydrv_amd_shadow_of(batch, R_030934_VGT_NUM_INSTANCES);
   if (*shadow != count) {
      *shadow = count;
      mydrv_amd_packet(batch, NUM_INSTANCES, count);
   }
}

static ALWAYS_INLINE void
draw_one(struct mydrv_amd_state *state, const struct pipe_draw_info *info,
         const struct indices *indices, const struct pipe_draw_start_count_bias *draw,
         uint32_t base_vertex)
{
   assert(!state->batch.wanted);
   assert(!indices->memory || draw->start < indices->count);
   struct mydrv_amd_batch *batch = &state->batch;
   const uint32_t flags = mydrv_amd_predicate(state);

   /* The hardware counts vertices from 0, and the shader adds the base. */
   mydrv_amd_set(batch, sgpr(state, MYDRV_AMD_SGPR_BASE_VERTEX), base_vertex);
   if (indices->memory) {
      const uint64_t first = indices->address + (uint64_t)draw->start * info->index_size;
      mydrv_amd_flagged_packet(batch, DRAW_INDEX_2, flags, indices->count - draw->start,
                               MYDRV_AMD_ADDRESS(first), draw->count, FROM_INDICES);
   } else {
      mydrv_amd_flagged_packet(batch, DRAW_INDEX_AUTO, flags, draw->count, FROM_COUNTER);
   }
   batch->counts[MYDRV_COUNT_DRAW_PACKETS]++;
}

static ALWAYS_INLINE void
draw_directly(struct mydrv_amd_state *state, const struct pipe_draw_info *info, unsigned draw_id,
              const struct indices *indices, const struct pipe_draw_start_count_bias *draws,
              unsigned count)
{
   struct mydrv_amd_batch *batch = &state->batch;

   for (unsigned i = 0; i < count;) {
      mydrv_amd_begin(batch);
      if (!prepare(state, info, indices))
         return;
      work_around_scissor(state);
      set_instance_count(batch, info->instance_count);
      mydrv_amd_set(batch, sgpr(state, MYDRV_AMD_SGPR_BASE_INSTANCE), info->start_instance);

      const bool numbered = vertex_shader(state)->reads_draw_id;
      for (const unsigned end = MIN2(i + DRAWS_PER_OPERATION, count); i < end; i++) {
         if (unlikely(!draws[i].count || (indices->memory && draws[i].start >= indices->count)))
            continue;
         if (numbered)
            mydrv_amd_set(batch, sgpr(state, MYDRV_AMD_SGPR_DRAW_ID),
                          draw_id + (info->increment_draw_id ? i : 0));
         draw_one(state, info, indices, &draws[i],
                  indices->memory ? draws[info->index_bias_varies ? i : 0].index_bias
                                  : draws[i].start);
      }
   }
   batch->counts[MYDRV_COUNT_DRAWS] += count;
}

static uint64_t
use_records(struct mydrv_amd_batch *batch, struct pipe_resource *buffer)
{
   struct mydrv_amd_memory *memory = mydrv_amd_resource(buffer)->memory;
   mydrv_amd_use(batch, memory, MYDRV_AMD_READ);
   return memory->address;
}

/* For each record, the command processor puts the bases and the
 * record's number into the vertex shader's SGPRs, and starts a draw.
 */
static void
draw_indirectly(struct mydrv_amd_state *state, const struct pipe_draw_info *info, unsigned draw_id,
                const struct indices *indices, const struct pipe_draw_indirect_info *indirect)
{
   assert(indirect->offset % 4 == 0 && indirect->stride % 4 == 0);
   assert(!indirect->indirect_draw_count || indirect->indirect_draw_count_offset % 4 == 0);
   assert(!draw_id || indirect->draw_count == 1);
   assert(!indices->memory || indices->count);
   struct mydrv_amd_batch *batch = &state->batch;
   uint64_t count_address = 0;

   mydrv_amd_begin(batch);
   const uint64_t records = use_records(batch, indirect->buffer);
   if (indirect->indirect_draw_count)
      count_address =
         use_records(batch, indirect->indirect_draw_count) + indirect->indirect_draw_count_offset;
   if (!prepare(state, info, indices))
      return;
   work_around_scissor(state);

   const uint32_t base_vertex = sgpr(state, MYDRV_AMD_SGPR_BASE_VERTEX);
   const uint32_t base_instance = sgpr(state, MYDRV_AMD_SGPR_BASE_INSTANCE);
   const uint32_t number = sgpr(state, MYDRV_AMD_SGPR_DRAW_ID);

   /* The packet numbers from 0. Mesa starts elsewhere only for a draw that it has split off. */
   if (draw_id)
      mydrv_amd_set(batch, number, draw_id);
   const bool numbered = vertex_shader(state)->reads_draw_id && !draw_id;

   mydrv_amd_set_record_base(batch, 0, records);
   if (indices->memory) {
      mydrv_amd_packet(batch, INDEX_BASE, MYDRV_AMD_ADDRESS(indices->address));
      mydrv_amd_packet(batch, INDEX_BUFFER_SIZE, indices->count);
   }
   mydrv_amd_write_packet(
      batch, indices->memory ? PKT3_DRAW_INDEX_INDIRECT_MULTI : PKT3_DRAW_INDIRECT_MULTI,
      mydrv_amd_predicate(state),
      MYDRV_AMD_WORDS(indirect->offset, mydrv_amd_place_in_bank(base_vertex),
                      mydrv_amd_place_in_bank(base_instance),
                      mydrv_amd_place_in_bank(number) | S_2C3_DRAW_INDEX_ENABLE(numbered) |
                         S_2C3_COUNT_INDIRECT_ENABLE(count_address != 0),
                      indirect->draw_count, MYDRV_AMD_ADDRESS(count_address), indirect->stride,
                      indices->memory ? FROM_INDICES : FROM_COUNTER));

   mydrv_amd_forget(batch, base_vertex);
   mydrv_amd_forget(batch, base_instance);
   mydrv_amd_forget(batch, number);
   mydrv_amd_forget(batch, R_030934_VGT_NUM_INSTANCES);
   batch->counts[MYDRV_COUNT_DRAWS] += indirect->draw_count;
   batch->counts[MYDRV_COUNT_DRAW_PACKETS]++;
}

/* The hardware divides the bytes that were captured by the size of a vertex. */
static void
draw_captured(struct mydrv_amd_state *state, const struct pipe_draw_info *info,
              const struct mydrv_amd_capture_target *target)
{
   struct mydrv_amd_batch *batch = &state->batch;
   if (!target->has_filled)
      return;

   mydrv_amd_begin(batch);
   mydrv_amd_use(batch, target->filled, MYDRV_AMD_READ);
   if (!prepare(state, info, &(struct indices){0}))
      return;

   mydrv_amd_set(batch, R_028B30_VGT_STRMOUT_DRAW_OPAQUE_VERTEX_STRIDE, target->stride);
   mydrv_amd_packet(batch, LOAD_CONTEXT_REG_INDEX, MYDRV_AMD_ADDRESS(target->filled->address),
                    mydrv_amd_place_in_bank(R_028B2C_VGT_STRMOUT_DRAW_OPAQUE_BUFFER_FILLED_SIZE),
                    1);
   batch->context_rolled = true;
   work_around_scissor(state);

   set_instance_count(batch, info->instance_count);
   mydrv_amd_set(batch, sgpr(state, MYDRV_AMD_SGPR_BASE_VERTEX), 0, 0, info->start_instance);
   mydrv_amd_flagged_packet(batch, DRAW_INDEX_AUTO, mydrv_amd_predicate(state), 0,
                            FROM_COUNTER | S_0287F0_USE_OPAQUE(1));
   batch->counts[MYDRV_COUNT_DRAWS]++;
   batch->counts[MYDRV_COUNT_DRAW_PACKETS]++;
}

static ATTRIBUTE_NOINLINE void
draw_client_indices(struct mydrv_amd_state *state, const struct pipe_draw_info *info,
                    unsigned draw_id, const struct pipe_draw_start_count_bias *draws,
                    unsigned count)
{
   uint64_t first = UINT64_MAX, end = 0;
   for (unsigned i = 0; i < count; i++) {
      if (draws[i].count) {
         first = MIN2(first, draws[i].start);
         end = MAX2(end, (uint64_t)draws[i].start + draws[i].count);
      }
   }
   if (!end)
      return;

   struct pipe_resource *buffer = NULL;
   const uint64_t skipped = first * info->index_size, size = (end - first) * info->index_size;
   unsigned offset;
   if (size <= INT32_MAX && end <= UINT32_MAX)
      u_upload_data(state->base.stream_uploader, 0, size, sizeof(uint32_t),
                    (const uint8_t *)info->index.user + skipped, &offset, &buffer);
   if (!buffer) {
      mydrv_report_out_of_memory();
      return;
   }

   struct mydrv_amd_memory *memory = mydrv_amd_resource(buffer)->memory;
   const struct indices indices = {memory, memory->address + offset - skipped, end};
   draw_directly(state, info, draw_id, &indices, draws, count);
   pipe_resource_reference(&buffer, NULL);
}

static void
draw_vbo(struct pipe_context *context, const struct pipe_draw_info *info, unsigned draw_id,
         const struct pipe_draw_indirect_info *indirect,
         const struct pipe_draw_start_count_bias *draws, unsigned count)
{
   struct mydrv_amd_state *state = mydrv_amd_state(context);
   struct pipe_resource *index_buffer =
      info->index_size && !info->has_user_indices ? info->index.resource : NULL;
   struct indices indices = {0};

   if (index_buffer) {
      indices.memory = mydrv_amd_resource(index_buffer)->memory;
      indices.address = indices.memory->address;
      indices.count = index_buffer->width0 >> info->index_size / 2;
   }

   /* Neither an empty index buffer nor a count of no instances is safe to give to the GPU. */
   if (indirect && indirect->buffer) {
      if (indirect->draw_count && (!info->index_size || indices.count))
         draw_indirectly(state, info, draw_id, &indices, indirect);
   } else if (likely(info->instance_count)) {
      if (unlikely(indirect))
         draw_captured(state, info, (const void *)indirect->count_from_stream_output);
      else if (info->index_size && info->has_user_indices)
         draw_client_indices(state, info, draw_id, draws, count);
      else if (!info->index_size || index_buffer)
         draw_directly(state, info, draw_id, &indices, draws, count);
   }

   if (unlikely(info->take_index_buffer_ownership))
      pipe_resource_reference(&index_buffer, NULL);
}

void
mydrv_amd_init_draws(struct pipe_context *context)
{
   context->draw_vbo = draw_vbo;
}
