/* SPDX-License-Identifier: MIT */

/* The hardware's "HS" stage: a vertex shader and a tessellation control shader.
 *
 * A workgroup takes several patches. Its lanes first run the vertex shader, which leaves its
 * outputs in local memory, and then the control shader. That writes the levels to one ring, for
 * the tessellator, and its outputs to another, for the evaluation shader.
 */
#include "amd/compiler/stage.h"

#define LEVELS      (VARYING_BIT_TESS_LEVEL_OUTER | VARYING_BIT_TESS_LEVEL_INNER)
#define VECTOR_SIZE 16

static nir_shader *
create_default_control_shader(const struct mydrv_amd_build *build)
{
   unsigned slots[64], count = 0;
   u_foreach_bit64(slot, build->shaders[MESA_SHADER_TESS_EVAL]->info.inputs_read & ~LEVELS)
      slots[count++] = slot;

   nir_shader *nir = nir_create_passthrough_tcs_impl(&build->compiler->for_aco, slots, count,
                                                     build->key->vertex.patch_vertices);
   mydrv_amd_lower_io(nir);
   mydrv_amd_prepare(nir);
   return nir;
}

/* Only what is read gets a place. An array with a varying index needs one for every element. */
static void
keep_indexed_arrays_whole(shader_info *control, shader_info *evaluation)
{
   control->outputs_written |= control->outputs_accessed_indirectly;
   control->outputs_read |= control->outputs_accessed_indirectly;
   evaluation->inputs_read |= control->outputs_accessed_indirectly;
   control->patch_outputs_written |= control->patch_outputs_accessed_indirectly;
   control->patch_outputs_read |= control->patch_outputs_accessed_indirectly;
   evaluation->patch_inputs_read |= control->patch_outputs_accessed_indirectly;
}

static void
plan_workgroup(struct mydrv_amd_stage *stage, const shader_info *control,
               const shader_info *evaluation, const nir_tcs_info *levels)
{
   struct mydrv_amd_build *build = stage->build;
   const unsigned inputs = build->key->vertex.patch_vertices;
   const unsigned outputs = build->patch_output_vertices = control->tess.tcs_vertices_out;
   const unsigned vertex_vectors = util_bitcount64(evaluation->inputs_read & ~LEVELS);
   const unsigned patch_vectors = util_bitcount64(evaluation->inputs_read & LEVELS) +
                                  util_bitcount(evaluation->patch_inputs_read);

   /* An odd size spreads the vertices over the banks of local memory. */
   stage->passed_words = 4 * util_bitcount64(control->inputs_read) + 1;
   ac_nir_compute_tess_wg_info(
      build->compiler->chip, control, MYDRV_AMD_WAVE_LANES, build->groups.numbers_patches,
      levels->all_invocations_define_tess_levels, inputs, stage->passed_words * sizeof(uint32_t),
      vertex_vectors, patch_vectors, &build->groups.patches, &stage->info.tcs.num_lds_blocks);

   const unsigned patches = build->groups.patches;
   stage->info.workgroup_size = patches * MAX2(inputs, outputs);
   stage->info.vs.any_tcs_inputs_via_lds = true;
   build->patch_data_offset = patches * outputs * vertex_vectors * VECTOR_SIZE;
   build->program->patch_control = S_028B58_NUM_PATCHES(patches) |
                                   S_028B58_HS_NUM_INPUT_CP(inputs) |
                                   S_028B58_HS_NUM_OUTPUT_CP(outputs);
}

static void
add_arguments(struct mydrv_amd_stage *stage)
{
   struct ac_shader_args *args = &stage->args;

   /* The hardware's own eight SGPRs come first here. */
   mydrv_amd_add_sgprs(stage, 2, NULL);
   mydrv_amd_add_sgprs(stage, 1, &args->tess_offchip_offset);
   mydrv_amd_add_sgprs(stage, 1, &args->merged_wave_info);
   mydrv_amd_add_sgprs(stage, 1, &args->tcs_factor_offset);
   mydrv_amd_add_sgprs(stage, 1, &args->scratch_offset);
   mydrv_amd_add_sgprs(stage, 2, NULL);
   mydrv_amd_add_second_sgprs(stage);

   mydrv_amd_add_vgprs(stage, 1, &args->tcs_patch_id);
   mydrv_amd_add_vgprs(stage, 1, &args->tcs_rel_ids);
}

