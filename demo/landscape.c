/* SPDX-License-Identifier: MIT */
#include "landscape.h"

#include <math.h>
#include <stdlib.h>

#define ROWS       240
#define MOST_SIDES 8
#define TAU        6.2831853f

static uint64_t seed = 7;

static float
random_between(float low, float high)
{
   return low + (high - low) * (float)glutil_random(&seed, 1 << 20) / (1 << 20);
}

/* Hills from a few waves, with a valley down the middle for the camera to look along. */
static float
ground(float x, float z)
{
   const float river = x - 16 * sinf(z * 0.035f) - 5 * sinf(z * 0.09f + 1);
   const float banks = 1 - expf(-river * river / 900);
   const float hills = 13 + 8 * sinf(x * 0.06f + 1) * cosf(z * 0.05f) +
                       4 * sinf(x * 0.13f + z * 0.11f) + 1.5f * sinf(x * 0.31f - z * 0.27f);
   return fmaxf(banks * hills * (1 + z / 260) - 1, 0);
}

static void
paint(float height, float color[3])
{
   static const struct {
      float from, color[3];
   } bands[] = {
      {0, {0.05f, 0.28f, 0.50f}}, {0.35f, {0.76f, 0.66f, 0.42f}}, {1.6f, {0.25f, 0.48f, 0.14f}},
      {8, {0.10f, 0.30f, 0.13f}}, {15, {0.38f, 0.30f, 0.26f}},    {25, {0.92f, 0.94f, 0.98f}},
   };
   const float level = height * random_between(0.88f, 1.12f), shade = random_between(0.85f, 1.1f);

   size_t band = 0;
   while (band + 1 < COUNT_OF(bands) && level >= bands[band + 1].from)
      band++;
   for (int i = 0; i < 3; i++)
      color[i] = bands[band].color[i] * shade;
}

/* Adds a face with its own vertices, so that it is flat. */
static void
add_face(struct landscape *land, struct column *column, float (*corners)[3], unsigned count,
         const float normal[3])
{
   const uint32_t first = land->vertex_count - column->base_vertex;
   for (unsigned i = 0; i < count; i++) {
      struct vertex *vertex = &land->vertices[land->vertex_count++];
      memcpy(vertex->position, corners[i], sizeof(vertex->position));
      memcpy(vertex->normal, normal, sizeof(vertex->normal));
   }
   for (unsigned i = 2; i < count; i++) {
      land->indices[land->index_count++] = first;
      land->indices[land->index_count++] = first + i - 1;
      land->indices[land->index_count++] = first + i;
   }
}

static void
add_column(struct landscape *land, float x, float z)
{
   const float level = ground(x, z);
   struct column *column = &land->columns[land->column_count++];
   *column = (struct column){
      .foot = {x, fmaxf(level - 5, -1), z},
      .radius = 0.68f,
      .first_index = land->index_count,
      .base_vertex = land->vertex_count,
   };
   column->height = level - column->foot[1] + random_between(0, level > 0 ? 0.9f : 0.12f);
   paint(level, column->color);

   const unsigned sides = 5 + glutil_random(&seed, MOST_SIDES - 4);
   const float turn = random_between(0, TAU);
   const float tilt[2] = {random_between(-0.15f, 0.15f), random_between(-0.15f, 0.15f)};
   float top[MOST_SIDES][3];
   for (unsigned i = 0; i < sides; i++) {
      const float angle = turn + TAU * ((float)i + random_between(-0.15f, 0.15f)) / (float)sides;
      const float radius = column->radius * random_between(0.85f, 1);
      top[i][0] = radius * cosf(angle);
      top[i][2] = radius * sinf(angle);
      top[i][1] = column->height + tilt[0] * top[i][0] + tilt[1] * top[i][2];
   }

   add_face(land, column, top, sides, (float[]){-tilt[0], 1, -tilt[1]});
   for (unsigned i = 0; i < sides; i++) {
      const float *a = top[i], *b = top[(i + 1) % sides];
      float wall[4][3] = {{b[0], b[1], b[2]}, {a[0], a[1], a[2]}, {a[0], 0, a[2]}, {b[0], 0, b[2]}};
      add_face(land, column, wall, 4, (float[]){a[0] + b[0], 0, a[2] + b[2]});
   }
   column->index_count = land->index_count - column->first_index;
}

struct landscape
landscape_create(void)
{
   const size_t count = (size_t)ROWS * ROWS;
   struct landscape land = {
      .columns = malloc(count * sizeof(struct column)),
      .vertices = malloc(count * 5 * MOST_SIDES * sizeof(struct vertex)),
      .indices = malloc(count * 9 * MOST_SIDES * sizeof(uint16_t)),
   };
   if (!land.columns || !land.vertices || !land.indices)
      glutil_die("out of memory");

   for (int row = 0; row < ROWS; row++) {
      for (int place = -ROWS / 2; place < ROWS / 2; place++)
         add_column(&land, (float)place + (row % 2 ? 0.5f : 0), (float)row * 0.87f);
   }
   return land;
}

void
landscape_free(struct landscape *landscape)
{
   free(landscape->columns);
   free(landscape->vertices);
   free(landscape->indices);
}
