/* SPDX-License-Identifier: MIT */

/* The depth, stencil and alpha tests. Gallium numbers comparisons as the hardware does. */
#include "amd/state/groups.h"

#define BACK_OPERATIONS_SHIFT 12

static const uint8_t operations[] = {
   [PIPE_STENCIL_OP_KEEP] = V_02842C_STENCIL_KEEP,
   [PIPE_STENCIL_OP_ZERO] = V_02842C_STENCIL_ZERO,
   [PIPE_STENCIL_OP_REPLACE] = V_02842C_STENCIL_REPLACE_TEST,
   [PIPE_STENCIL_OP_INCR] = V_02842C_STENCIL_ADD_CLAMP,
   [PIPE_STENCIL_OP_DECR] = V_02842C_STENCIL_SUB_CLAMP,
   [PIPE_STENCIL_OP_INCR_WRAP] = V_02842C_STENCIL_ADD_WRAP,
   [PIPE_STENCIL_OP_DECR_WRAP] = V_02842C_STENCIL_SUB_WRAP,
   [PIPE_STENCIL_OP_INVERT] = V_02842C_STENCIL_INVERT,
};

static void *
create_depth_stencil_alpha_state(struct pipe_context *context,
                                 const struct pipe_depth_stencil_alpha_state *state)
{
   struct mydrv_amd_depth_stencil *tests = CALLOC_STRUCT(mydrv_amd_depth_stencil);
   if (!tests)
      return NULL;

   const struct pipe_stencil_state *front = &state->stencil[0], *back = &state->stencil[1];
   tests->depth_control =
      S_028800_Z_ENABLE(state->depth_enabled) | S_028800_Z_WRITE_ENABLE(state->depth_writemask) |
      S_028800_ZFUNC(state->depth_func) | S_028800_STENCIL_ENABLE(front->enabled) |
      S_028800_STENCILFUNC(front->func) | S_028800_BACKFACE_ENABLE(back->enabled) |
      S_028800_STENCILFUNC_BF(back->enabled ? back->func : 0) |
      S_028800_DEPTH_BOUNDS_ENABLE(state->depth_bounds_test);
   tests->bounds[0] = (float)state->depth_bounds_min;
   tests->bounds[1] = (float)state->depth_bounds_max;

   for (unsigned side = 0; side < 2 && state->stencil[side].enabled; side++) {
      const struct pipe_stencil_state *face = &state->stencil[side];
      tests->stencil_control |= (S_02842C_STENCILFAIL(operations[face->fail_op]) |
                                 S_02842C_STENCILZFAIL(operations[face->zfail_op]) |
                                 S_02842C_STENCILZPASS(operations[face->zpass_op]))
                                << side * BACK_OPERATIONS_SHIFT;
      tests->stencil_masks[side] =
         S_028430_STENCILMASK(face->valuemask) | S_028430_STENCILWRITEMASK(face->writemask) |
         S_028430_STENCILOPVAL(1); /* the step of adding and subtracting */
   }

   tests->tests_alpha = mydrv_tests_alpha(state);
   tests->alpha_func = state->alpha_func;
   tests->alpha_reference = state->alpha_ref_value;
   return tests;
}

static void
bind_depth_stencil(struct pipe_context *context, void *object)
{
   struct mydrv_amd_state *state = mydrv_amd_state(context);
   const struct mydrv_amd_depth_stencil *tests = state->depth_stencil = object;
   const bool tests_alpha = tests && tests->tests_alpha;

   state->changed |= MYDRV_AMD_NEW_DEPTH_STENCIL | (tests_alpha ? MYDRV_AMD_NEW_EXTRAS : 0) |
                     (tests_alpha != state->tests_alpha ? MYDRV_AMD_NEW_SHADERS : 0);
   state->tests_alpha = tests_alpha;
}

static void
set_stencil_ref(struct pipe_context *context, const struct pipe_stencil_ref reference)
{
   mydrv_amd_state(context)->stencil_ref = reference;
   mydrv_amd_state(context)->changed |= MYDRV_AMD_NEW_DEPTH_STENCIL;
}

bool
mydrv_amd_emit_depth_stencil(struct mydrv_amd_state *state)
{
   const struct mydrv_amd_depth_stencil *tests = state->depth_stencil;
   const uint8_t *reference = state->stencil_ref.ref_value;
   if (!tests)
      return false;

   mydrv_amd_set(&state->batch, R_028800_DB_DEPTH_CONTROL, tests->depth_control);
   if (G_028800_DEPTH_BOUNDS_ENABLE(tests->depth_control))
      mydrv_amd_set(&state->batch, R_028020_DB_DEPTH_BOUNDS_MIN, fui(tests->bounds[0]),
                    fui(tests->bounds[1]));
   mydrv_amd_set(&state->batch, R_02842C_DB_STENCIL_CONTROL, tests->stencil_control,
                 tests->stencil_masks[0] | S_028430_STENCILTESTVAL(reference[0]),
                 tests->stencil_masks[1] | S_028430_STENCILTESTVAL(reference[1]));
   return true;
}

void
mydrv_amd_init_depth_stencil(struct pipe_context *context)
{
   context->create_depth_stencil_alpha_state = create_depth_stencil_alpha_state;
   context->bind_depth_stencil_alpha_state = bind_depth_stencil;
   context->set_stencil_ref = set_stencil_ref;
}
