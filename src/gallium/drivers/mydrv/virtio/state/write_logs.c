/* SPDX-License-Identifier: MIT */

/* Chooses the storage buffers whose writes a shader logs, and binds the logs.
 *
 * A mirror would otherwise fetch all of a writable binding after every fence.
 */
#include "common/write_log.h"
#include "virtio/resource/buffer.h"
#include "virtio/resource/visible_buffer.h"
#include "virtio/state/parts.h"
#include "mydrv/bits.h"

/* Fetching less than this costs no more than the round trip for a log. */
#define SMALLEST_LOGGED (512 << 10)

uint32_t
mydrv_slots_worth_logging(const struct mydrv_buffer_slots *slots)
{
   uint32_t worthwhile = 0;
   mydrv_foreach_bit(i, slots->bound & slots->writable) {
      const struct pipe_shader_buffer *slot = &slots->slots[i];
      if (slot->buffer_size >= SMALLEST_LOGGED &&
          (slot->buffer->flags & PIPE_RESOURCE_FLAG_MAP_PERSISTENT) &&
          !mydrv_buffer_is_visible(mydrv_resource(slot->buffer)))
         worthwhile |= BITFIELD_BIT(i);
   }
   return worthwhile;
}

static unsigned
slots_taken(const struct mydrv_context *ctx, enum pipe_shader_type stage)
{
   const struct mydrv_shader *shader = ctx->stages[stage].shader;
   return (shader ? shader->info.shader_buffer_count : 0) +
          (stage == PIPE_SHADER_VERTEX ? ctx->params.key.pulled_count : 0);
}

/* The storage buffer slots left for this stage's logs. Earlier stages have chosen theirs already.
 */
static int
slots_free(const struct mydrv_context *ctx, enum pipe_shader_type stage)
{
   const struct virgl_caps_v2 *caps = &ctx->host->caps;
   int in_pipeline = (int)caps->max_shader_buffer_frag_compute;
   for (unsigned other = 0; other < MYDRV_STAGE_COUNT; other++) {
      if ((other == PIPE_SHADER_COMPUTE) == (stage == PIPE_SHADER_COMPUTE)) {
         in_pipeline -=
            (int)(slots_taken(ctx, other) + (other < stage ? ctx->stages[other].logs.count : 0));
      }
   }
   const int in_stage =
      (int)caps->max_shader_storage_blocks[mydrv_host_stage(stage)] - (int)slots_taken(ctx, stage);
   return MIN2(in_pipeline, in_stage);
}

struct mydrv_logs_key
mydrv_choose_logs(const struct mydrv_context *ctx, enum pipe_shader_type stage)
{
   const struct mydrv_stage_state *state = &ctx->stages[stage];
   struct mydrv_logs_key key = {0};
   if (!state->worth_logging || !state->shader->nir.size ||
       (ctx->encoder.batch.device->debug & MYDRV_DEBUG_NO_WRITE_LOG))
      return key;

   const struct mydrv_shader_info *info = &state->shader->info;
   const unsigned declared = info->shader_buffer_count - info->ubos_as_ssbos;
   const int most = MIN2(slots_free(ctx, stage), MYDRV_MAX_LOGS);
   mydrv_foreach_bit(i, state->worth_logging & BITFIELD_MASK(declared)) {
      if (key.count < most) {
         key.buffers[key.count++] = (struct mydrv_logged_buffer){
            i, mydrv_log_shift(state->shader_buffers.slots[i].buffer_size)};
      }
   }
   return key;
}

void
mydrv_set_logs(struct mydrv_context *ctx, enum pipe_shader_type stage, struct mydrv_logs_key logs)
{
   struct mydrv_stage_state *state = &ctx->stages[stage];
   if (logs.count || state->logs.count)
      ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(SHADER_BUFFERS, stage);
   state->logs = logs;
}

bool
mydrv_is_logged(const struct mydrv_stage_state *state, unsigned slot)
{
   for (unsigned i = 0; i < state->logs.count; i++) {
      if (state->logs.buffers[i].slot == slot)
         return true;
   }
   return false;
}

struct mydrv_pkt_buffer_range
mydrv_use_log(struct mydrv_context *ctx, enum pipe_shader_type stage, unsigned index)
{
   assert(index < ctx->stages[stage].logs.count);
   const struct mydrv_stage_state *state = &ctx->stages[stage];
   const struct pipe_shader_buffer *slot =
      &state->shader_buffers.slots[state->logs.buffers[index].slot];
   const struct mydrv_bo *log = mydrv_buffer_use_with_log(&ctx->encoder.batch, slot->buffer,
                                                          slot->buffer_offset, slot->buffer_size);
   if (!log)
      return (struct mydrv_pkt_buffer_range){0};
   return (struct mydrv_pkt_buffer_range){.size = MYDRV_LOG_BYTES, .resource = log->host.id};
}
