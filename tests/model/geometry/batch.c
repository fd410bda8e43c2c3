/* SPDX-License-Identifier: MIT */
#include "geometry/batch.h"

#include <string.h>

#include "base/registers.h"
#include "util/u_math.h"

enum { REUSE_DEPTH = 16 };

static unsigned
lane_for(struct batch *batch, const struct assembled *primitive, uint32_t id, bool reuses)
{
   const unsigned next = batch->vertex_count;
   for (unsigned lane = next - MIN2(next, REUSE_DEPTH); reuses && lane < next; lane++) {
      if (batch->vertex_ids[lane] == id && batch->instances[lane] == primitive->instance)
         return lane;
   }
   batch->vertex_ids[next] = id;
   batch->instances[next] = primitive->instance;
   batch->primitive_ids[next] = primitive->id;
   return batch->vertex_count++;
}

void
batch_add(struct batch *batch, const struct assembled *primitive, bool reuses)
{
   struct assembled *added = &batch->primitives[batch->primitive_count++];
   *added = *primitive;
   for (unsigned i = 0; i < primitive->count; i++)
      added->vertices[i] = lane_for(batch, primitive, primitive->vertices[i], reuses);
}

void
batch_load_vgprs(const struct batch *batch, struct wave *wave, unsigned first, unsigned extra)
{
   const uint32_t *const inputs[] = {batch->vertex_ids, IS_GFX10 ? NULL : batch->instances,
                                     batch->primitive_ids, batch->instances};
   const struct assembled *primitive = &batch->primitives[0];
   for (unsigned lane = 0; primitive->u && lane < batch->vertex_count; lane++) {
      wave->v[first][lane] = fui(primitive->u[batch->vertex_ids[lane]]);
      wave->v[first + 1][lane] = fui(primitive->v[batch->vertex_ids[lane]]);
      wave->v[first + 2][lane] = primitive->patch_slot;
      wave->v[first + 3][lane] = extra >= 3 ? primitive->id : GARBAGE * 0x01010101u;
   }
   if (primitive->u)
      return;

   if (extra && !IS_GFX10)
      REG_ONLY(VGT_INSTANCE_STEP_RATE_0, VALUE, 1);

   for (unsigned i = 0; i < ARRAY_SIZE(inputs); i++) {
      if (i <= extra && inputs[i])
         memcpy(wave->v[first + i], inputs[i], batch->vertex_count * sizeof(uint32_t));
      else
         memset(wave->v[first + i], GARBAGE, batch->vertex_count * sizeof(uint32_t));
   }
}

unsigned
primitive_group_size(void)
{
#if IS_GFX10
   return REG(GE_CNTL, PRIM_GRP_SIZE);
#else
   return REG(IA_MULTI_VGT_PARAM, PRIMGROUP_SIZE) + 1;
#endif
}
