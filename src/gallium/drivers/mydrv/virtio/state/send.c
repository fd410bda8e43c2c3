/* SPDX-License-Identifier: MIT */

/* Sends the dirty groups, in their order. */
#include "virtio/state/parts.h"

/* NOLINTNEXTLINE(bugprone-macro-parentheses): a range of designators takes none. */
#define EACH_STAGE(group) MYDRV_GROUP_##group... MYDRV_GROUP_##group + MYDRV_STAGE_COUNT - 1

/* A group with no entry was packed when it was set. */
static mydrv_group_packer *const packers[MYDRV_GROUP_COUNT] = {
   [MYDRV_GROUP_FRAMEBUFFER] = mydrv_pack_framebuffer,
   [MYDRV_GROUP_RASTERIZER] = mydrv_pack_rasterizer,
   [MYDRV_GROUP_VIEWPORTS] = mydrv_pack_viewports,
   [MYDRV_GROUP_SCISSORS] = mydrv_pack_scissors,
   [MYDRV_GROUP_BLEND] = mydrv_pack_blend,
   [MYDRV_GROUP_CLIP_PLANES] = mydrv_pack_clip_planes,
   [MYDRV_GROUP_SHADERS] = mydrv_pack_shaders,
   [MYDRV_GROUP_VERTEX_INPUT] = mydrv_pack_vertex_input,
   [MYDRV_GROUP_STREAMOUT] = mydrv_pack_streamout,
   [MYDRV_GROUP_COMPUTE_SHADER] = mydrv_pack_compute_shader,
   [MYDRV_GROUP_ATOMICS] = mydrv_pack_atomics,
   [EACH_STAGE(UNIFORM_BUFFERS)] = mydrv_pack_uniform_buffers,
   [EACH_STAGE(SHADER_BUFFERS)] = mydrv_pack_shader_buffers,
   [EACH_STAGE(IMAGES)] = mydrv_pack_images,
};

/* Constants are compared when they are set, not here. The sysvals follow the shader's own. */
static void
send_constants(struct mydrv_context *ctx, enum pipe_shader_type stage)
{
   const struct mydrv_stage_state *state = &ctx->stages[stage];
   const unsigned hidden = state->sysval_bytes;
   const unsigned own = hidden ? state->own_vectors * MYDRV_VECTOR_BYTES : state->constant_bytes;
   if (!own && !hidden)
      return;

   assert(own + hidden <= MYDRV_MAX_CONSTANT_BYTES);
   mydrv_emit(mydrv_end_run(&ctx->encoder), set_constant_buffer, .stage = mydrv_host_stage(stage),
              .payload_words = DIV_ROUND_UP(own + hidden, sizeof(uint32_t)));
   mydrv_emit_bytes(&ctx->encoder.batch, state->constants, own);
   mydrv_emit_bytes(&ctx->encoder.batch, &state->sysvals, hidden);
}

static void
framebuffer_changed(struct mydrv_context *ctx)
{
   if (ctx->alpha_test.enabled)
      mydrv_shader_key_changed(ctx, PIPE_SHADER_FRAGMENT);
   if (ctx->framebuffer.samples > 1)
      mydrv_forget_state(&ctx->encoder, MYDRV_DIRTY(MIN_SAMPLES));
   if (ctx->viewport_count > 1 && ctx->host->wa.resend_viewports_for_framebuffer)
      mydrv_forget_state(&ctx->encoder, MYDRV_DIRTY(VIEWPORTS));
}

static void
send_group(struct mydrv_context *ctx, enum mydrv_group group)
{
   const enum pipe_shader_type stage =
      group < MYDRV_GROUP_CONSTANTS ? 0 : (group - MYDRV_GROUP_CONSTANTS) % MYDRV_STAGE_COUNT;
   const uint64_t bit = BITFIELD64_BIT(group);

   if (bit & MYDRV_DIRTY_ALL_STAGES(CONSTANTS)) {
      send_constants(ctx, stage);
   } else if (bit & MYDRV_DIRTY_ALL_STAGES(SAMPLERS)) {
      mydrv_send_samplers(ctx, stage);
   } else if (bit & MYDRV_DIRTY_ALL_STAGES(VIEWS)) {
      mydrv_send_views(ctx, stage);
   } else if (group == MYDRV_GROUP_QUERIES) {
      mydrv_start_spans(&ctx->queries);
   } else if (!packers[group]) {
      mydrv_send_changes(&ctx->encoder, group, ctx->packed[group].words, ctx->packed[group].count);
   } else {
      uint32_t words[MYDRV_GROUP_WORDS];
      const uint32_t *end = packers[group](ctx, stage, words);
      if (!mydrv_send_changes(&ctx->encoder, group, words, end - words))
         return;

      if (bit & MYDRV_DIRTY_ALL_STAGES(IMAGES))
         mydrv_textures_clobbered(&ctx->encoder);
      else if (group == MYDRV_GROUP_FRAMEBUFFER)
         framebuffer_changed(ctx);
   }
}

void
mydrv_send_state(struct mydrv_context *ctx, uint64_t groups)
{
   /* Sending one group may dirty later ones. */
   for (uint64_t dirty; (dirty = ctx->encoder.dirty & groups);) {
      const enum mydrv_group group = u_bit_scan64(&dirty);
      ctx->encoder.dirty &= ~BITFIELD64_BIT(group);
      send_group(ctx, group);
   }
}
