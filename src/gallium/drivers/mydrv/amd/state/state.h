/* SPDX-License-Identifier: MIT */

/* What the application has bound, and how that becomes registers and descriptors.
 *
 * Binding only stores and sets a bit in `changed`. Before a draw, emit.c runs each group
 * of state whose inputs have changed; the batch then drops every register that holds its
 * value already. What depends on one object alone is packed when the object is created.
 */
#pragma once

#include "amd/compiler/compiler.h"
#include "amd/resource/resource.h"

enum mydrv_amd_change {
   MYDRV_AMD_NEW_BLEND = 1 << 0,
   MYDRV_AMD_NEW_BLEND_COLOR = 1 << 1,
   MYDRV_AMD_NEW_DEPTH_STENCIL = 1 << 2,
   MYDRV_AMD_NEW_RASTERIZER = 1 << 3,
   MYDRV_AMD_NEW_MODE = 1 << 4,
   MYDRV_AMD_NEW_FRAMEBUFFER = 1 << 5,
   MYDRV_AMD_NEW_VIEWPORT = 1 << 6,
   MYDRV_AMD_NEW_SAMPLE_MASK = 1 << 7,
   MYDRV_AMD_NEW_ELEMENTS = 1 << 8,
   MYDRV_AMD_NEW_VERTEX_BUFFERS = 1 << 9,
   MYDRV_AMD_NEW_SHADERS = 1 << 10,
   MYDRV_AMD_NEW_PROGRAMS = 1 << 11, /* other variants were chosen */
   MYDRV_AMD_NEW_EXTRAS = 1 << 12,   /* the stipple, the alpha test or the default levels */
   MYDRV_AMD_NEW_CAPTURE = 1 << 13,
   MYDRV_AMD_NEW_QUERIES = 1 << 14,
   MYDRV_AMD_NEW_MEMORY = 1 << 15,   /* all bound memory must be declared to the batch again */
   MYDRV_AMD_NEW_UNIFORMS = 1 << 16, /* these two are shifted by the stage */
   MYDRV_AMD_NEW_TABLE = 1 << 24,
};

#define MYDRV_AMD_COMPUTE_SGPR(name) (R_00B900_COMPUTE_USER_DATA_0 + 4 * MYDRV_AMD_SGPR_##name)

struct mydrv_amd_blend {
   uint32_t controls[PIPE_MAX_COLOR_BUFS];
   uint32_t color_control, alpha_to_mask;
   uint32_t write_mask; /* four bits for each target */
   bool dual_source, alpha_to_coverage, alpha_to_one;
};

struct mydrv_amd_depth_stencil {
   uint32_t depth_control, stencil_control, stencil_masks[2];
   float bounds[2];
   bool tests_alpha;
   uint8_t alpha_func;
   float alpha_reference;
};

struct mydrv_amd_rasterizer {
   struct pipe_rasterizer_state base;
   struct mydrv_amd_registers registers;
};

struct mydrv_amd_elements {
   unsigned count;
   struct mydrv_amd_fetch fetch[MYDRV_AMD_MAX_ATTRIBUTES];
   struct mydrv_amd_element {
      uint32_t format_word;
      uint16_t offset, stride;
      uint8_t buffer, size;
   } list[MYDRV_AMD_MAX_ATTRIBUTES];
};

struct mydrv_amd_variant {
   struct mydrv_amd_variant *next;
   union mydrv_amd_key key;

   /* Its owner, which is the last, and references to those before. */
   struct mydrv_amd_shader *shaders[MYDRV_AMD_STAGES];

   struct util_queue_fence compiled; /* the rest is valid once this is signalled */
   struct mydrv_amd_program program;
   struct mydrv_amd_memory *code; /* NULL if it could not be compiled */
};

/* Contexts share shaders. A variant never changes, and lives as long as all its shaders. */
struct mydrv_amd_shader {
   struct pipe_reference reference;
   bool is_deleted;
   struct mydrv_amd_source source;
   simple_mtx_t lock;
   struct mydrv_amd_variant *variants;
};

struct mydrv_amd_bindings {
   struct mydrv_amd_shader *shader;
   struct pipe_constant_buffer uniforms[MYDRV_AMD_MAX_UNIFORMS];
   struct pipe_shader_buffer storage[MYDRV_AMD_MAX_STORAGE];
   uint32_t writable_storage;
   struct pipe_sampler_view *views[MYDRV_AMD_MAX_TEXTURES];
   void *samplers[MYDRV_AMD_MAX_TEXTURES];
   struct pipe_image_view images[MYDRV_AMD_MAX_IMAGES];
};

