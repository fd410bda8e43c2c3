/* SPDX-License-Identifier: MIT */

/* What Mesa has bound, and how it reaches the host.
 *
 * Setting state only records it and marks its group dirty. A draw packs each
 * dirty group, and sends the packets that differ from those last sent. So state
 * that comes back to where it was costs nothing, and does not end a run of draws.
 */
#pragma once

#include "util/blob.h"
#include "util/u_dynarray.h"
#include "virtio/compiler/compiler.h"
#include "virtio/query/query.h"
#include "virtio/state/emulation.h"

struct mydrv_shader {
   struct mydrv_shader_info info;
   uint32_t handle;
   unsigned shared_size;
   bool has_drawn;
   struct pipe_stream_output_info stream_output;
   struct mydrv_habits *habits; /* see draw/habits.h; made on use */

   struct blob nir;           /* serialized; empty for one of Mesa's helpers in TGSI */
   struct list_head variants; /* the most recently used first */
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
   uint32_t samplers[MYDRV_MAX_STAGE_SLOTS];
   int16_t lod_biases[MYDRV_MAX_STAGE_SLOTS];   /* those that the shader applies */
   uint8_t anisotropies[MYDRV_MAX_STAGE_SLOTS]; /* likewise */
   uint32_t biased_samplers, anisotropic_samplers, samplers_with_seams;
   unsigned view_count, sampler_count;
   uint32_t usable_images;
   uint32_t replaced_views, replaced_images; /* the slots in which the host gets a stand-in */
   struct pipe_image_view image_stand_ins[MYDRV_MAX_STAGE_SLOTS];

   unsigned constant_bytes;
   uint32_t *constants;
   struct mydrv_uniform_set changed; /* since a draw last asked */
};

struct mydrv_vertex_layout {
   unsigned count;
   struct pipe_vertex_element elements[PIPE_MAX_ATTRIBS];
   uint32_t instanced; /* the elements that have a divisor */
   struct mydrv_conversion_key conversion;

   /* For draw/meshes.h, which packs the elements that have a stride. It cannot if that gives 0. */
   uint32_t id, per_vertex, constant_count, packed_stride;
   uint8_t sizes[PIPE_MAX_ATTRIBS];
   uint16_t packed_offsets[PIPE_MAX_ATTRIBS];

   /* As given and packed, by the number of a table's columns that follow. Most are made on use. */
   uint32_t handles[2][1 + MYDRV_MAX_COLUMNS];
};

/* Only the first vectors are told apart; this bit of a mask stands for all others. */
#define MYDRV_LATE_UNIFORMS BITFIELD_BIT(31)

/* The vertex shader's hidden inputs, which draws bind. */
struct mydrv_bound_params {
   uint8_t emulated; /* the parameters that it reads and the host lacks */
   bool host_numbers_draws;
   struct mydrv_slice entry; /* holds a reference */

   /* Set only while a multi-draw is being sent. */
   struct mydrv_slice table;
   struct mydrv_params_key key;
};

/* What draw/table.h puts in the place of bound state. All zero while it is closed. */
struct mydrv_bound_table {
   uint32_t shader, layout, element_count; /* what it is for */
   struct mydrv_table_key vertex_key, fragment_key;
   uint32_t columns, row_bytes;
   struct mydrv_bo *rows;
   struct mydrv_bo *vertices; /* packed; NULL if they come from the bound buffers */
};

struct mydrv_state {
   struct mydrv_encoder encoder;
   const struct mydrv_host *host;
   const struct mydrv_compiler *compiler;
   struct mydrv_queries queries;
   struct mydrv_bound_params params;
   struct mydrv_bound_table table;

