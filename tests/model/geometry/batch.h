/* SPDX-License-Identifier: MIT */

/* Primitives whose vertices fill the lanes of one wave. */
#pragma once

#include "primitive/assembly.h"
#include "shader/wave.h"

struct batch {
   unsigned vertex_count, primitive_count;
   uint32_t vertex_ids[LANES], instances[LANES], primitive_ids[LANES];
   struct assembled primitives[LANES]; /* whose vertices are lanes */
};

static inline bool
batch_has_room(const struct batch *batch, const struct assembled *primitive)
{
   return batch->vertex_count + primitive->count <= LANES && batch->primitive_count < LANES;
}

/* With `reuses`, a vertex that is among the last few shares their lane. */
void batch_add(struct batch *batch, const struct assembled *primitive, bool reuses);

/* A vertex or evaluation shader's VGPRs, from `first`: one, and `extra` more. */
void batch_load_vgprs(const struct batch *batch, struct wave *wave, unsigned first, unsigned extra);

/* How many primitives the chip hands out at a time. */
unsigned primitive_group_size(void);
