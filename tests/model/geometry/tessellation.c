/* SPDX-License-Identifier: MIT */
#include "geometry/tessellation.h"

#include <string.h>

#include "base/counters.h"
#include "base/registers.h"
#include "pipe/p_defines.h"
#include "tessellator/p_tessellator.h"

/* A wave has one patch here. Patches take the places of a workgroup in turn, from the last, so
 * that too little room for a full workgroup shows.
 */
static unsigned
slot_of(const struct batch *patch)
{
   const unsigned count = REG(VGT_LS_HS_CONFIG, NUM_PATCHES);
   return count - 1 - patch->primitive_ids[0] % count;
}

static void
check_workgroup(void)
{
   const unsigned count = REG(VGT_LS_HS_CONFIG, NUM_PATCHES);
   const unsigned points =
      MAX2(REG(VGT_LS_HS_CONFIG, HS_NUM_INPUT_CP), REG(VGT_LS_HS_CONFIG, HS_NUM_OUTPUT_CP));
   if (!count || count * points > 256 || primitive_group_size() % count)
      stop(RULE_HANG, "a workgroup of %u patches fits neither 256 lanes nor a group", count);
   if (!reg_read(mmVGT_TF_RING_SIZE) || !reg_read(mmVGT_HS_OFFCHIP_PARAM))
      stop(RULE_HANG, "VGT_TF_RING_SIZE or VGT_HS_OFFCHIP_PARAM gives tessellation no room");
}

static void
load_vgprs(const struct batch *patch, struct wave *wave)
{
   const unsigned extra = REG(SPI_SHADER_PGM_RSRC1_HS, LS_VGPR_COMP_CNT), slot = slot_of(patch);
   for (unsigned lane = 0; lane < LANES; lane++) {
      const uint32_t inputs[] = {patch->primitive_ids[0],
                                 slot | lane << 8,
                                 patch->vertex_ids[lane],
                                 slot * patch->vertex_count + lane,
                                 IS_GFX10 ? GARBAGE : patch->instances[0],
                                 patch->instances[0]};
      for (unsigned i = 0; i < ARRAY_SIZE(inputs); i++)
         wave->v[i][lane] = i <= 2 + extra ? inputs[i] : GARBAGE * 0x01010101u;
   }
}

static void
run_shader(const struct batch *patch)
{
   static const struct program program = {"hull", UNIT_VERTEX, mmSPI_SHADER_PGM_LO_LS,
                                          mmSPI_SHADER_PGM_HI_LS, mmSPI_SHADER_PGM_RSRC1_HS};
   static struct wave wave;
   wave_give_local(&wave, REG(SPI_SHADER_PGM_RSRC2_HS, LDS_SIZE));

   wave_begin(&wave, &program, UINT64_MAX);
   wave_add_user_data(&wave, mmSPI_SHADER_USER_DATA_ADDR_LO_HS, 2);
   wave_add_sgpr(&wave, 0); /* the wave's offset in the buffer of outputs */
   wave_add_sgpr(&wave,
                 patch->vertex_count | REG(VGT_LS_HS_CONFIG, HS_NUM_OUTPUT_CP) << 8 | 1 << 28);
   wave_add_sgpr(&wave, 0); /* and in the ring of factors */
   if (REG(SPI_SHADER_PGM_RSRC2_HS, SCRATCH_EN))
      wave_add_scratch(&wave, mmSPI_TMPRING_SIZE, 0);
   wave.next_sgpr = 8;
   wave_add_user_data(&wave, mmSPI_SHADER_USER_DATA_LS_0,
                      REG(SPI_SHADER_PGM_RSRC2_HS, USER_SGPR) |
                         REG(SPI_SHADER_PGM_RSRC2_HS, USER_SGPR_MSB) << 5);
   load_vgprs(patch, &wave);
   wave_finish(&wave);

   count_statistic(STAT_VERTEX_INVOCATIONS, patch->vertex_count);
   count_statistic(STAT_HULL_INVOCATIONS, 1);
}

static struct pipe_tessellation_factors
read_factors(unsigned slot)
{
   const unsigned type = REG(VGT_TF_PARAM, TYPE), outer = 2 + type, inner = type;
   const unsigned size = 4 * (outer + inner);
   const float *ring = memory_unordered(
      reg_address(mmVGT_TF_MEMORY_BASE, mmVGT_TF_MEMORY_BASE_HI) + slot * size, size);
   struct pipe_tessellation_factors factors = {0};
   memcpy(factors.outer_tf, ring, 4 * outer);
   memcpy(factors.inner_tf, ring + outer, 4 * inner);

   /* The ring has the detail of isolines first, and the tessellator their density. */
   if (type == V_028B6C_TESS_ISOLINE) {
      factors.outer_tf[0] = ring[1];
      factors.outer_tf[1] = ring[0];
   }
   return factors;
}

static struct pipe_tessellator *
current_tessellator(void)
{
   static const enum mesa_prim domains[] = {MESA_PRIM_LINES, MESA_PRIM_TRIANGLES, MESA_PRIM_QUADS};
   static struct pipe_tessellator *tessellator;
   static uint32_t made_for;
   const uint32_t parameters = reg_read(mmVGT_TF_PARAM);
   const unsigned partition = REG(VGT_TF_PARAM, PARTITIONING),
                  topology = REG(VGT_TF_PARAM, TOPOLOGY);
   if (tessellator && made_for == parameters)
      return tessellator;
   if (REG(VGT_TF_PARAM, TYPE) > V_028B6C_TESS_QUAD || partition == V_028B6C_PART_POW2)
      stop(RULE_UNKNOWN, "VGT_TF_PARAM = %#x is not modelled", parameters);

   if (tessellator)
      p_tess_destroy(tessellator);
   made_for = parameters;
   tessellator =
      p_tess_init(domains[REG(VGT_TF_PARAM, TYPE)],
                  partition == V_028B6C_PART_INTEGER    ? PIPE_TESS_SPACING_EQUAL
                  : partition == V_028B6C_PART_FRAC_ODD ? PIPE_TESS_SPACING_FRACTIONAL_ODD
                                                        : PIPE_TESS_SPACING_FRACTIONAL_EVEN,
                  topology == V_028B6C_OUTPUT_TRIANGLE_CW, topology == V_028B6C_OUTPUT_POINT);
   return tessellator;
}

void
tessellate(const struct batch *patch, void (*send)(const struct assembled *), void (*flush)(void))
{
   struct pipe_tessellator *tessellator = current_tessellator();
   check_workgroup();
   run_shader(patch);

   const struct pipe_tessellation_factors factors = read_factors(slot_of(patch));
   struct pipe_tessellator_data data = {0};
   p_tessellate(tessellator, &factors, &data);
   count_statistic(STAT_DOMAIN_INVOCATIONS, data.num_domain_points);

   struct assembled primitive = {
      .count = MIN2(REG(VGT_TF_PARAM, TOPOLOGY) + 1, 3),
      .edges = 7,
      .starts_run = true,
      .id = patch->primitive_ids[0],
      .patch_slot = slot_of(patch),
      .u = data.domain_points_u,
      .v = data.domain_points_v,
   };
   for (unsigned at = 0; at + primitive.count <= data.num_indices; at += primitive.count) {
      memcpy(primitive.vertices, data.indices + at, primitive.count * sizeof(uint32_t));
      send(&primitive);
   }
   flush();
}