static uint32_t
tessellator_mode(const shader_info *evaluation)
{
   static const uint8_t domains[] = {
      [TESS_PRIMITIVE_TRIANGLES] = V_028B6C_TESS_TRIANGLE,
      [TESS_PRIMITIVE_QUADS] = V_028B6C_TESS_QUAD,
      [TESS_PRIMITIVE_ISOLINES] = V_028B6C_TESS_ISOLINE,
   };
   static const uint8_t spacings[] = {
      [TESS_SPACING_EQUAL] = V_028B6C_PART_INTEGER,
      [TESS_SPACING_FRACTIONAL_ODD] = V_028B6C_PART_FRAC_ODD,
      [TESS_SPACING_FRACTIONAL_EVEN] = V_028B6C_PART_FRAC_EVEN,
   };
   const unsigned domain = domains[evaluation->tess._primitive_mode];

   /* The tessellator's domain is upside down to OpenGL's, which reverses the winding. */
   const unsigned output = evaluation->tess.point_mode       ? V_028B6C_OUTPUT_POINT
                           : domain == V_028B6C_TESS_ISOLINE ? V_028B6C_OUTPUT_LINE
                           : evaluation->tess.ccw            ? V_028B6C_OUTPUT_TRIANGLE_CW
                                                             : V_028B6C_OUTPUT_TRIANGLE_CCW;
   return S_028B6C_TYPE(domain) | S_028B6C_PARTITIONING(spacings[evaluation->tess.spacing]) |
          S_028B6C_TOPOLOGY(output);
}

bool
mydrv_amd_compile_hull(struct mydrv_amd_build *build)
{
   struct mydrv_amd_stage hardware = {build, .info.hw_stage = AC_HW_HULL_SHADER},
                          *stage = &hardware;
   const struct mydrv_amd_generation *generation = build->compiler->generation;
   nir_shader **shaders = build->shaders;
   if (!shaders[MESA_SHADER_TESS_CTRL])
      shaders[MESA_SHADER_TESS_CTRL] = create_default_control_shader(build);

   nir_shader *vertex = shaders[MESA_SHADER_VERTEX], *control = shaders[MESA_SHADER_TESS_CTRL];
   shader_info *evaluation = &shaders[MESA_SHADER_TESS_EVAL]->info;
   build->groups.numbers_patches = build->key->vertex.exports_primitive_id;
   for (unsigned i = MESA_SHADER_TESS_CTRL; i <= MESA_SHADER_GEOMETRY; i++)
      build->groups.numbers_patches |= mydrv_amd_reads(shaders[i], SYSTEM_VALUE_PRIMITIVE_ID);

   nir_tcs_info levels;
   control->info.tess._primitive_mode = evaluation->tess._primitive_mode;
   nir_gather_tcs_info(control, &levels, evaluation->tess._primitive_mode,
                       evaluation->tess.spacing);
   keep_indexed_arrays_whole(&control->info, evaluation);
   plan_workgroup(stage, &control->info, evaluation, &levels);
   add_arguments(stage);

   const unsigned vertex_vgpr = mydrv_amd_add_vertex_inputs(stage, vertex);
   NIR_PASS_V(vertex, ac_nir_lower_ls_outputs_to_mem, NULL, generation->level, false, 0,
              control->info.inputs_read);
   mydrv_amd_lower_for_aco(stage, vertex);

   NIR_PASS_V(control, ac_nir_lower_hs_inputs_to_mem, NULL, generation->level, false, 0,
              control->info.inputs_read);
   NIR_PASS_V(control, ac_nir_lower_hs_outputs_to_mem, &levels, NULL, generation->level,
              evaluation->inputs_read, evaluation->patch_inputs_read, MYDRV_AMD_WAVE_LANES);
   mydrv_amd_lower_for_aco(stage, control);
   if (!mydrv_amd_run_aco(stage, vertex, control, generation->hull_address,
                          R_00B430_SPI_SHADER_USER_DATA_LS_0))
      return false;

   mydrv_amd_stage_register(stage, R_028B6C_VGT_TF_PARAM, tessellator_mode(evaluation));
   mydrv_amd_stage_register(stage, R_00B428_SPI_SHADER_PGM_RSRC1_HS,
                            mydrv_amd_resources_1(stage) | S_00B428_LS_VGPR_COMP_CNT(vertex_vgpr));
   mydrv_amd_stage_register(stage, R_00B42C_SPI_SHADER_PGM_RSRC2_HS,
                            mydrv_amd_resources_2(stage, MYDRV_AMD_MERGED_SGPRS) |
                               stage->info.tcs.num_lds_blocks *
                                  generation->hull_local_memory_block);
   return true;
}