   struct mydrv_stage_state stages[MYDRV_STAGE_COUNT];
   uint32_t barriers;         /* counts them: each may reveal what shaders wrote */
   bool has_stand_ins;        /* see copy/stand_ins.c */
   bool clear_may_be_pending; /* see copy/clear.c */
   struct pipe_framebuffer_state framebuffer;
   struct pipe_viewport_state viewports[PIPE_MAX_VIEWPORTS];
   struct pipe_scissor_state scissors[PIPE_MAX_VIEWPORTS];
   unsigned viewport_count, scissor_count;
   const struct mydrv_blend *blend;
   struct mydrv_vertex_layout *vertex_layout;
   struct pipe_vertex_buffer vertex_buffers[PIPE_MAX_ATTRIBS];
   struct {
      struct pipe_resource *buffer;
      int count;
   } surplus; /* references that are yet to be dropped */
   struct mydrv_buffer_slots atomics;
   struct pipe_stream_output_target *streamout_targets[PIPE_MAX_SO_BUFFERS];
   unsigned vertex_buffer_count, streamout_count;
   struct mydrv_packed_group packed[MYDRV_GROUP_SHADERS];
   bool clip_halfz;
   uint8_t patch_vertices;
   float outer_levels[4], inner_levels[2];
   bool program_can_draw;
   uint8_t logic_op; /* one more than Gallium's number, or 0 if there is none */
   struct mydrv_rasterizer *rasterizer;
   struct mydrv_emulation emulation;

   /* As the host has it. */
   bool alpha_to_coverage, coverage_unsure; /* the host may have missed a change */
   uint8_t host_logic_op;                   /* the last that it drew with */
   uint32_t empty_streamout_target;
   struct pipe_resource *zeros;       /* stands in for a missing vertex buffer */
   struct util_dynarray blank_images; /* views; see images.c */
};

static inline struct mydrv_state *
mydrv_state(struct pipe_context *context)
{
   return (struct mydrv_state *)context;
}

/* mydrv_state_finish() is due even if this returns false. */
bool mydrv_state_init(struct mydrv_state *bound, const struct mydrv_compiler *compiler);
void mydrv_state_finish(struct mydrv_state *bound);

/* Sends those of `groups` that are dirty. It flushes only to send a new shader
 * variant, and then goes on until the new batch has all of them.
 */
void mydrv_send_state(struct mydrv_state *bound, uint64_t groups);

/* Goes between two logic operations, once the run's state is sent. */
void mydrv_renew_logic_op(struct mydrv_state *bound);

/* These go in turn before a draw that transform feedback captures, each once its state is sent. */
void mydrv_renew_capture(struct mydrv_state *bound);
void mydrv_begin_capture(struct mydrv_state *bound, enum mesa_prim mode);

/* Returns what mydrv_resume_capture() needs. */
unsigned mydrv_pause_capture(struct mydrv_state *bound);
void mydrv_resume_capture(struct mydrv_state *bound, unsigned target_count);

/* The vertices that transform feedback wrote to `target`. Waits for the GPU. */
uint32_t mydrv_streamout_vertex_count(struct mydrv_state *bound,
                                      struct pipe_stream_output_target *target);

/* A copy that the caller frees. The shader must have NIR. */
nir_shader *mydrv_shader_nir(const struct mydrv_state *bound, const struct mydrv_shader *shader);

/* For a draw that is dropped because `program_can_draw` is false. */
void mydrv_report_unfit_program(struct mydrv_state *bound);

/* Whether the bound vertex shader could have `count` more storage buffers. */
bool mydrv_can_add_vertex_shader_buffers(const struct mydrv_state *bound, unsigned count);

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
mydrv_binding_of(const struct mydrv_state *bound, unsigned element)
{
   return &bound->vertex_buffers[bound->vertex_layout->elements[element].vertex_buffer_index];
}

static inline uint32_t
mydrv_binding_start(const struct mydrv_state *bound, const struct pipe_vertex_buffer *binding)
{
   return ROUND_DOWN_TO(binding->buffer_offset, bound->host->caps.shader_buffer_offset_alignment);
}
