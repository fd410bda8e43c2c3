/* SPDX-License-Identifier: MIT */

/* Finds out whether primitives overlap. It may err towards saying that they do. */
#include "virtio/draw/guest.h"

static float
side_of(const float from[2], const float to[2], const float point[2])
{
   return (to[0] - from[0]) * (point[1] - from[1]) - (to[1] - from[1]) * (point[0] - from[0]);
}

/* Triangles that only share an edge share no pixel. */
static bool
an_edge_separates(const struct mydrv_footprint *own, const struct mydrv_footprint *other)
{
   for (unsigned edge = 0; edge < 3; edge++) {
      const float *from = own->corners[edge], *to = own->corners[(edge + 1) % 3];
      const float inside = side_of(from, to, own->corners[(edge + 2) % 3]);
      bool separates = true;
      for (unsigned i = 0; i < 3; i++)
         separates &= side_of(from, to, other->corners[i]) * inside <= 0;
      if (separates)
         return true;
   }
   return false;
}

static bool
may_overlap(const struct mydrv_footprint *a, const struct mydrv_footprint *b)
{
   for (unsigned axis = 0; axis < 2; axis++) {
      if (a->high[axis] <= b->low[axis] || b->high[axis] <= a->low[axis])
         return false;
   }
   return a->corner_count < 3 || !(an_edge_separates(a, b) || an_edge_separates(b, a));
}

bool
mydrv_add_footprint(struct mydrv_footprints *footprints, struct mydrv_footprint added, float margin)
{
   for (unsigned axis = 0; axis < 2; axis++) {
      added.low[axis] = FLT_MAX;
      added.high[axis] = -FLT_MAX;
      for (unsigned i = 0; i < added.corner_count; i++) {
         added.low[axis] = fminf(added.low[axis], added.corners[i][axis] - margin);
         added.high[axis] = fmaxf(added.high[axis], added.corners[i][axis] + margin);
      }
   }

   bool fits = footprints->count < ARRAY_SIZE(footprints->list);
   for (unsigned i = 0; fits && i < footprints->count; i++)
      fits = !may_overlap(&footprints->list[i], &added);
   if (!fits)
      return false;

   for (unsigned axis = 0; axis < 2; axis++) {
      footprints->low[axis] =
         fminf(added.low[axis], footprints->count ? footprints->low[axis] : FLT_MAX);
      footprints->high[axis] =
         fmaxf(added.high[axis], footprints->count ? footprints->high[axis] : -FLT_MAX);
   }
   footprints->list[footprints->count++] = added;
   return true;
}
