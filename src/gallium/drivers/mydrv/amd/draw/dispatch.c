/* SPDX-License-Identifier: MIT */

/* Dispatches, and the barriers that the application asks for. */
#include "amd/draw/draw.h"
#include "common/out_of_memory.h"

#define GRID_SGPRS (R_00B900_COMPUTE_USER_DATA_0 + 4 * MYDRV_AMD_SGPR_GRID)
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
   if (!mydrv_amd_emit_compute_state(state)) {
      mydrv_report_out_of_memory();
      return;
   }

   if (record) {
      load_grid(batch, record->address + info->indirect_offset);
      mydrv_amd_set_record_base(batch, PKT3_SHADER_TYPE_S(1), record->address);
      mydrv_amd_flagged_packet(batch, DISPATCH_INDIRECT, flags, info->indirect_offset, INITIATOR);
   } else {
      mydrv_amd_set(batch, GRID_SGPRS, grid[0], grid[1], grid[2]);
      mydrv_amd_flagged_packet(batch, DISPATCH_DIRECT, flags, grid[0], grid[1], grid[2], INITIATOR);
   }

   /* What this stored may be bound for drawing. */
   state->changed |= MYDRV_AMD_NEW_MEMORY;
}

static void
memory_barrier(struct pipe_context *context, unsigned flags)
{
   mydrv_amd_want_barrier(&mydrv_amd_state(context)->batch, flags & PIPE_BARRIER_FRAMEBUFFER
                                                               ? MYDRV_AMD_DRAIN_TARGETS
                                                               : MYDRV_AMD_DRAIN_SHADERS);
}

static void
texture_barrier(struct pipe_context *context, unsigned flags)
{
   mydrv_amd_want_barrier(&mydrv_amd_state(context)->batch, MYDRV_AMD_DRAIN_TARGETS);
}

void
mydrv_amd_init_dispatches(struct pipe_context *context)
{
   context->launch_grid = launch_grid;
   context->memory_barrier = memory_barrier;
   context->texture_barrier = texture_barrier;
}
