/* SPDX-License-Identifier: MIT */

/* Decides which groups of state a draw or a dispatch has to emit. */
#include "amd/state/groups.h"

#include "util/u_framebuffer.h"
#include "util/u_inlines.h"

#define NEW(what)    MYDRV_AMD_NEW_##what
#define NEW_BINDINGS (NEW(PROGRAMS) | NEW(MEMORY))

/* In order: the first may set NEW(PROGRAMS) for the others. */
static const struct {
   mydrv_amd_group *emit;
   uint32_t inputs;
} groups[] = {
   {mydrv_amd_choose_programs,
    NEW(SHADERS) | NEW(ELEMENTS) | NEW(FRAMEBUFFER) | NEW(BLEND) | NEW(RASTERIZER) | NEW(MODE)},
   {mydrv_amd_emit_programs, NEW(PROGRAMS)},
   {mydrv_amd_emit_varyings, NEW(PROGRAMS) | NEW(RASTERIZER)},
   {mydrv_amd_emit_attributes, NEW_BINDINGS | NEW(ELEMENTS) | NEW(VERTEX_BUFFERS)},
   {mydrv_amd_emit_extras, NEW_BINDINGS | NEW(CAPTURE) | NEW(EXTRAS)},
   {mydrv_amd_emit_capture, NEW(PROGRAMS) | NEW(CAPTURE) | NEW(QUERIES)},
   {mydrv_amd_emit_framebuffer, NEW(MEMORY)},
   {mydrv_amd_emit_blend, NEW(BLEND) | NEW(FRAMEBUFFER) | NEW(PROGRAMS)},
   {mydrv_amd_emit_blend_color, NEW(BLEND_COLOR)},
   {mydrv_amd_emit_depth_stencil, NEW(DEPTH_STENCIL)},
   {mydrv_amd_emit_rasterizer, NEW(RASTERIZER) | NEW(FRAMEBUFFER) | NEW(PROGRAMS)},
   {mydrv_amd_emit_primitive, NEW(RASTERIZER) | NEW(MODE) | NEW(PROGRAMS)},
   {mydrv_amd_emit_samples,
    NEW(RASTERIZER) | NEW(FRAMEBUFFER) | NEW(PROGRAMS) | NEW(SAMPLE_MASK) | NEW(QUERIES)},
   {mydrv_amd_emit_viewport, NEW(VIEWPORT) | NEW(RASTERIZER) | NEW(MODE) | NEW(PROGRAMS)},
};

static ALWAYS_INLINE bool
emit_bindings(struct mydrv_amd_state *state, enum pipe_shader_type stage, uint32_t sgprs,
              enum mydrv_amd_user_sgpr uniforms, enum mydrv_amd_user_sgpr table)
{
   if (!state->stages[stage].shader)
      return true;

   if (state->changed & (NEW_BINDINGS | NEW(UNIFORMS) << stage))
      mydrv_amd_emit_uniforms(state, stage, sgprs + 4 * uniforms);
   return !(state->changed & (NEW_BINDINGS | NEW(TABLE) << stage)) ||
          mydrv_amd_emit_table(state, stage, sgprs + 4 * table);
}

static ATTRIBUTE_NOINLINE bool
emit_later_bindings(struct mydrv_amd_state *state)
{
   const struct mydrv_amd_program *program = &state->geometry->program;
   const bool has_patches = program->patch_control;
   const uint32_t after_patches = program->entries[has_patches].user_sgprs;

   return (!has_patches ||
           emit_bindings(state, PIPE_SHADER_TESS_CTRL, state->vertex_sgprs,
                         MYDRV_AMD_SGPR_SECOND_UNIFORMS, MYDRV_AMD_SGPR_SECOND_TABLE)) &&
          emit_bindings(state, PIPE_SHADER_TESS_EVAL, after_patches, MYDRV_AMD_SGPR_UNIFORMS,
                        MYDRV_AMD_SGPR_TABLE) &&
          emit_bindings(state, PIPE_SHADER_GEOMETRY, after_patches, MYDRV_AMD_SGPR_SECOND_UNIFORMS,
                        MYDRV_AMD_SGPR_SECOND_TABLE);
}

static bool
emit_groups(struct mydrv_amd_state *state)
{
#pragma GCC unroll 16
   for (unsigned i = 0; i < ARRAY_SIZE(groups); i++) {
      if ((state->changed & groups[i].inputs) && !groups[i].emit(state))
         return false;
   }

   return emit_bindings(state, PIPE_SHADER_VERTEX, state->vertex_sgprs, MYDRV_AMD_SGPR_UNIFORMS,
                        MYDRV_AMD_SGPR_TABLE) &&
          (state->geometry->program.entry_count == 1 || emit_later_bindings(state)) &&
          emit_bindings(state, PIPE_SHADER_FRAGMENT, R_00B030_SPI_SHADER_USER_DATA_PS_0,
                        MYDRV_AMD_SGPR_UNIFORMS, MYDRV_AMD_SGPR_TABLE);
}

