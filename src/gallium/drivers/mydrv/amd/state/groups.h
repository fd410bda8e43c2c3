/* SPDX-License-Identifier: MIT */

/* What the files of this folder share. Each has a function that fills in its
 * part of Gallium's table, and functions that emit its groups of state.
 */
#pragma once

#include "amd/state/state.h"

/* Defines the hook that binds an object to `state->field`. */
#define MYDRV_AMD_BINDER(field, change)                                                            \
   static void bind_##field(struct pipe_context *context, void *object)                            \
   {                                                                                               \
      mydrv_amd_state(context)->field = object;                                                    \
      mydrv_amd_state(context)->changed |= (change);                                               \
   }

void mydrv_amd_init_bindings(struct pipe_context *context);
void mydrv_amd_init_blending(struct pipe_context *context);
void mydrv_amd_init_capture(struct pipe_context *context);
void mydrv_amd_init_depth_stencil(struct pipe_context *context);
void mydrv_amd_init_framebuffer(struct pipe_context *context);
void mydrv_amd_init_rasterizer(struct pipe_context *context);
void mydrv_amd_init_shaders(struct pipe_context *context);
void mydrv_amd_init_vertex_input(struct pipe_context *context);
void mydrv_amd_init_viewport(struct pipe_context *context);

/* A group fails only for lack of memory or of a shader. */
typedef bool mydrv_amd_group(struct mydrv_amd_state *state);

mydrv_amd_group mydrv_amd_choose_programs, mydrv_amd_emit_programs, mydrv_amd_emit_varyings;
mydrv_amd_group mydrv_amd_emit_attributes, mydrv_amd_emit_extras, mydrv_amd_emit_capture;
mydrv_amd_group mydrv_amd_emit_blend, mydrv_amd_emit_blend_color, mydrv_amd_emit_depth_stencil;
mydrv_amd_group mydrv_amd_emit_framebuffer, mydrv_amd_emit_samples, mydrv_amd_emit_viewport;
mydrv_amd_group mydrv_amd_emit_rasterizer, mydrv_amd_emit_primitive;

/* `offset` is that of the user SGPR, or of the first of them. */
void mydrv_amd_emit_uniforms(struct mydrv_amd_state *state, enum pipe_shader_type stage,
                             uint32_t offset);
bool mydrv_amd_emit_table(struct mydrv_amd_state *state, enum pipe_shader_type stage,
                          uint32_t offset);
void mydrv_amd_release_bindings(struct mydrv_amd_bindings *bindings);

/* NULL if it cannot be compiled. Without `wait` also NULL, and another thread compiles it. */
const struct mydrv_amd_variant *
mydrv_amd_find_variant(struct mydrv_amd_gpu *gpu,
                       struct mydrv_amd_shader *const shaders[MYDRV_AMD_STAGES],
                       const union mydrv_amd_key *key, bool wait);
void mydrv_amd_delete_shader(struct mydrv_amd_gpu *gpu, struct mydrv_amd_shader *shader);
void mydrv_amd_link_shaders(struct pipe_context *context, void **shaders);
void mydrv_amd_emit_program(struct mydrv_amd_batch *batch, const struct mydrv_amd_variant *variant);
void mydrv_amd_choose_exports(const struct mydrv_amd_state *state, union mydrv_amd_key *key);

/* Makes room for `bytes_per_wave`, and gives the first half of a descriptor. */
bool mydrv_amd_use_scratch(struct mydrv_amd_state *state, struct mydrv_amd_scratch *scratch,
                           unsigned bytes_per_wave, uint32_t words[2]);

uint8_t mydrv_amd_captured_slots(const struct mydrv_amd_state *state);
void mydrv_amd_stop_capture(struct mydrv_amd_state *state);

/* Points, lines or triangles, as they reach the rasterizer. */
enum mesa_prim mydrv_amd_rasterized_kind(const struct mydrv_amd_state *state);
bool mydrv_amd_smooths_edges(const struct mydrv_amd_state *state);
unsigned mydrv_amd_invocations_per_pixel(const struct mydrv_amd_state *state);

static inline const struct mydrv_amd_shader *
mydrv_amd_last_vertex_shader(const struct mydrv_amd_state *state)
{
   if (state->stages[PIPE_SHADER_GEOMETRY].shader)
      return state->stages[PIPE_SHADER_GEOMETRY].shader;
   const struct mydrv_amd_shader *evaluation = state->stages[PIPE_SHADER_TESS_EVAL].shader;
   return evaluation ? evaluation : state->stages[PIPE_SHADER_VERTEX].shader;
}

/* How many the rasterizer tests for each pixel, not counting those for smooth edges. */
static inline unsigned
mydrv_amd_tested_samples(const struct mydrv_amd_state *state)
{
   return state->rasterizer->base.multisample ? state->samples : 1;
}

/* Declares a resource that goes into a descriptor, and returns its address. */
static inline uint64_t
mydrv_amd_use_resource(struct mydrv_amd_state *state, struct pipe_resource *base,
                       enum mydrv_amd_access access)
{
   struct mydrv_amd_resource *resource = mydrv_amd_resource(base);
   struct mydrv_amd_memory *memory = resource->memory;
   resource->in_descriptors = true;
   mydrv_amd_use(&state->batch, memory, access);
   return memory->address;
}
