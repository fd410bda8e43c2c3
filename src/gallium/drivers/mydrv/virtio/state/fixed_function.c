/* SPDX-License-Identifier: MIT */

/* Depth, stencil and other fixed function. None of it names a resource, so most
 * is packed when it is set.
 */
#include "common/out_of_memory.h"
#include "util/u_memory.h"
#include "virtio/state/parts.h"

/* The fragment shader does the alpha test, since the host's compares floats and not fixed point. */
struct tests {
   uint32_t handle;
   struct mydrv_bound_alpha_test alpha;
};

static void
delete_depth_stencil_state(struct pipe_context *pctx, void *state)
{
   struct tests *tests = state;
   if (tests)
      mydrv_destroy_object(mydrv_encoder(pctx), tests->handle);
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
   struct tests *tests = CALLOC_STRUCT(tests);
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

   mydrv_emit(mydrv_begin(&ctx->encoder), create_dsa, .handle = tests->handle,
              .depth_enable = state->depth_enabled, .depth_write = state->depth_writemask,
              .depth_func = state->depth_func,
              .stencil = {stencil_face(&state->stencil[0]), stencil_face(&back)});
   return tests;
}

static void
bind_depth_stencil_state(struct pipe_context *pctx, void *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   const struct tests tests = state ? *(const struct tests *)state : (struct tests){0};
   mydrv_set_group(pctx, DEPTH_STENCIL, bind_dsa, tests.handle);

   if (tests.alpha.func != ctx->alpha_test.func || tests.alpha.enabled != ctx->alpha_test.enabled ||
       tests.alpha.reference != ctx->alpha_test.reference) {
      ctx->alpha_test = tests.alpha;
      mydrv_shader_key_changed(ctx, PIPE_SHADER_FRAGMENT);
   }
}

static void
set_stencil_ref(struct pipe_context *pctx, const struct pipe_stencil_ref ref)
{
   mydrv_set_group(pctx, STENCIL_REF, set_stencil_ref, ref.ref_value[0], ref.ref_value[1]);
}

static void
set_sample_mask(struct pipe_context *pctx, unsigned mask)
{
   mydrv_set_group(pctx, SAMPLE_MASK, set_sample_mask, mask);
}

static void
set_min_samples(struct pipe_context *pctx, unsigned samples)
{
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
   ctx->encoder.pipe.create_depth_stencil_alpha_state = create_depth_stencil_state;
   ctx->encoder.pipe.bind_depth_stencil_alpha_state = bind_depth_stencil_state;
   ctx->encoder.pipe.delete_depth_stencil_alpha_state = delete_depth_stencil_state;
   ctx->encoder.pipe.set_stencil_ref = set_stencil_ref;
   ctx->encoder.pipe.set_sample_mask = set_sample_mask;
   ctx->encoder.pipe.set_min_samples = set_min_samples;
   ctx->encoder.pipe.set_polygon_stipple = set_polygon_stipple;
}
