/* SPDX-License-Identifier: MIT */

/* The hardware's "VS" stage, which exports positions and varyings and captures vertices. */
#include "amd/compiler/stage.h"

#include "nir_xfb_info.h"
#include "mydrv/bits.h"

void
mydrv_amd_add_vertex_sgprs(struct mydrv_amd_stage *stage)
{
   mydrv_amd_add_common_sgprs(stage);
   mydrv_amd_add_sgprs(stage, 1, &stage->args.vertex_buffers);
   mydrv_amd_add_sgprs(stage, 1, &stage->args.base_vertex);
   mydrv_amd_add_sgprs(stage, 1, &stage->args.draw_id);
   mydrv_amd_add_sgprs(stage, 1, &stage->args.start_instance);
   mydrv_amd_add_sgprs(stage, 1, &stage->indexed);
}

void
mydrv_amd_add_second_sgprs(struct mydrv_amd_stage *stage)
{
   mydrv_amd_add_vertex_sgprs(stage);
   mydrv_amd_add_sgprs(stage, 4, &stage->second_bindings.uniforms);
   mydrv_amd_add_sgprs(stage, 1, &stage->second_bindings.table);
}

unsigned
mydrv_amd_add_vertex_inputs(struct mydrv_amd_stage *stage, nir_shader *nir)
{
   struct ac_shader_args *args = &stage->args;
   const bool numbers = stage->build->key->vertex.exports_primitive_id ||
                        mydrv_amd_reads(nir, SYSTEM_VALUE_PRIMITIVE_ID);

   if (nir->info.stage == MESA_SHADER_TESS_EVAL) {
      mydrv_amd_add_vgprs(stage, 1, &args->tes_u);
      mydrv_amd_add_vgprs(stage, 1, &args->tes_v);
      mydrv_amd_add_vgprs(stage, 1, &args->tes_rel_patch_id);
      mydrv_amd_add_vgprs(stage, 1, &args->tes_patch_id);
      NIR_PASS_V(nir, ac_nir_lower_tes_inputs_to_mem, NULL);
      return numbers ? 3 : 2;
   }

   /* In "HS" a vertex knows its place in the workgroup, and nothing of primitives. */
   const bool in_hull = stage->info.hw_stage == AC_HW_HULL_SHADER;
   const struct mydrv_amd_generation *generation = mydrv_amd_stage_generation(stage);
   const unsigned instance = in_hull ? generation->hull_instance_vgpr : generation->instance_vgpr;
   struct ac_arg *vgprs[4] = {&args->vertex_id, in_hull ? &args->vs_rel_patch_id : NULL,
                              in_hull ? NULL : &args->vs_prim_id};
   vgprs[instance] = &args->instance_id;
   for (unsigned i = 0; i < ARRAY_SIZE(vgprs); i++)
      mydrv_amd_add_vgprs(stage, 1, vgprs[i]);

   mydrv_amd_lower_attributes(stage, nir);
   nir_shader_gather_info(nir, nir_shader_get_entrypoint(nir));
   const unsigned last = in_hull ? 1 : numbers ? 2 : 0;
   return mydrv_amd_reads(nir, SYSTEM_VALUE_INSTANCE_ID) ? MAX2(last, instance) : last;
}

static bool
note_varying(nir_builder *b, nir_intrinsic_instr *store, void *varyings)
{
   if (store->intrinsic == nir_intrinsic_store_output) {
      const nir_io_semantics output = nir_intrinsic_io_semantics(store);
      if (!output.no_varying && nir_slot_is_varying(output.location, MESA_SHADER_FRAGMENT))
         *(uint64_t *)varyings |= BITFIELD64_BIT(output.location);
   }
   return false;
}

