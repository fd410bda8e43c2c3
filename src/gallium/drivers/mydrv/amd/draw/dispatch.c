/* SPDX-License-Identifier: MIT */

/* Dispatches, and the barriers that the application asks for. */
#include "amd/draw/draw.h"
#include "common/out_of_memory.h"

#define GRID_SGPRS MYDRV_AMD_COMPUTE_SGPR(GRID)
#define INITIATOR                                                                                  \
   (S_00B800_COMPUTE_SHADER_EN(1) | S_00B800_FORCE_START_AT_000(1) | S_00B800_ORDER_MODE(1))

/* Unlike a draw packet, a dispatch packet does not pass its record on to the shader. */
static void
load_grid(struct mydrv_amd_batch *batch, uint64_t record)
{
   for (unsigned offset = 0; offset < sizeof(uint32_t[3]); offset += sizeof(uint32_t)) {
      mydrv_amd_packet(batch, COPY_DATA,
                       COPY_DATA_SRC_SEL(COPY_DATA_SRC_MEM) | COPY_DATA_DST_SEL(COPY_DATA_REG) |
                          COPY_DATA_WR_CONFIRM,
                       MYDRV_AMD_ADDRESS(record + offset), (GRID_SGPRS + offset) / 4, 0);
      mydrv_amd_forget(batch, GRID_SGPRS + offset);
   }
}

/* Everything between a dispatch's bindings and its packet. */
static void
prepare(struct mydrv_amd_state *state, const unsigned block[3], bool is_applications)
{
   struct mydrv_amd_batch *batch = &state->batch;
   const unsigned waves = DIV_ROUND_UP(block[0] * block[1] * block[2], MYDRV_AMD_WAVE_LANES);

   mydrv_amd_set(batch, R_00B81C_COMPUTE_NUM_THREAD_X, block[0], block[1], block[2]);
   mydrv_amd_set(batch, MYDRV_AMD_COMPUTE_SGPR(WORKGROUP_SIZE), block[0], block[1], block[2]);
   mydrv_amd_set(batch, R_00B854_COMPUTE_RESOURCE_LIMITS,
                 ac_get_compute_resource_limits(&batch->device->chip, waves, 0, 1));
   mydrv_amd_settle(batch);
   mydrv_amd_count_statistics(state, is_applications);
   batch->dispatches_run = true;

   /* What this stores may be bound for drawing. */
   state->changed |= MYDRV_AMD_NEW_MEMORY | MYDRV_AMD_NEW_QUERIES;
}

void
mydrv_amd_dispatch_own(struct mydrv_amd_state *state, const struct mydrv_amd_own_dispatch *dispatch)
{
   struct mydrv_amd_batch *batch = &state->batch;
   const unsigned *grid = dispatch->grid;
   const unsigned table_bytes =
      dispatch->shader ? dispatch->shader->source.table.words * sizeof(uint32_t) : 0;

   uint64_t address;
   uint8_t *table = mydrv_amd_upload(batch, table_bytes + dispatch->uniform_bytes, &address);
   if (!table || !mydrv_amd_emit_compute_program(state, dispatch->shader)) {
      mydrv_report_out_of_memory();
      return;
   }
   memcpy(table, dispatch->table, table_bytes);
   memcpy(table + table_bytes, dispatch->uniforms, dispatch->uniform_bytes);

   uint32_t uniforms[4];
   mydrv_amd_describe_bytes(batch->device->generation, uniforms, address + table_bytes,
                            dispatch->uniform_bytes);
   mydrv_amd_set_row(batch, MYDRV_AMD_COMPUTE_SGPR(UNIFORMS), uniforms, ARRAY_SIZE(uniforms));
   mydrv_amd_set(batch, MYDRV_AMD_COMPUTE_SGPR(TABLE), address);
   prepare(state, dispatch->block, false);
   mydrv_amd_flagged_packet(batch, DISPATCH_DIRECT, PKT3_SHADER_TYPE_S(1), grid[0], grid[1],
                            grid[2], INITIATOR);
}

static void
launch_grid(struct pipe_context *context, const struct pipe_grid_info *info)
{
   struct mydrv_amd_state *state = mydrv_amd_state(context);
   struct mydrv_amd_batch *batch = &state->batch;
   struct mydrv_amd_memory *record =
      info->indirect ? mydrv_amd_resource(info->indirect)->memory : NULL;
   const uint32_t flags = PKT3_SHADER_TYPE_S(1) | mydrv_amd_predicate(state);
   const unsigned *grid = info->grid;
   if (mydrv_amd_condition_is(state, MYDRV_AMD_NEVER))
      return;

   mydrv_amd_begin(batch);
   if (record)
      mydrv_amd_use(batch, record, MYDRV_AMD_READ);
   if (!mydrv_amd_emit_compute_program(state, state->stages[PIPE_SHADER_COMPUTE].shader) ||
       !mydrv_amd_emit_compute_bindings(state)) {
      mydrv_report_out_of_memory();
      return;
   }
   prepare(state, info->block, true);

   if (record) {
      load_grid(batch, record->address + info->indirect_offset);
      mydrv_amd_set_record_base(batch, PKT3_SHADER_TYPE_S(1), record->address);
      mydrv_amd_flagged_packet(batch, DISPATCH_INDIRECT, flags, info->indirect_offset, INITIATOR);
   } else {
      mydrv_amd_set(batch, GRID_SGPRS, grid[0], grid[1], grid[2]);
      mydrv_amd_flagged_packet(batch, DISPATCH_DIRECT, flags, grid[0], grid[1], grid[2], INITIATOR);
   }
}

static void
memory_barrier(struct pipe_context *context, unsigned flags)
{
   /* For every other kind of access, the batch sees by itself what shaders have stored.
    * The last of these stands for pixel buffers too, which Mesa fills with a shader's stores.
    */
   if (flags & (PIPE_BARRIER_SHADER_BUFFER | PIPE_BARRIER_IMAGE | PIPE_BARRIER_TEXTURE))
      mydrv_amd_want_barrier(&mydrv_amd_state(context)->batch,
                             MYDRV_AMD_DRAIN_SHADERS | MYDRV_AMD_REFRESH_CACHES);
   mydrv_amd_state(context)->changed |= MYDRV_AMD_NEW_MEMORY;
}

static void
texture_barrier(struct pipe_context *context, unsigned flags)
{
   mydrv_amd_want_barrier(&mydrv_amd_state(context)->batch,
                          MYDRV_AMD_DRAIN_TARGETS | MYDRV_AMD_REFRESH_CACHES);
}

void
mydrv_amd_init_dispatches(struct pipe_context *context)
{
   context->launch_grid = launch_grid;
   context->memory_barrier = memory_barrier;
   context->texture_barrier = texture_barrier;
}
