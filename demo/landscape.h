/* SPDX-License-Identifier: MIT */

/* A sea of rock columns. No two have the same mesh. */
#pragma once

#include "glutil.h"

struct vertex {
   float position[3]; /* relative to the column's foot */
   float normal[3];
};

/* Laid out as the shaders declare it. */
struct column {
   float foot[3], height;
   float color[3], radius;
   uint32_t index_count, first_index, base_vertex, unused;
};

struct landscape {
   struct column *columns;
   struct vertex *vertices;
   uint16_t *indices;
   uint32_t column_count, vertex_count, index_count;
};

struct landscape landscape_create(void);
void landscape_free(struct landscape *landscape);