void
mydrv_amd_plan_exports(struct mydrv_amd_build *build, nir_shader *nir)
{
   struct mydrv_amd_program *program = build->program;
   uint64_t varyings = build->key->vertex.exports_primitive_id ? VARYING_BIT_PRIMITIVE_ID : 0;
   nir_shader_intrinsics_pass(nir, note_varying, nir_metadata_all, &varyings);

   unsigned count = 0;
   memset(program->export_of, AC_EXP_PARAM_UNDEFINED, sizeof(program->export_of));
   u_foreach_bit64(slot, varyings)
      program->export_of[slot] = count++;
   mydrv_amd_add_register(&program->registers, R_0286C4_SPI_VS_OUT_CONFIG,
                          S_0286C4_VS_EXPORT_COUNT(CLAMP(count, 1, MYDRV_AMD_MAX_VARYINGS) - 1) |
                             (count ? 0 : build->compiler->generation->no_varyings));

   /* The state tracker turns clip planes into distances, so the clip vertex has done its work. */
   const uint64_t written = nir->info.outputs_written;
   const unsigned clipping = nir->info.clip_distance_array_size;
   const unsigned distances =
      (written & VARYING_BIT_CLIP_DIST0 ? 0x0f : 0) | (written & VARYING_BIT_CLIP_DIST1 ? 0xf0 : 0);
   program->clip_distances = distances & BITFIELD_MASK(clipping);
   program->cull_distances =
      distances & BITFIELD_RANGE(clipping, nir->info.cull_distance_array_size);
   if (program->clip_distances || program->cull_distances)
      nir->info.outputs_written &= ~VARYING_BIT_CLIP_VERTEX;
}

struct position_exports {
   unsigned count;
   uint8_t channels[4];
};

static bool
note_position(nir_builder *b, nir_intrinsic_instr *intrinsic, void *data)
{
   struct position_exports *exports = data;
   if (intrinsic->intrinsic == nir_intrinsic_export_amd) {
      const unsigned place = nir_intrinsic_base(intrinsic) - V_008DFC_SQ_EXP_POS;
      if (place < ARRAY_SIZE(exports->channels)) {
         exports->channels[place] = nir_intrinsic_write_mask(intrinsic);
         exports->count = MAX2(exports->count, place + 1);
      }
   }
   return false;
}

/* After the position may come a vector of point size, edge flag, and layer and viewport in one.
 * Then come the distances.
 */
static void
describe_positions(const struct mydrv_amd_stage *stage, nir_shader *nir)
{
   const struct mydrv_amd_generation *generation = mydrv_amd_stage_generation(stage);
   struct mydrv_amd_program *program = stage->build->program;
   struct position_exports exports = {0};
   nir_shader_intrinsics_pass(nir, note_position, nir_metadata_all, &exports);

   const unsigned distances = program->clip_distances | program->cull_distances;
   const bool low = distances & 0x0f, high = distances & 0xf0;
   const unsigned misc = exports.count > 1u + low + high ? exports.channels[1] : 0;
   const uint64_t routing = misc & 4 ? nir->info.outputs_written : 0;
   program->writes_viewport = routing & VARYING_BIT_VIEWPORT;
   program->output_control =
      generation->vertex_outputs | S_02881C_USE_VTX_POINT_SIZE(misc) |
      S_02881C_USE_VTX_EDGE_FLAG(misc >> 1) |
      S_02881C_USE_VTX_RENDER_TARGET_INDX(!!(routing & VARYING_BIT_LAYER)) |
      S_02881C_USE_VTX_VIEWPORT_INDX(program->writes_viewport) |
      S_02881C_VS_OUT_MISC_VEC_ENA(misc != 0) |
      S_02881C_VS_OUT_MISC_SIDE_BUS_ENA(misc || (distances && generation->distances_use_side_bus)) |
      S_02881C_VS_OUT_CCDIST0_VEC_ENA(low) | S_02881C_VS_OUT_CCDIST1_VEC_ENA(high);

   uint32_t formats = 0;
   for (unsigned i = 0; i < exports.count; i++)
      formats |= V_02870C_SPI_SHADER_4COMP << 4 * i;
   mydrv_amd_add_register(&program->registers, R_02870C_SPI_SHADER_POS_FORMAT, formats);
}

