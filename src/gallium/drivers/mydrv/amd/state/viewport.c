/* SPDX-License-Identifier: MIT */

/* The viewports and the scissors.
 *
 * Clipping is slow, so the hardware clips only to a guard band, as far out as its fixed-point
 * coordinates reach. The scissor does the rest, and therefore never exceeds the viewport.
 */
#include "amd/state/groups.h"

#include "util/u_viewport.h"

#define LARGEST_COORDINATE 32767.0f /* with 16 bits before the point, and 8 after */

static void
set_viewport_states(struct pipe_context *context, unsigned first, unsigned count,
                    const struct pipe_viewport_state *viewports)
{
   assert(first + count <= PIPE_MAX_VIEWPORTS);
   memcpy(mydrv_amd_state(context)->viewports + first, viewports, count * sizeof(*viewports));
   mydrv_amd_state(context)->changed |= MYDRV_AMD_NEW_VIEWPORT;
}

static void
set_scissor_states(struct pipe_context *context, unsigned first, unsigned count,
                   const struct pipe_scissor_state *scissors)
{
   assert(first + count <= PIPE_MAX_VIEWPORTS);
   memcpy(mydrv_amd_state(context)->scissors + first, scissors, count * sizeof(*scissors));
   mydrv_amd_state(context)->changed |= MYDRV_AMD_NEW_VIEWPORT;
}

static unsigned
viewport_count(const struct mydrv_amd_state *state)
{
   return state->geometry->program.writes_viewport ? PIPE_MAX_VIEWPORTS : 1;
}

static void
emit_scissor(struct mydrv_amd_state *state, unsigned index)
{
   static const struct pipe_scissor_state everything = {0, 0, MYDRV_AMD_MAX_SIDE,
                                                        MYDRV_AMD_MAX_SIDE};
   const struct pipe_scissor_state *box =
      state->rasterizer->base.scissor ? &state->scissors[index] : &everything;
   const float *middle = state->viewports[index].translate, *reach = state->viewports[index].scale;

   const unsigned left = CLAMP(middle[0] - fabsf(reach[0]), box->minx, box->maxx);
   const unsigned top = CLAMP(middle[1] - fabsf(reach[1]), box->miny, box->maxy);
   const unsigned right = CLAMP(ceilf(middle[0] + fabsf(reach[0])), box->minx, box->maxx);
   const unsigned bottom = CLAMP(ceilf(middle[1] + fabsf(reach[1])), box->miny, box->maxy);
   mydrv_amd_set(&state->batch, R_028250_PA_SC_VPORT_SCISSOR_0_TL + 8 * index,
                 S_028250_TL_X(left) | S_028250_TL_Y_GFX6(top) | S_028250_WINDOW_OFFSET_DISABLE(1),
                 S_028254_BR_X(right) | S_028254_BR_Y(bottom));
}

void
mydrv_amd_repeat_scissor(struct mydrv_amd_state *state)
{
   for (unsigned i = 0; i < viewport_count(state); i++) {
      mydrv_amd_forget(&state->batch, R_028250_PA_SC_VPORT_SCISSOR_0_TL + 8 * i);
      emit_scissor(state, i);
   }
   state->batch.context_rolled = false;
}

/* In clip space, where the viewport ends at 1. */
static float
guard_band(const struct pipe_viewport_state *viewport, unsigned axis)
{
   const float room = LARGEST_COORDINATE - fabsf(viewport->translate[axis]);
   return MAX2(room / MAX2(fabsf(viewport->scale[axis]), 0.5f), 1.0f);
}

bool
mydrv_amd_emit_viewport(struct mydrv_amd_state *state)
{
   const struct pipe_rasterizer_state *rasterizer = &state->rasterizer->base;
   struct mydrv_amd_batch *batch = &state->batch;
   float x = FLT_MAX, y = FLT_MAX;

   for (unsigned i = 0; i < viewport_count(state); i++) {
      const struct pipe_viewport_state *viewport = &state->viewports[i];
      const float *scale = viewport->scale, *offset = viewport->translate;
      float near, far;
      util_viewport_zmin_zmax(viewport, rasterizer->clip_halfz, &near, &far);
      mydrv_amd_set(batch, R_0282D0_PA_SC_VPORT_ZMIN_0 + 8 * i, fui(near), fui(far));
      mydrv_amd_set(batch, R_02843C_PA_CL_VPORT_XSCALE + 24 * i, fui(scale[0]), fui(offset[0]),
                    fui(scale[1]), fui(offset[1]), fui(scale[2]), fui(offset[2]));
      emit_scissor(state, i);
      x = MIN2(x, guard_band(viewport, 0));
      y = MIN2(y, guard_band(viewport, 1));
   }

   /* A point or a line may reach into the viewport from outside, and must not be dropped early. */
   const bool exact = mydrv_amd_rasterized_kind(state) == MESA_PRIM_TRIANGLES &&
                      rasterizer->fill_front == PIPE_POLYGON_MODE_FILL &&
                      rasterizer->fill_back == PIPE_POLYGON_MODE_FILL;
   mydrv_amd_set(batch, R_028BE4_PA_SU_VTX_CNTL,
                 S_028BE4_QUANT_MODE(V_028BE4_X_16_8_FIXED_POINT_1_256TH) |
                    S_028BE4_ROUND_MODE(V_028BE4_X_ROUND_TO_EVEN) |
                    S_028BE4_PIX_CENTER(rasterizer->half_pixel_center),
                 fui(y), fui(exact ? 1 : y), fui(x), fui(exact ? 1 : x));
   return true;
}

void
mydrv_amd_init_viewport(struct pipe_context *context)
{
   context->set_viewport_states = set_viewport_states;
   context->set_scissor_states = set_scissor_states;
}