struct mydrv_amd_capture_target {
   struct pipe_stream_output_target base;
   struct mydrv_amd_memory *filled; /* where the GPU leaves the count of bytes */
   bool has_filled;
   uint32_t stride;
};

struct mydrv_amd_scratch {
   struct mydrv_amd_memory *memory;
   unsigned bytes_per_wave;
   uint32_t size_register;
};

enum mydrv_amd_condition {
   MYDRV_AMD_ALWAYS,
   MYDRV_AMD_IF_GPU_AGREES, /* it has been sent SET_PREDICATION */
   MYDRV_AMD_NEVER,
};

/* The start of the context, for the layers below it. */
struct mydrv_amd_state {
   struct pipe_context base;
   uint32_t changed;
   uint32_t barriers_seen, moves_seen;

   /* What a draw packet needs to know. */
   enum mesa_prim mode;
   uint32_t vertex_sgprs; /* the offset of the vertex shader's first user SGPR */
   enum mydrv_amd_condition condition;
   bool ignores_condition; /* during a copy */

   struct mydrv_amd_blend *blend;
   struct mydrv_amd_depth_stencil *depth_stencil;
   struct mydrv_amd_rasterizer *rasterizer;
   struct mydrv_amd_elements *elements;
   struct pipe_blend_color blend_color;
   struct pipe_stencil_ref stencil_ref;
   bool tests_alpha;
   struct pipe_viewport_state viewports[PIPE_MAX_VIEWPORTS];
   struct pipe_scissor_state scissors[PIPE_MAX_VIEWPORTS];
   uint8_t patch_vertices;
   float default_levels[2][4];
   struct pipe_poly_stipple stipple;
   struct pipe_framebuffer_state framebuffer;
   unsigned samples, sample_mask, min_samples;
   struct pipe_vertex_buffer vertex_buffers[PIPE_MAX_ATTRIBS];
   unsigned vertex_buffer_count;
   struct mydrv_amd_bindings stages[MYDRV_AMD_STAGES];

   struct pipe_stream_output_target *capture_targets[PIPE_MAX_SO_BUFFERS];
   unsigned capture_count;
   uint8_t capturing; /* the buffers that the hardware is filling now */

   /* The queries that are running. They are paused for the driver's own draws. */
   unsigned sample_queries, primitive_queries, statistic_queries;
   bool queries_paused;
   int8_t statistics_run; /* in the hardware; -1 if that is not known */

   const struct mydrv_amd_variant *geometry,
      *fragment; /* `geometry` is all before the rasterizer */
   struct mydrv_amd_scratch draw_scratch, compute_scratch;
   struct mydrv_amd_memory *vertex_ring, *patch_rings;

   struct mydrv_amd_batch batch;
};

static inline struct mydrv_amd_state *
mydrv_amd_state(struct pipe_context *context)
{
   return (struct mydrv_amd_state *)context;
}

void mydrv_amd_state_init(struct mydrv_amd_state *state);
void mydrv_amd_state_finish(struct mydrv_amd_state *state);

/* For the end of a batch, after which nothing that was emitted holds. */
void mydrv_amd_state_suspend(struct mydrv_amd_state *state);

/* These go within an operation, after it has declared its own memory.
 * Those for a draw write the barrier too. If they fail, the draw or dispatch must be left out.
 */
bool mydrv_amd_emit_changes(struct mydrv_amd_state *state);
bool mydrv_amd_emit_compute_program(struct mydrv_amd_state *state, struct mydrv_amd_shader *shader);
bool mydrv_amd_emit_compute_bindings(struct mydrv_amd_state *state);

/* Starts or stops the counters of the pipeline, for the next draw or dispatch. */
void mydrv_amd_count_statistics(struct mydrv_amd_state *state, bool is_applications);

static inline bool
mydrv_amd_emit_draw_state(struct mydrv_amd_state *state, enum mesa_prim mode)
{
   const struct mydrv_amd_batch *batch = &state->batch;
   if (unlikely(mode != state->mode)) {
      state->mode = mode;
      state->changed |= MYDRV_AMD_NEW_MODE;
   }
   return likely(!(state->changed | batch->wanted | (batch->barriers ^ state->barriers_seen) |
                   (p_atomic_read_relaxed(&batch->device->moves) ^ state->moves_seen))) ||
          mydrv_amd_emit_changes(state);
}

/* Raven forgets its scissor whenever another context register is written. */
void mydrv_amd_repeat_scissor(struct mydrv_amd_state *state);
