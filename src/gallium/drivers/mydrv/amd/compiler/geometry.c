/* SPDX-License-Identifier: MIT */

/* The hardware's "GS" stage: a vertex or evaluation shader, and a geometry shader.
 *
 * A wave runs the first, which leaves its outputs in the wave's local memory,
 * and then the geometry shader, with a lane for each invocation.
 */
#include "amd/compiler/stage.h"

#include "mydrv/bits.h"
#include "mydrv/log.h"

/* This fits one wave and half the local memory, and is whole primitives of any kind. */
#define VERTICES_IN_A_WAVE 60
#define MOST_EMITTED_WORDS 4095 /* the largest stride of a descriptor */
#define LOCAL_MEMORY_GRAIN 512

struct outputs {
   uint8_t streams[64], as_varying[64], as_system_value[64];
};

static bool
note_output(nir_builder *b, nir_intrinsic_instr *store, void *data)
{
   struct outputs *outputs = data;
   if (store->intrinsic == nir_intrinsic_store_output) {
      const nir_io_semantics output = nir_intrinsic_io_semantics(store);
      const unsigned channels = nir_intrinsic_write_mask(store) << nir_intrinsic_component(store);

      mydrv_foreach_bit(i, nir_intrinsic_write_mask(store))
         outputs->streams[output.location] |= (output.gs_streams >> 2 * i & 3)
                                              << 2 * (i + nir_intrinsic_component(store));

      /* This mask also decides what enters the ring, so it has what is only captured. */
      outputs->as_varying[output.location] |= channels;
      outputs->as_system_value[output.location] |= output.no_sysval_output ? 0 : channels;
   }
   return false;
}

static void
add_arguments(struct mydrv_amd_stage *stage)
{
   struct ac_shader_args *args = &stage->args;

   /* The hardware's own eight SGPRs come first here. */
   mydrv_amd_add_sgprs(stage, 2, NULL);
   mydrv_amd_add_sgprs(stage, 1, &args->gs2vs_offset);
   mydrv_amd_add_sgprs(stage, 1, &args->merged_wave_info);
   mydrv_amd_add_sgprs(stage, 1, &args->tess_offchip_offset);
   mydrv_amd_add_sgprs(stage, 1, &args->scratch_offset);
   mydrv_amd_add_sgprs(stage, 2, NULL);
   mydrv_amd_add_second_sgprs(stage);

   mydrv_amd_add_vgprs(stage, 1, &args->gs_vtx_offset[0]);
   mydrv_amd_add_vgprs(stage, 1, &args->gs_vtx_offset[1]);
   mydrv_amd_add_vgprs(stage, 1, &args->gs_prim_id);
   mydrv_amd_add_vgprs(stage, 1, &args->gs_invocation_id);
   mydrv_amd_add_vgprs(stage, 1, &args->gs_vtx_offset[2]);
}

/* Of those above. The hardware loads all five for a primitive of six vertices. */
static unsigned
last_geometry_vgpr(const nir_shader *nir)
{
   if (mydrv_amd_reads(nir, SYSTEM_VALUE_INVOCATION_ID))
      return 3;
   return mydrv_amd_reads(nir, SYSTEM_VALUE_PRIMITIVE_ID) ? 2 : nir->info.gs.vertices_in > 2;
}

static unsigned
output_primitive(const shader_info *info)
{
   if (info->gs.output_primitive == MESA_PRIM_POINTS)
      return V_028A6C_POINTLIST;
   return info->gs.output_primitive == MESA_PRIM_LINE_STRIP ? V_028A6C_LINESTRIP
                                                            : V_028A6C_TRISTRIP;
}

static void
add_registers(struct mydrv_amd_stage *stage, const shader_info *info)
{
   const unsigned invocations = MAX2(info->gs.invocations, 1), most = info->gs.vertices_out;
   const unsigned primitives =
      MIN2(VERTICES_IN_A_WAVE / info->gs.vertices_in, MYDRV_AMD_WAVE_LANES / invocations);

   /* The hardware ends a wave only after the primitive that passes this many vertices. */
   const unsigned enough_vertices = VERTICES_IN_A_WAVE - (info->gs.vertices_in - 1);

   struct mydrv_amd_groups *groups = &stage->build->groups;
   groups->geometry_primitives = primitives;
   groups->geometry_vertices = enough_vertices;
   groups->geometry_emitted = primitives * invocations * most;

   const uint32_t values[][2] = {
      {R_028A40_VGT_GS_MODE, ac_vgt_gs_mode(most, mydrv_amd_stage_generation(stage)->level)},
      {R_028A84_VGT_PRIMITIVEID_EN, 0},
      {R_028A44_VGT_GS_ONCHIP_CNTL, S_028A44_ES_VERTS_PER_SUBGRP(enough_vertices) |
                                       S_028A44_GS_PRIMS_PER_SUBGRP(primitives) |
                                       S_028A44_GS_INST_PRIMS_IN_SUBGRP(primitives * invocations)},
      {R_028A6C_VGT_GS_OUT_PRIM_TYPE, output_primitive(info)},
      {R_028B38_VGT_GS_MAX_VERT_OUT, most},
      {R_028B90_VGT_GS_INSTANCE_CNT, S_028B90_ENABLE(1) | S_028B90_CNT(invocations)},
   };
   for (unsigned i = 0; i < ARRAY_SIZE(values); i++)
      mydrv_amd_stage_register(stage, values[i][0], values[i][1]);

   /* Where one stream ends in a lane's output, the next starts. */
   static const uint32_t ends[] = {R_028A60_VGT_GSVS_RING_OFFSET_1, R_028A64_VGT_GSVS_RING_OFFSET_2,
                                   R_028A68_VGT_GSVS_RING_OFFSET_3,
                                   R_028AB0_VGT_GSVS_RING_ITEMSIZE};
   for (unsigned stream = 0, end = 0; stream < ARRAY_SIZE(ends); stream++) {
      end += stage->stream_words[stream] * most;
      mydrv_amd_stage_register(stage, ends[stream], end);
      mydrv_amd_stage_register(stage, R_028B5C_VGT_GS_VERT_ITEMSIZE + 4 * stream,
                               stage->stream_words[stream]);
   }
}

