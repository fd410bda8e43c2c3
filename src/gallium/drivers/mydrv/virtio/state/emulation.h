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
   MYDRV_RASTERIZER_VARIANTS = 1 << 4,
};

struct mydrv_rasterizer {
   struct pipe_rasterizer_state state;
   bool needs_plans;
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
   struct mydrv_plan plan;
};

/* Returns how many passes a draw of `mode` takes: one that only captures, and one for each face, at
 * most. 0 stands for the plain way. */
unsigned mydrv_choose_passes(struct mydrv_context *ctx, enum mesa_prim mode,
                             struct mydrv_pass passes[MYDRV_MAX_PASSES]);

/* Before a draw of `mode` sends its state. */
void mydrv_update_plan(struct mydrv_context *ctx, enum mesa_prim mode);

/* Whether polygons and lines take their flat values from their first vertex, on the host. */
bool mydrv_host_provokes_first(const struct mydrv_context *ctx);
