/* SPDX-License-Identifier: MIT */

/* Depth, stencil and other fixed function. None of it names a resource, so most
 * is packed when it is set.
 */
#include "common/out_of_memory.h"
#include "util/u_memory.h"
#include "virtio/state/parts.h"

/* The fragment shader does the alpha test, since the host's compares floats and not fixed point. */
struct mydrv_tests {
   uint32_t handle;
   uint32_t read_only_handle; /* made on use */
   struct mydrv_pkt_create_dsa packet;
   struct mydrv_bound_alpha_test alpha;
};

static void
delete_depth_stencil_state(struct pipe_context *pctx, void *state)
{
   struct mydrv_tests *tests = state;
   if (!tests)
      return;

   if (mydrv_context(pctx)->tests == tests)
      mydrv_context(pctx)->tests = NULL;

   /* The host keeps a plain pointer to the bound object, and would take a new one at the same
    * address for no change.
    */
   const struct mydrv_packed_group *sent = &mydrv_encoder(pctx)->sent[MYDRV_GROUP_DEPTH_STENCIL];
   const uint32_t bound = sent->count ? sent->words[sent->count - 1] : 0;
   if (bound && (bound == tests->handle || bound == tests->read_only_handle)) {
      uint32_t words[MYDRV_WORDS_bind_dsa];
      mydrv_pack_bind_dsa(words, &(struct mydrv_pkt_bind_dsa){0});
      mydrv_begin(mydrv_encoder(pctx));
      mydrv_override_group(mydrv_encoder(pctx), MYDRV_GROUP_DEPTH_STENCIL, words,
                           ARRAY_SIZE(words));
   }
   mydrv_destroy_object(mydrv_encoder(pctx), tests->handle);
   mydrv_destroy_object(mydrv_encoder(pctx), tests->read_only_handle);
   FREE(tests);
}

static struct mydrv_pkt_stencil_face
stencil_face(const struct pipe_stencil_state *face)
{
   return (struct mydrv_pkt_stencil_face){
      .enable = face->enabled,
      .func = face->func,
      .fail_op = face->fail_op,
      .zpass_op = face->zpass_op,
      .zfail_op = face->zfail_op,
      .value_mask = face->valuemask,
      .write_mask = face->writemask,
   };
}

static void *
create_depth_stencil_state(struct pipe_context *pctx,
                           const struct pipe_depth_stencil_alpha_state *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_tests *tests = CALLOC_STRUCT(mydrv_tests);
   if (!tests) {
      mydrv_report_out_of_memory();
      return NULL;
   }
   tests->handle = mydrv_new_handle(&ctx->encoder);
   if (mydrv_tests_alpha(state))
      tests->alpha =
         (struct mydrv_bound_alpha_test){true, state->alpha_func, state->alpha_ref_value};

   struct pipe_stencil_state back =
      state->stencil[state->stencil[1].enabled || !ctx->host->wa.copy_front_stencil];
   back.enabled = state->stencil[1].enabled;

   tests->packet = (struct mydrv_pkt_create_dsa){
      .handle = tests->handle,
      .depth_enable = state->depth_enabled,
      .depth_write = state->depth_writemask,
      .depth_func = state->depth_func,
      .stencil = {stencil_face(&state->stencil[0]), stencil_face(&back)}};
   struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
   mydrv_emit_packet(batch, create_dsa, &tests->packet);
   return tests;
}

void
mydrv_set_tests_writable(struct mydrv_context *ctx, bool writable)
{
   struct mydrv_tests *tests = ctx->tests;
   if (tests && !writable && !tests->read_only_handle) {
      struct mydrv_pkt_create_dsa packet = tests->packet;
      packet.handle = tests->read_only_handle = mydrv_new_handle(&ctx->encoder);
      packet.depth_write = packet.stencil[0].write_mask = packet.stencil[1].write_mask = 0;
      struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
      mydrv_emit_packet(batch, create_dsa, &packet);
   }
   mydrv_set_group(&ctx->encoder.pipe, DEPTH_STENCIL, bind_dsa,
                   !tests     ? 0
                   : writable ? tests->handle
                              : tests->read_only_handle);
}

static void
bind_depth_stencil_state(struct pipe_context *pctx, void *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   ctx->tests = state;
   mydrv_set_tests_writable(ctx, true);

   const struct mydrv_bound_alpha_test alpha =
      state ? ctx->tests->alpha : (struct mydrv_bound_alpha_test){0};
   if (alpha.func != ctx->alpha_test.func || alpha.enabled != ctx->alpha_test.enabled ||
       alpha.reference != ctx->alpha_test.reference) {
      ctx->alpha_test = alpha;
      mydrv_shader_key_changed(ctx, PIPE_SHADER_FRAGMENT);
   }
}

static void
set_stencil_ref(struct pipe_context *pctx, const struct pipe_stencil_ref ref)
{
   mydrv_context(pctx)->stencil_ref = ref;
   mydrv_set_group(pctx, STENCIL_REF, set_stencil_ref, ref.ref_value[0], ref.ref_value[1]);
}

static void
set_sample_mask(struct pipe_context *pctx, unsigned mask)
{
   mydrv_context(pctx)->sample_mask = mask;
   mydrv_set_group(pctx, SAMPLE_MASK, set_sample_mask, mask);
}

static void
set_min_samples(struct pipe_context *pctx, unsigned samples)
{
   mydrv_context(pctx)->min_samples = samples;
   if (mydrv_context(pctx)->host->caps.v1.bset.has_sample_shading)
      mydrv_set_group(pctx, MIN_SAMPLES, set_min_samples, samples);
}

/* The packet is Gallium's array, word for word. */
static void
set_polygon_stipple(struct pipe_context *pctx, const struct pipe_poly_stipple *state)
{
   mydrv_set_group(pctx, STIPPLE, set_polygon_stipple, {0});
   memcpy(mydrv_context(pctx)->packed[MYDRV_GROUP_STIPPLE].words + 1, state->stipple,
          sizeof(state->stipple));
}

void
mydrv_init_fixed_function(struct mydrv_context *ctx)
{
   ctx->sample_mask = UINT32_MAX;
   ctx->min_samples = 1;
   ctx->encoder.pipe.create_depth_stencil_alpha_state = create_depth_stencil_state;
   ctx->encoder.pipe.bind_depth_stencil_alpha_state = bind_depth_stencil_state;
   ctx->encoder.pipe.delete_depth_stencil_alpha_state = delete_depth_stencil_state;
   ctx->encoder.pipe.set_stencil_ref = set_stencil_ref;
   ctx->encoder.pipe.set_sample_mask = set_sample_mask;
   ctx->encoder.pipe.set_min_samples = set_min_samples;
   ctx->encoder.pipe.set_polygon_stipple = set_polygon_stipple;
}
