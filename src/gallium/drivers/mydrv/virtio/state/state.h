/* SPDX-License-Identifier: MIT */

/* The context: what Mesa has bound, and how it reaches the host.
 *
 * Setting state only records it and marks its group (encode/groups.h) dirty. A draw packs each
 * dirty group, and sends the packets that differ from those last sent. So state that comes back to
 * where it was costs nothing, and does not end a run of draws.
 *
 * One file sets, dirties and packs each group. State that selects a shader variant calls
 * mydrv_shader_key_changed(), and program.c dirties the bindings that depend on the variant.
 */
#pragma once

#include "util/blob.h"
#include "util/u_dynarray.h"
#include "virtio/compiler/compiler.h"
#include "virtio/query/query.h"
#include "virtio/state/emulation.h"

/* The records of a multi-draw are written this many at a time. */
#define MYDRV_MAX_RECORDS 2048

struct mydrv_shader {
   struct mydrv_shader_info info;
   uint32_t handle;
   unsigned shared_size;
   bool has_drawn;
   bool is_captured_in_guest; /* the host cannot lay out `stream_output` */
   struct pipe_stream_output_info stream_output;
   struct mydrv_fold_stats *fold_stats; /* for fold/stats.c, which makes it on use */

   struct blob nir;                 /* serialized; empty for one of Mesa's helpers in TGSI */
   const struct tgsi_token *tokens; /* of such a helper */
   void *in_guest;                  /* for draw/guest_vertices.c, which makes it on use */
   struct list_head variants;       /* the most recently used first */
};

/* The host's object, and the sampler state that the host ignores and shaders emulate. */
struct mydrv_sampler {
   uint32_t handle;
   uint32_t
      nearest_handle; /* for what the host cannot filter or compare, or 0 if `handle` serves */
   int16_t lod_bias;
   uint8_t anisotropy;
   uint8_t clamped_coordinates, bordered_coordinates; /* masks */
   bool has_seams; /* OpenGL ES has no cube map with seams; this only leads to a warning */
   struct pipe_sampler_state state;
};

struct mydrv_buffer_slots {
   struct pipe_shader_buffer slots[MYDRV_MAX_STAGE_SLOTS];
   uint32_t bound, writable;
   unsigned host_count; /* the slots that the host may have filled */
};

struct mydrv_stage_state {
   struct mydrv_shader *shader;

   /* Where its slots start, on a host whose stages share them. */
   unsigned first_shader_buffer, first_image;

   struct mydrv_buffer_slots uniform_buffers, shader_buffers;
   uint32_t worth_logging;     /* of `shader_buffers` */
   struct mydrv_logs_key logs; /* of the variant that the host has bound */
   struct pipe_image_view images[MYDRV_MAX_STAGE_SLOTS];
   unsigned host_image_count;
   struct pipe_sampler_view *views[MYDRV_MAX_STAGE_SLOTS];
   uint8_t buffer_swizzles[MYDRV_MAX_STAGE_SLOTS];
   const struct mydrv_sampler *samplers[MYDRV_MAX_STAGE_SLOTS];
   int16_t lod_biases[MYDRV_MAX_STAGE_SLOTS];   /* those that the shader applies */
   uint8_t anisotropies[MYDRV_MAX_STAGE_SLOTS]; /* likewise */
   uint8_t clamped_coordinates[MYDRV_MAX_STAGE_SLOTS];
   uint32_t biased_samplers, anisotropic_samplers, clamping_samplers, samplers_with_seams;
   uint32_t bordered_samplers;
   uint32_t unfiltered_slots, linear_samplers; /* the second are those that the shader filters */
   unsigned view_count, sampler_count;

   /* hidden_views.c */
   uint32_t borrowed_slots;
   struct pipe_sampler_view *displaced_views[MYDRV_MAX_STAGE_SLOTS];
   struct pipe_sampler_view *block_views[MYDRV_MAX_STAGE_SLOTS];

   uint32_t usable_images;
   uint32_t replaced_views, replaced_images; /* the slots in which the host gets a copy */
   struct pipe_image_view image_copies[MYDRV_MAX_STAGE_SLOTS];

