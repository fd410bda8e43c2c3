/* SPDX-License-Identifier: MIT */

/* The alpha test, for a shader to do.
 *
 * OpenGL compares in the colour buffer's fixed point, so a whole range of floats is equal to the
 * reference. The range and the function are values, and one shader does for all of them.
 */
#pragma once

#include "compiler/nir/nir.h"
#include "pipe/p_state.h"

struct mydrv_alpha_test {
   float first_equal, last_equal;
   uint32_t func;
   uint32_t unused;
};

static inline bool
mydrv_tests_alpha(const struct pipe_depth_stencil_alpha_state *state)
{
   return state->alpha_enabled && state->alpha_func != PIPE_FUNC_ALWAYS;
}

struct mydrv_alpha_test mydrv_alpha_test_for(enum pipe_compare_func func, float reference,
                                             const struct pipe_framebuffer_state *framebuffer);

/* `load` gives the words of a struct mydrv_alpha_test. Outputs may be variables or lowered. */
struct nir_builder;
void mydrv_lower_alpha_test(nir_shader *fragment, nir_def *(*load)(struct nir_builder *b));
