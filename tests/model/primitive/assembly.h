/* SPDX-License-Identifier: MIT */

/* Primitive assembly: which of a run's vertices each primitive has. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The provoking vertex comes first or last, as PA_SU_SC_MODE_CNTL says. */
struct assembled {
   unsigned count;
   uint32_t vertices[6];
   uint8_t edges; /* those from each vertex that are not inside a quad or a polygon */
   bool has_adjacency, is_rectangle, starts_run;
   uint32_t id, instance;
   unsigned patch_slot; /* the place of its patch in a workgroup */
   const float *u, *v;  /* after tessellation, the places in the patch that `vertices` index */
};

/* `topology` is a VGT_PRIMITIVE_TYPE, and `length` the number of vertices in the run. */
unsigned primitive_count(unsigned topology, unsigned length);
struct assembled assemble(unsigned topology, unsigned length, unsigned index);

/* A quad or a polygon is several triangles with one ID. */
bool ends_primitive(unsigned topology, unsigned length, unsigned index);

void drop_adjacency(struct assembled *primitive);