/* The batch knows only of uses since its last barrier. Memory that stays
 * bound is used by every draw, so after a barrier it is declared again. So it is for
 * a new framebuffer, since a texture that stays bound may have been the old one's target.
 */
bool
mydrv_amd_emit_changes(struct mydrv_amd_state *state)
{
   struct mydrv_amd_batch *batch = &state->batch;
   const uint32_t moves = p_atomic_read(&batch->device->moves);

   if (batch->wanted || batch->barriers != state->barriers_seen || moves != state->moves_seen ||
       (state->changed & NEW(FRAMEBUFFER)))
      state->changed |= NEW(MEMORY);
   bool emitted = emit_groups(state);
   if (emitted && batch->wanted && !(state->changed & NEW(MEMORY))) {
      state->changed = NEW(MEMORY);
      emitted = emit_groups(state);
   }
   if (!emitted)
      return false;

   mydrv_amd_settle(batch);
   batch->draws_run = true;
   state->changed = 0;
   state->barriers_seen = batch->barriers;
   state->moves_seen = moves;
   return true;
}

/* Dispatches are few, so each one emits all its state. */
bool
mydrv_amd_emit_compute_program(struct mydrv_amd_state *state, struct mydrv_amd_shader *shader)
{
   static const union mydrv_amd_key no_key;
   struct mydrv_amd_shader *const shaders[MYDRV_AMD_STAGES] = {[PIPE_SHADER_COMPUTE] = shader};
   struct mydrv_amd_batch *batch = &state->batch;
   uint32_t scratch[2];

   const struct mydrv_amd_variant *variant =
      mydrv_amd_find_variant(mydrv_amd_gpu(state->base.screen), shaders, &no_key, true);
   if (!variant || !mydrv_amd_use_scratch(state, &state->compute_scratch,
                                          variant->program.scratch_bytes_per_wave, scratch))
      return false;

   mydrv_amd_set(batch, MYDRV_AMD_COMPUTE_SGPR(EXTRAS), scratch[0], scratch[1]);
   mydrv_amd_set(batch, R_00B860_COMPUTE_TMPRING_SIZE, state->compute_scratch.size_register);
   mydrv_amd_emit_program(batch, variant);
   return true;
}

bool
mydrv_amd_emit_compute_bindings(struct mydrv_amd_state *state)
{
   mydrv_amd_emit_uniforms(state, PIPE_SHADER_COMPUTE, MYDRV_AMD_COMPUTE_SGPR(UNIFORMS));
   return mydrv_amd_emit_table(state, PIPE_SHADER_COMPUTE, MYDRV_AMD_COMPUTE_SGPR(TABLE));
}

void
mydrv_amd_state_suspend(struct mydrv_amd_state *state)
{
   mydrv_amd_stop_capture(state);
   state->changed = UINT32_MAX;
   state->statistics_run = -1;
}

static void
delete_object(struct pipe_context *context, void *object)
{
   FREE(object);
}

void
mydrv_amd_state_init(struct mydrv_amd_state *state)
{
   struct pipe_context *context = &state->base;
   state->changed = state->sample_mask = UINT32_MAX;
   state->samples = state->min_samples = 1;
   state->patch_vertices = 3;
   state->statistics_run = -1;

   context->delete_blend_state = context->delete_depth_stencil_alpha_state =
      context->delete_rasterizer_state = context->delete_vertex_elements_state = delete_object;
   mydrv_amd_init_bindings(context);
   mydrv_amd_init_blending(context);
   mydrv_amd_init_capture(context);
   mydrv_amd_init_depth_stencil(context);
   mydrv_amd_init_framebuffer(context);
   mydrv_amd_init_rasterizer(context);
   mydrv_amd_init_shaders(context);
   mydrv_amd_init_vertex_input(context);
   mydrv_amd_init_viewport(context);
}

void
mydrv_amd_state_finish(struct mydrv_amd_state *state)
{
   state->base.set_vertex_buffers(&state->base, 0, NULL);
   util_unreference_framebuffer_state(&state->framebuffer);
   for (unsigned i = 0; i < PIPE_MAX_SO_BUFFERS; i++)
      pipe_so_target_reference(&state->capture_targets[i], NULL);
   for (unsigned stage = 0; stage < MYDRV_AMD_STAGES; stage++)
      mydrv_amd_release_bindings(&state->stages[stage]);

   mydrv_amd_release(state->draw_scratch.memory);
   mydrv_amd_release(state->compute_scratch.memory);
   mydrv_amd_release(state->vertex_ring);
   mydrv_amd_release(state->patch_rings);
}
