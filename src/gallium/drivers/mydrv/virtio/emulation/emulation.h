/* SPDX-License-Identifier: MIT */

/* Decides, from the bound state, how a draw makes up for what the host lacks: its passes, its plan,
 * and the textures that stand in for other things. state/emulation.h has what is decided.
 */
#pragma once

#include "virtio/state/state.h"

/* Returns how many passes a draw of `mode` takes: one that only captures, and one for each face, at
 * most. 0 stands for the plain way. */
unsigned mydrv_choose_passes(struct mydrv_context *ctx, enum mesa_prim mode,
                             struct mydrv_pass passes[MYDRV_MAX_PASSES]);

bool mydrv_guest_can_draw(const struct mydrv_context *ctx);

/* The host offsets the guest's polygons itself, if it gets nothing else and can do all of that. */
bool mydrv_guest_offsets_polygons(const struct mydrv_context *ctx);

/* Whether the bound logic operation reads copies of the colour buffers. */
bool mydrv_reads_target_copies(const struct mydrv_context *ctx);

/* The first generic varying that is not in the mask, or 0. */
unsigned mydrv_free_location(const struct mydrv_host *host, uint64_t used);

/* The fragment shader's inputs that are not interpolated. */
uint64_t mydrv_flat_inputs(const struct mydrv_context *ctx);

/* Before a draw of `mode` sends its state. */
void mydrv_update_plan(struct mydrv_context *ctx, enum mesa_prim mode);

/* Whether polygons and lines take their flat values from their first vertex, on the host. */
bool mydrv_host_provokes_first(const struct mydrv_context *ctx);

void mydrv_set_pass(struct mydrv_context *ctx, struct mydrv_pass pass);

/* Views of the driver's own, in slots that the shader has free. They stay until the last call. */
void mydrv_bind_block_textures(struct mydrv_context *ctx, uint32_t stages);
void mydrv_borrow_view_slot(struct mydrv_context *ctx, enum pipe_shader_type stage, unsigned slot,
                            struct pipe_sampler_view *view);
void mydrv_return_view_slots(struct mydrv_context *ctx);
void mydrv_release_hidden_views(struct mydrv_context *ctx);

/* What passes.c and plan.c both ask. */
enum mesa_prim mydrv_primitive_made(const struct mydrv_context *ctx, enum mesa_prim mode);
bool mydrv_moves_provoking_vertex(const struct mydrv_context *ctx);
bool mydrv_has_edge_flags(const struct mydrv_context *ctx, enum mesa_prim mode);
bool mydrv_alters_outputs(const struct mydrv_context *ctx);

static inline bool
mydrv_is_polygon(enum mesa_prim mode)
{
   return mode == MESA_PRIM_QUADS || mode == MESA_PRIM_QUAD_STRIP || mode == MESA_PRIM_POLYGON;
}