   unsigned constant_bytes;
   uint32_t *constants;
   struct mydrv_uniform_set changed; /* since folding last reset it */

   /* For the variant that the host has bound. */
   unsigned sysval_bytes;
   unsigned own_vectors; /* of `constants`, which go before them */
   struct mydrv_sysvals sysvals;
};

struct mydrv_vertex_layout {
   unsigned count;
   struct pipe_vertex_element elements[PIPE_MAX_ATTRIBS];
   uint32_t instanced; /* the elements that have a divisor */
   uint32_t stepped;   /* the constant ones, which the host gets as instanced */
   struct mydrv_conversion_key conversion;
   uint32_t id;

   /* The host's objects, by the number of the table's columns that follow. Most are made on use. */
   uint32_t handles[1 + MYDRV_MAX_COLUMNS];
   struct mydrv_vertex_layout *repacked; /* for fold/meshes.c, which makes it on use */
};

/* In a mask of uniform vectors, this bit stands for vector 31 and all later ones. */
#define MYDRV_LATE_UNIFORMS BITFIELD_BIT(31)

/* The source of gl_DrawID, gl_BaseVertex and gl_BaseInstance; see draw/params.c. */
struct mydrv_bound_params {
   uint8_t emulated; /* the parameters that the vertex shader reads and the host lacks */
   bool uses_host_draw_id;
   struct mydrv_slice entry;         /* holds a reference */
   struct mydrv_params_entry values; /* those in `entry`, if the CPU wrote it */
   bool values_known;
   int32_t rebased_by;          /* the base vertex that a copy of the indices has taken in */
   struct mydrv_params_key key; /* zero except while a multi-draw is being sent */
};

/* The per-draw table has a row for each draw of a packet, which the draw's base instance selects.
 * Its columns are vec4 attributes that follow the application's. All zero if none is bound.
 */
struct mydrv_table {
   struct mydrv_slice rows;
   uint32_t columns, row_bytes;
   bool uses_repacked_layout;
   struct mydrv_table_key vertex_key, fragment_key; /* the uniforms that the columns replace */
};

struct mydrv_context {
   struct mydrv_encoder encoder;
   const struct mydrv_host *host;
   const struct mydrv_compiler *compiler;
   struct mydrv_queries queries;
   struct mydrv_bound_params params;
   struct mydrv_table table;
   struct mydrv_stage_state stages[MYDRV_STAGE_COUNT];
   struct mydrv_emulation emulation;
   struct mydrv_packed_group packed[MYDRV_GROUP_SHADERS]; /* those that are packed when set */

   /* framebuffer.c */
   struct pipe_framebuffer_state framebuffer;
   struct pipe_viewport_state viewports[PIPE_MAX_VIEWPORTS];
   struct pipe_scissor_state scissors[PIPE_MAX_VIEWPORTS];
   unsigned viewport_count, scissor_count;
   struct pipe_surface *spare_target; /* for a host that cannot draw without attachments */

   /* rasterizer.c */
   struct mydrv_rasterizer *rasterizer;
   struct pipe_clip_state clip_planes;
   uint8_t enabled_planes;
   bool clip_halfz;

   /* blend.c. A logic operation is one more than Gallium's number, or 0 if there is none. */
   struct mydrv_blend *blend;
   uint8_t logic_op, host_logic_op; /* the bound one, and the last that was drawn with */
   bool alpha_to_one;
   bool alpha_to_coverage, coverage_unsure; /* the host may have missed a change */

   /* program.c */
   bool program_can_draw;
   uint8_t patch_vertices;
   float outer_levels[4], inner_levels[2];
   uint32_t new_shaders; /* counts those that are drawn with for the first time */