/* The SGPRs after the user's. Returns the bits that ask the hardware for them. */
static uint32_t
add_system_sgprs(struct mydrv_amd_stage *stage, const nir_xfb_info *capture, bool evaluates)
{
   struct ac_shader_args *args = &stage->args;
   const unsigned buffers = capture ? capture->buffers_written : 0;

   if (capture || evaluates)
      mydrv_amd_add_sgprs(stage, 1, &args->streamout_config);
   if (capture)
      mydrv_amd_add_sgprs(stage, 1, &args->streamout_write_index);
   mydrv_foreach_bit(i, buffers)
      mydrv_amd_add_sgprs(stage, 1, &args->streamout_offset[i]);
   if (evaluates)
      mydrv_amd_add_sgprs(stage, 1, &args->tess_offchip_offset);
   mydrv_amd_add_sgprs(stage, 1, &args->scratch_offset);
   return S_00B12C_SO_EN(!!capture) | S_00B12C_SO_BASE0_EN(1) * buffers |
          S_00B12C_OC_LDS_EN(evaluates);
}

bool
mydrv_amd_finish_exporter(struct mydrv_amd_stage *stage, nir_shader *nir,
                          const nir_shader *captured, unsigned last_vgpr)
{
   const unsigned user_sgprs = stage->args.num_sgprs_used;
   const uint32_t system_sgprs =
      add_system_sgprs(stage, captured->xfb_info, nir->info.stage == MESA_SHADER_TESS_EVAL);

   stage->info.workgroup_size = MYDRV_AMD_WAVE_LANES;
   describe_positions(stage, nir);
   mydrv_amd_lower_for_aco(stage, nir);
   if (!mydrv_amd_run_aco(stage, nir, NULL, R_00B120_SPI_SHADER_PGM_LO_VS,
                          R_00B130_SPI_SHADER_USER_DATA_VS_0))
      return false;

   mydrv_amd_stage_register(stage, R_00B128_SPI_SHADER_PGM_RSRC1_VS,
                            mydrv_amd_resources_1(stage) | S_00B128_VGPR_COMP_CNT(last_vgpr));
   mydrv_amd_stage_register(stage, R_00B12C_SPI_SHADER_PGM_RSRC2_VS,
                            mydrv_amd_resources_2(stage, user_sgprs) | system_sgprs);
   return true;
}

bool
mydrv_amd_compile_vertex(struct mydrv_amd_build *build, nir_shader *nir)
{
   struct mydrv_amd_stage stage = {build, .info.hw_stage = AC_HW_VERTEX_SHADER};
   const struct mydrv_amd_program *program = build->program;
   const bool exports_id = build->key->vertex.exports_primitive_id;
   const bool numbers = exports_id || mydrv_amd_reads(nir, SYSTEM_VALUE_PRIMITIVE_ID);

   mydrv_amd_add_vertex_sgprs(&stage);
   const unsigned last_vgpr = mydrv_amd_add_vertex_inputs(&stage, nir);
   mydrv_amd_plan_exports(build, nir);
   NIR_PASS_V(nir, ac_nir_lower_legacy_vs, build->compiler->generation->level,
              program->clip_distances | program->cull_distances, program->export_of, true,
              exports_id, false, false, false, false);

   mydrv_amd_stage_register(&stage, R_028A40_VGT_GS_MODE,
                            S_028A40_MODE(numbers ? V_028A40_GS_SCENARIO_A : V_028A40_GS_OFF));
   mydrv_amd_stage_register(&stage, R_028A84_VGT_PRIMITIVEID_EN, numbers);
   return mydrv_amd_finish_exporter(&stage, nir, nir, last_vgpr);
}