static bool
compile_copy_shader(struct mydrv_amd_build *build, nir_shader *geometry,
                    ac_nir_gs_output_info *outputs)
{
   struct mydrv_amd_stage stage = {build, .info.hw_stage = AC_HW_VERTEX_SHADER};
   const struct mydrv_amd_program *program = build->program;
   nir_shader *nir =
      ac_nir_create_gs_copy_shader(geometry, build->compiler->generation->level,
                                   program->clip_distances | program->cull_distances,
                                   program->export_of, true, false, false, false, false, outputs);
   ralloc_steal(geometry, nir);

   /* Of the user SGPRs it needs only the extras. */
   mydrv_amd_add_sgprs(&stage, MYDRV_AMD_SGPR_EXTRAS, NULL);
   mydrv_amd_add_sgprs(&stage, 2, &stage.args.ring_offsets);
   mydrv_amd_add_vgprs(&stage, 1, &stage.args.vertex_id);
   return mydrv_amd_finish_exporter(&stage, nir, geometry, 0);
}

bool
mydrv_amd_compile_geometry(struct mydrv_amd_build *build, nir_shader *first)
{
   struct mydrv_amd_stage hardware = {build, .info.hw_stage = AC_HW_LEGACY_GEOMETRY_SHADER},
                          *stage = &hardware;
   const struct mydrv_amd_generation *generation = build->compiler->generation;
   nir_shader *nir = build->shaders[MESA_SHADER_GEOMETRY];
   const uint64_t inputs = nir->info.inputs_read;

   struct outputs outputs = {0};
   ac_nir_gs_output_info output_info = {
      .streams = outputs.streams,
      .varying_mask = outputs.as_varying,
      .sysval_mask = outputs.as_system_value,
   };
   nir_shader_intrinsics_pass(nir, note_output, nir_metadata_all, &outputs);
   mydrv_amd_plan_exports(build, nir);
   unsigned emitted_words = 0;
   u_foreach_bit64(slot, nir->info.outputs_written) {
      mydrv_foreach_bit(channel, outputs.as_varying[slot]) {
         stage->stream_words[outputs.streams[slot] >> 2 * channel & 3]++;
         emitted_words += nir->info.gs.vertices_out;
      }
   }
   if (emitted_words > MOST_EMITTED_WORDS) {
      mydrv_error("a geometry shader is far above GL_MAX_GEOMETRY_TOTAL_OUTPUT_COMPONENTS, and "
                  "draws nothing: lower its max_vertices");
      return false;
   }

   /* An odd size spreads the vertices over the banks of local memory. */
   stage->passed_words = 4 * util_bitcount64(inputs) + 1;
   const unsigned passed_bytes = stage->passed_words * sizeof(uint32_t);
   stage->info.workgroup_size = MYDRV_AMD_WAVE_LANES;
   stage->info.gfx9_gs_ring_lds_size =
      DIV_ROUND_UP(VERTICES_IN_A_WAVE * passed_bytes, LOCAL_MEMORY_GRAIN);
   add_arguments(stage);

   const unsigned vertex_vgpr = mydrv_amd_add_vertex_inputs(stage, first);
   NIR_PASS_V(first, ac_nir_lower_es_outputs_to_mem, NULL, generation->level, passed_bytes, inputs);
   mydrv_amd_lower_for_aco(stage, first);

   const unsigned geometry_vgpr = last_geometry_vgpr(nir);
   NIR_PASS_V(nir, ac_nir_lower_gs_inputs_to_mem, NULL, generation->level,
              build->key->vertex.rotates_odd_triangles);
   NIR_PASS_V(nir, ac_nir_lower_legacy_gs, false, false, &output_info);
   mydrv_amd_lower_for_aco(stage, nir);
   if (!mydrv_amd_run_aco(stage, first, nir, generation->geometry_address,
                          generation->geometry_user_sgprs))
      return false;

   add_registers(stage, &nir->info);
   mydrv_amd_stage_register(stage, R_00B228_SPI_SHADER_PGM_RSRC1_GS,
                            mydrv_amd_resources_1(stage) |
                               S_00B228_GS_VGPR_COMP_CNT(geometry_vgpr));
   mydrv_amd_stage_register(stage, R_00B22C_SPI_SHADER_PGM_RSRC2_GS,
                            mydrv_amd_resources_2(stage, MYDRV_AMD_MERGED_SGPRS) |
                               S_00B22C_ES_VGPR_COMP_CNT(vertex_vgpr) |
                               S_00B22C_OC_LDS_EN(first->info.stage == MESA_SHADER_TESS_EVAL) |
                               S_00B22C_LDS_SIZE(stage->info.gfx9_gs_ring_lds_size));
   return compile_copy_shader(build, nir, &output_info);
}
