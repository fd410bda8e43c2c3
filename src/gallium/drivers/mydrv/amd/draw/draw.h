/* SPDX-License-Identifier: MIT */

/* Draws and dispatches: the packets that make the GPU work.
 *
 * An indirect draw is one packet, whatever its count, and the CPU never reads its
 * records. No record or index can lead the GPU outside the buffers that are bound.
 */
#pragma once

#include "amd/state/state.h"

void mydrv_amd_init_draws(struct pipe_context *context);
void mydrv_amd_init_dispatches(struct pipe_context *context);

/* One of the driver's own compute shaders. No query counts it, and no condition skips it. */
struct mydrv_amd_own_dispatch {
   struct mydrv_amd_shader *shader;
   const uint32_t *table;
   const void *uniforms;
   unsigned uniform_bytes;
   unsigned block[3], grid[3];
};

/* Ends an operation that has declared all the memory in the table. */
void mydrv_amd_dispatch_own(struct mydrv_amd_state *state,
                            const struct mydrv_amd_own_dispatch *dispatch);

static inline bool
mydrv_amd_condition_is(const struct mydrv_amd_state *state, enum mydrv_amd_condition condition)
{
   return state->condition == condition && !state->ignores_condition;
}

/* The flag for a packet that the GPU may skip. */
static inline uint32_t
mydrv_amd_predicate(const struct mydrv_amd_state *state)
{
   return PKT3_PREDICATE(mydrv_amd_condition_is(state, MYDRV_AMD_IF_GPU_AGREES));
}

/* Tells the command processor where the offsets in indirect packets count from. */
static inline void
mydrv_amd_set_record_base(struct mydrv_amd_batch *batch, uint32_t flags, uint64_t address)
{
   const uint32_t for_records = 1;
   mydrv_amd_flagged_packet(batch, SET_BASE, flags, for_records, MYDRV_AMD_ADDRESS(address));
}