   /* vertex_input.c */
   struct mydrv_vertex_layout *vertex_layout;
   struct pipe_vertex_buffer vertex_buffers[PIPE_MAX_ATTRIBS];
   unsigned vertex_buffer_count;
   struct {
      struct pipe_resource *buffer;
      int count;
   } unreleased; /* references that are yet to be dropped */
   struct mydrv_vertex_shift {
      uint32_t vertices, instances;
      uint32_t repeated; /* the elements that are read from `repeated_constants` */
   } vertex_shift;
   struct pipe_vertex_buffer repeated_constants[PIPE_MAX_ATTRIBS];
   struct pipe_resource *instance_ids;

   /* streamout.c */
   struct pipe_stream_output_target *streamout_targets[PIPE_MAX_SO_BUFFERS];
   uint32_t streamout_count, empty_streamout_target;

   /* fixed_function.c */
   struct mydrv_bound_alpha_test {
      bool enabled;
      uint8_t func;
      float reference;
   } alpha_test;
   struct mydrv_tests *tests;
   struct pipe_stencil_ref stencil_ref;
   unsigned sample_mask, min_samples;

   uint32_t stages_with_block_textures, stages_with_borrowed_slots; /* hidden_views.c */
   uint32_t nearest_sampler;                                        /* samplers.c */
   struct mydrv_buffer_slots atomics;                               /* bindings.c */
   struct util_dynarray null_images;                                /* images.c */
   struct pipe_resource *zeros; /* bound for a missing vertex buffer */

   /* Of the layers above. */
   uint32_t barriers; /* counts them: each may reveal what shaders wrote */
   bool has_view_copies, clear_may_be_pending, loss_reported;
   struct mydrv_shader *rewrite_shader;
   struct mydrv_index_lists *index_lists;
   struct mydrv_blitters *blitters;
   struct mydrv_guest *guest;
   void (*delete_guest_shader)(struct mydrv_guest *guest, struct mydrv_shader *shader);
   struct pipe_sampler_view *target_copies[PIPE_MAX_COLOR_BUFS];
   struct util_elements_record records[MYDRV_MAX_RECORDS];
};

static inline struct mydrv_context *
mydrv_context(struct pipe_context *pctx)
{
   return (struct mydrv_context *)pctx;
}

static inline void
mydrv_set_bit(uint32_t *mask, unsigned bit, bool value)
{
   assert(bit < 32);
   *mask = (*mask & ~(1u << bit)) | (uint32_t)value << bit;
}

/* For a change to anything that program.c puts into a shader key or into the sysvals. */
static inline void
mydrv_shader_key_changed(struct mydrv_context *ctx, enum pipe_shader_type stage)
{
   ctx->encoder.dirty |=
      stage == PIPE_SHADER_COMPUTE ? MYDRV_DIRTY(COMPUTE_SHADER) : MYDRV_DIRTY(SHADERS);
}

/* mydrv_state_finish() is due even if this returns false. */
bool mydrv_state_init(struct mydrv_context *ctx, const struct mydrv_compiler *compiler);
void mydrv_state_finish(struct mydrv_context *ctx);

/* Sends those of `groups` that are dirty. It flushes only to send a new shader
 * variant, and then goes on until the new batch has all of them.
 */
void mydrv_send_state(struct mydrv_context *ctx, uint64_t groups);

/* State that the driver binds for its own draws and clears. */
void mydrv_set_table(struct mydrv_context *ctx, const struct mydrv_table *table);
void mydrv_set_params_entry(struct mydrv_context *ctx, struct mydrv_slice entry);
void mydrv_set_params_key(struct mydrv_context *ctx, const struct mydrv_params_key *key);

void mydrv_set_blend_step(struct mydrv_context *ctx, struct mydrv_blend_step step);

/* For a host without base instances: moves the bindings by the record's bases, and takes those out
 * of it. Returns false if memory ran out. May flush.
 */
bool mydrv_shift_vertex_input(struct mydrv_context *ctx, struct util_elements_record *record);

/* What the bound shader reads as this uniform block, be it the application's or a hidden window. */
struct pipe_shader_buffer mydrv_uniform_block(const struct mydrv_context *ctx,
                                              enum pipe_shader_type stage, unsigned slot);

