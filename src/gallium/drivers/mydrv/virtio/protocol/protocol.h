/* SPDX-License-Identifier: MIT */

/* The device's 3D protocol: its packets, and its numbers for formats and stages.
 *
 * A packet is described once, in packets.toml; its packer and its decoder are
 * generated from that. Nothing here knows what a host can do.
 */
#pragma once

#include "pipe/p_state.h"
#include "virtio/virtio-gpu/virgl_hw.h"
#include "mydrv_packets.h"

#define MYDRV_STAGE_COUNT 6

/* mydrv_pack(out, name, .field = ...) packs at `out`, and moves it on. */
#define mydrv_pack(out, name, ...)                                                                 \
   ((out) = mydrv_pack_##name(out, &(const struct mydrv_pkt_##name){__VA_ARGS__}))

/* The words of the packet that starts with `header`, the header included. */
static inline uint32_t
mydrv_packet_words(uint32_t header)
{
   return 1 + (header >> 16);
}

static inline struct mydrv_pkt_box
mydrv_packet_box(const struct pipe_box *box)
{
   return (struct mydrv_pkt_box){box->x, box->y, box->z, box->width, box->height, box->depth};
}

static inline enum virgl_shader_stage
mydrv_host_stage(enum pipe_shader_type stage)
{
   assert(stage < MYDRV_STAGE_COUNT);
   static const uint8_t stages[MYDRV_STAGE_COUNT] = {
      [PIPE_SHADER_VERTEX] = VIRGL_SHADER_VERTEX,
      [PIPE_SHADER_TESS_CTRL] = VIRGL_SHADER_TESS_CTRL,
      [PIPE_SHADER_TESS_EVAL] = VIRGL_SHADER_TESS_EVAL,
      [PIPE_SHADER_GEOMETRY] = VIRGL_SHADER_GEOMETRY,
      [PIPE_SHADER_FRAGMENT] = VIRGL_SHADER_FRAGMENT,
      [PIPE_SHADER_COMPUTE] = VIRGL_SHADER_COMPUTE,
   };
   return stages[stage];
}

/* Each gives its NONE for a format that the other side lacks. */
enum virgl_formats mydrv_format_to_host(enum pipe_format format);
enum pipe_format mydrv_format_from_host(uint32_t format);
