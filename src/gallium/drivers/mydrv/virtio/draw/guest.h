/* SPDX-License-Identifier: MIT */

/* The vertex stages on the CPU, for draws that the host has no stage for.
 *
 * guest_vertices.c feeds Mesa's draw module, which runs the shaders, captures, clips and culls.
 * guest_textures.c answers its lookups. guest_primitives.c takes what comes out, and sends it to
 * the host with a vertex shader that only copies. Fragments are always the host's.
 */
#pragma once

#include "draw/draw_pipe.h"
#include "tgsi/tgsi_exec.h"
#include "virtio/draw/draw.h"

struct mydrv_guest_sampler {
   struct tgsi_sampler base;
   const struct mydrv_stage_state *state;
   const uint8_t *buffers[MYDRV_MAX_STAGE_SLOTS];
};

/* Brings the textures of a stage into the guest. Returns false if memory ran out. May wait. */
bool mydrv_load_guest_sampler(struct mydrv_context *ctx, enum pipe_shader_type stage,
                              struct mydrv_guest_sampler *sampler);

/* The primitives of one list, in the window, for a draw in which none may cover another. */
struct mydrv_footprints {
   unsigned count;
   float low[2], high[2];
   struct mydrv_footprint {
      unsigned corner_count;
      float corners[3][2], low[2], high[2];
   } list[64];
};

/* `margin` is how far the primitive reaches past its corners. Returns false, and adds nothing, if
 * it may share a pixel with an earlier one or there is no room.
 */
bool mydrv_add_footprint(struct mydrv_footprints *footprints, struct mydrv_footprint added,
                         float margin);

/* The last stage of the draw module's pipeline, which destroys it. NULL if memory ran out. */
struct draw_stage *mydrv_create_collector(struct mydrv_context *ctx, struct draw_context *draw,
                                          mydrv_pass_sender *send);

/* Call these around each draw, once the draw module has its shaders. */
void mydrv_begin_collecting(struct draw_stage *collector, enum mesa_prim mode, bool discards);
void mydrv_send_collected(struct draw_stage *collector);
