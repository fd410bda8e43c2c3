/* SPDX-License-Identifier: MIT */

/* Rasterization that the host lacks, done by shaders.
 *
 * Each draw that might need any gets a plan: parts of the shaders' keys and of
 * their sysvals, and a variant of the rasterizer. While `causes` is 0 the
 * plan is empty, and no draw looks at it.
 */
#pragma once

#include "virtio/compiler/compiler.h"

struct mydrv_context;

enum mydrv_emulation_cause {
   MYDRV_CAUSE_HOST,
   MYDRV_CAUSE_SMALL_HOST, /* on which any draw may need passes */
   MYDRV_CAUSE_RASTERIZER,
   MYDRV_CAUSE_DISTANCES, /* of the geometry shader */
   MYDRV_CAUSE_ROUTE,
   MYDRV_CAUSE_LAST_PLAN,
   MYDRV_CAUSE_POINT_SIZE, /* that a shader writes */
};

enum mydrv_rasterizer_variant {
   MYDRV_PLAIN_POLYGONS = 1 << 0, /* filled, and without an offset */
   MYDRV_NO_POLYGON_STIPPLE = 1 << 1,
   MYDRV_IDLE_CLIP_PLANE = 1 << 2,
   MYDRV_DISCARDING = 1 << 3,
   MYDRV_FACELESS = 1 << 4, /* culls nothing, and has no back colours */
   MYDRV_UNCLIPPED = 1 << 5,
   MYDRV_NO_POLYGON_EFFECTS = 1 << 6, /* for the triangles that make a line */
   MYDRV_RASTERIZER_VARIANTS = 1 << 7,
};

struct mydrv_rasterizer {
   struct pipe_rasterizer_state state;
   bool needs_plans;
   bool stipples_lines, smooths_lines; /* in shaders */
   uint8_t line_shape;
   float line_reach;
   uint32_t handles[MYDRV_RASTERIZER_VARIANTS]; /* all but the first are made on use */
};

/* One trip of a draw through the host. */
struct mydrv_pass {
   uint8_t source_mode;  /* the application's */
   uint8_t polygon_mode; /* for `faces`, which are 0 if no shader of ours follows */
   uint8_t faces;
   bool assembled;    /* the CPU lists the primitives... */
   bool edges;        /* ...or their edges, as struct mydrv_primitive_key says */
   bool capture_only; /* only for transform feedback and queries, which later passes skip */
   bool active;

   /* The guest runs the vertex stages, and then sends lists of finished primitives, each as a pass
    * of its own. `source_mode` then says what a list stands for, and `faces` which face, if any.
    */
   bool in_guest;
   uint8_t line_location, ids_location;
   uint16_t layer;
   struct pipe_scissor_state reach; /* the pixels that it may touch, if that is known */
};

/* One of the draws that make up a blend which the host cannot do at once. All zero for the others.
 */
struct mydrv_blend_step {
   uint32_t handle;
   uint8_t hidden_buffers;
   struct mydrv_factor_key factors;
   bool is_early; /* so it must leave depth and stencil to the last */
};

#define MYDRV_MAX_PASSES 3

struct mydrv_plan {
   struct mydrv_output_key output;
   struct mydrv_primitive_key primitive;
   struct mydrv_fragment_key fragment;
   struct mydrv_raster_values values;
   uint32_t rasterizer_variant;
};

struct mydrv_emulation {
   uint32_t causes; /* a mask of enum mydrv_emulation_cause */
   struct mydrv_pass pass;
   struct mydrv_blend_step step;
   uint8_t target_slot; /* as in struct mydrv_fragment_key */
   struct mydrv_plan plan;
};

/* Returns how many steps the bound blend takes with the bound framebuffer, or 0. */
unsigned mydrv_choose_blend_steps(const struct mydrv_context *ctx,
                                  struct mydrv_blend_step steps[PIPE_MAX_COLOR_BUFS]);