/* Exchanges `*other` with the bound framebuffer, without references. A second call undoes it. */
void mydrv_swap_framebuffer(struct mydrv_context *ctx, struct pipe_framebuffer_state *other);

/* Call after a draw's state is sent, if its logic operation is not the last draw's. */
void mydrv_update_logic_op(struct mydrv_context *ctx);

/* Call these in turn before a draw with transform feedback, each after sending the state. */
void mydrv_update_streamout(struct mydrv_context *ctx);
void mydrv_begin_streamout(struct mydrv_context *ctx, enum mesa_prim mode);

/* Returns what mydrv_resume_streamout() needs. */
unsigned mydrv_pause_streamout(struct mydrv_context *ctx);
void mydrv_resume_streamout(struct mydrv_context *ctx, unsigned target_count);

/* For primitives that the guest has captured in the bound targets. */
void mydrv_count_captured(struct mydrv_context *ctx, unsigned primitives);

/* The vertices that transform feedback wrote to `target`. Waits for the GPU. */
uint32_t mydrv_streamout_vertex_count(struct mydrv_context *ctx,
                                      struct pipe_stream_output_target *target);

/* A copy that the caller frees. The shader must have NIR. */
nir_shader *mydrv_shader_nir(const struct mydrv_context *ctx, const struct mydrv_shader *shader);

#define MYDRV_BACK_COLOR_SHIFT (VARYING_SLOT_BFC0 - VARYING_SLOT_COL0)

/* Only a compatibility context on the host has quads, edge flags, stipples and GL_CLAMP. */
static inline bool
mydrv_host_is_core(const struct mydrv_host *host)
{
   return !(host->caps.v1.prim_mask & BITFIELD_BIT(MESA_PRIM_QUADS));
}

/* For a program that can draw. */
static inline const struct mydrv_shader *
mydrv_last_vertex_shader(const struct mydrv_context *ctx)
{
   assert(ctx->stages[PIPE_SHADER_VERTEX].shader);
   unsigned stage = PIPE_SHADER_GEOMETRY;
   while (stage == PIPE_SHADER_TESS_CTRL || !ctx->stages[stage].shader)
      stage--;
   return ctx->stages[stage].shader;
}

static inline const struct mydrv_shader_info *
mydrv_fragment_info(const struct mydrv_context *ctx)
{
   return &ctx->stages[PIPE_SHADER_FRAGMENT].shader->info;
}

/* Whether the fragment shader's inputs come straight from the vertex shader. */
static inline bool
mydrv_stages_adjoin(const struct mydrv_context *ctx)
{
   return !ctx->stages[PIPE_SHADER_TESS_EVAL].shader && !ctx->stages[PIPE_SHADER_GEOMETRY].shader &&
          !ctx->emulation.plan.primitive.input;
}

/* For a draw that is dropped because `program_can_draw` is false. */
void mydrv_report_unusable_program(struct mydrv_context *ctx);

/* Whether the bound vertex shader could have `count` more storage buffers. */
bool mydrv_can_add_vertex_shader_buffers(const struct mydrv_context *ctx, unsigned count);

void mydrv_note_attachments_written(const struct pipe_framebuffer_state *state);

static inline bool
mydrv_has_color_buffer(const struct pipe_framebuffer_state *state)
{
   bool found = false;
   for (unsigned i = 0; i < state->nr_cbufs; i++)
      found |= state->cbufs[i] != NULL;
   return found;
}

/* Whether layered attachments are drawn to as if they had one layer. */
bool mydrv_framebuffer_is_flat(const struct pipe_framebuffer_state *state);

static inline const struct pipe_vertex_buffer *
mydrv_binding_of(const struct mydrv_context *ctx, unsigned element)
{
   assert(element < ctx->vertex_layout->count);
   return &ctx->vertex_buffers[ctx->vertex_layout->elements[element].vertex_buffer_index];
}

static inline uint32_t
mydrv_binding_start(const struct mydrv_context *ctx, const struct pipe_vertex_buffer *binding)
{
   return ROUND_DOWN_TO(binding->buffer_offset, ctx->host->caps.shader_buffer_offset_alignment);
}
