/* SPDX-License-Identifier: MIT */
#include "geometry/draw.h"

#include <string.h>

#include "base/counters.h"
#include "base/registers.h"
#include "geometry/geometry_stage.h"
#include "geometry/tessellation.h"
#include "geometry/vertex_stage.h"
#include "memory/memory.h"

struct walk {
   const struct draw *draw;
   unsigned topology, index_bytes;
   uint32_t instance, primitive_id;
};

static uint32_t
index_at(const struct walk *walk, uint32_t position)
{
   const struct draw *draw = walk->draw;
   const uint64_t at = (uint64_t)draw->first_index + position;
   uint32_t index = 0;
   if (!draw->is_indexed)
      return position;

   if (at < draw->index_limit) {
      memcpy(&index,
             memory_read(draw->indices + at * walk->index_bytes, walk->index_bytes, UNIT_INDEX,
                         CACHE_PREFETCH),
             walk->index_bytes);
   }
   return index;
}

static void
send(const struct assembled *primitive)
{
   if (REG(VGT_SHADER_STAGES_EN, GS_EN))
      geometry_stage_add(primitive);
   else
      vertex_stage_add(primitive, 0);
}

static void
flush(void)
{
   geometry_stage_flush();
   vertex_stage_flush(0);
}

static void
send_patches(struct walk *walk, uint32_t start, uint32_t length)
{
   static struct batch patch;
   patch.vertex_count = REG(VGT_LS_HS_CONFIG, HS_NUM_INPUT_CP);
   if (!patch.vertex_count)
      stop(RULE_HANG, "VGT_LS_HS_CONFIG gives a patch no control points");

   for (; length >= patch.vertex_count; length -= patch.vertex_count) {
      for (unsigned i = 0; i < patch.vertex_count; i++)
         patch.vertex_ids[i] = index_at(walk, start++);
      patch.instances[0] = walk->instance;
      patch.primitive_ids[0] = walk->primitive_id++;
      count_statistic(STAT_INPUT_PRIMITIVES, 1);
      tessellate(&patch, send, flush);
   }
}

static void
send_run(struct walk *walk, uint32_t start, uint32_t length)
{
   count_statistic(STAT_INPUT_VERTICES, length);
   if (walk->topology == V_030908_DI_PT_PATCH) {
      send_patches(walk, start, length);
      return;
   }

   const unsigned count = primitive_count(walk->topology, length);
   for (unsigned index = 0; index < count; index++) {
      struct assembled primitive = assemble(walk->topology, length, index);
      primitive.id = walk->primitive_id;
      primitive.instance = walk->instance;
      if (!REG(VGT_SHADER_STAGES_EN, GS_EN))
         drop_adjacency(&primitive);
      for (unsigned i = 0; i < primitive.count; i++)
         primitive.vertices[i] = index_at(walk, start + primitive.vertices[i]);
      send(&primitive);

      const bool ends = ends_primitive(walk->topology, length, index);
      walk->primitive_id += ends;
      count_statistic(STAT_INPUT_PRIMITIVES, ends);
   }
}

static void
send_instance(struct walk *walk)
{
   const struct draw *draw = walk->draw;
   uint32_t start = 0;
   if (draw->is_indexed && REG(VGT_MULTI_PRIM_IB_RESET_EN, RESET_EN)) {
      uint32_t restart = reg_read(mmVGT_MULTI_PRIM_IB_RESET_INDX);
      if (!REG(VGT_MULTI_PRIM_IB_RESET_EN, MATCH_ALL_BITS))
         restart = bits(restart, 0, 8 * walk->index_bytes);

      for (uint32_t position = 0; position < draw->count; position++) {
         if (index_at(walk, position) == restart) {
            send_run(walk, start, position - start);
            start = position + 1;
         }
      }
   }
   send_run(walk, start, draw->count - start);
}

static void
check_stages(bool has_patches)
{
   const bool has_geometry = REG(VGT_SHADER_STAGES_EN, GS_EN);
   const unsigned es = has_patches ? V_028B54_ES_STAGE_DS : V_028B54_ES_STAGE_REAL;
   const unsigned vs = has_patches ? V_028B54_VS_STAGE_DS : V_028B54_VS_STAGE_REAL;
   REG_ONLY(VGT_SHADER_STAGES_EN, LS_EN, has_patches);
   REG_ONLY(VGT_SHADER_STAGES_EN, HS_EN, has_patches);
   REG_ONLY(VGT_SHADER_STAGES_EN, PRIMGEN_EN, 0);
   REG_ONLY(VGT_SHADER_STAGES_EN, ES_EN, has_geometry ? es : 0);
   REG_ONLY(VGT_SHADER_STAGES_EN, VS_EN, has_geometry ? V_028B54_VS_STAGE_COPY_SHADER : vs);
#if IS_GFX10
   REG_ONLY(VGT_SHADER_STAGES_EN, HS_W32_EN, 0);
   REG_ONLY(VGT_SHADER_STAGES_EN, GS_W32_EN, 0);
   REG_ONLY(VGT_SHADER_STAGES_EN, VS_W32_EN, 0);
   REG_ONLY(SPI_PS_IN_CONTROL, PS_W32_EN, 0);
#endif
   if (has_geometry != (REG(VGT_GS_MODE, MODE) == V_028A40_GS_SCENARIO_G))
      stop(RULE_HANG, "VGT_GS_MODE and VGT_SHADER_STAGES_EN disagree on the geometry shader");
}

void
run_draw(const struct draw *draw)
{
   static const uint8_t index_sizes[4] = {
      [V_03090C_VGT_INDEX_8] = 1, [V_03090C_VGT_INDEX_16] = 2, [V_03090C_VGT_INDEX_32] = 4};
   struct walk walk = {
      .draw = draw,
      .topology = REG(VGT_PRIMITIVE_TYPE, PRIM_TYPE),
      .index_bytes = draw->is_indexed ? index_sizes[REG(VGT_INDEX_TYPE, INDEX_TYPE)] : 1,
   };
   check_stages(walk.topology == V_030908_DI_PT_PATCH);
   if (!walk.index_bytes || draw->indices % walk.index_bytes)
      stop(RULE_UNKNOWN, "the indices at %#" PRIx64 " do not fit VGT_INDEX_TYPE", draw->indices);
   if (reg_read(mmVGT_INDX_OFFSET) || reg_read(mmVGT_MIN_VTX_INDX) || ~reg_read(mmVGT_MAX_VTX_INDX))
      stop(RULE_UNKNOWN, "an offset or limits for vertex indices are not modelled");

   /* It shapes only how the work is shared out, but the chip cannot draw without it. */
   primitive_group_size();

   for (; draw->count && walk.instance < draw->instances; walk.instance++) {
      walk.primitive_id = 0;
      send_instance(&walk);
   }
   flush();
}
