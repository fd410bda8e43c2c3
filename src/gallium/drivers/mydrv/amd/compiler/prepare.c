/* SPDX-License-Identifier: MIT */

/* The work on a shader that no key changes. */
#include "amd/compiler/stage.h"

#define SMALLEST_CONSTANT_ARRAY 16 /* bytes; such arrays go beside the code */

static bool
simplify_values(nir_shader *nir)
{
   bool progress = false;
   NIR_PASS(progress, nir, nir_lower_vars_to_ssa);
   NIR_PASS(progress, nir, nir_lower_alu_to_scalar, NULL, NULL);
   NIR_PASS(progress, nir, nir_lower_phis_to_scalar, false);
   NIR_PASS(progress, nir, nir_copy_prop);
   NIR_PASS(progress, nir, nir_opt_algebraic);
   NIR_PASS(progress, nir, nir_opt_constant_folding);
   NIR_PASS(progress, nir, nir_opt_undef);
   NIR_PASS(progress, nir, nir_opt_cse);
   NIR_PASS(progress, nir, nir_opt_dce);
   return progress;
}

static bool
simplify_control_flow(nir_shader *nir)
{
   bool progress = false;
   NIR_PASS(progress, nir, nir_opt_dead_cf);
   NIR_PASS(progress, nir, nir_opt_remove_phis);
   NIR_PASS(progress, nir, nir_opt_loop);
   NIR_PASS(progress, nir, nir_opt_if, 0);
   NIR_PASS(progress, nir, nir_opt_peephole_select, 8, true, true);
   NIR_PASS(progress, nir, nir_opt_loop_unroll);
   return progress;
}

void
mydrv_amd_optimize(nir_shader *nir)
{
   for (bool progress = true; progress;) {
      progress = simplify_values(nir);
      progress |= simplify_control_flow(nir);
   }
}

/* Derivatives are taken among four neighbouring lanes, which the hardware fills row by row. */
static void
number_invocations(nir_shader *nir)
{
   const bool in_quads = nir->info.derivative_group == DERIVATIVE_GROUP_QUADS;
   NIR_PASS_V(nir, nir_lower_compute_system_values,
              &(nir_lower_compute_system_values_options){.lower_local_invocation_index = in_quads});
   if (in_quads)
      NIR_PASS_V(nir, nir_lower_compute_system_values,
                 &(nir_lower_compute_system_values_options){
                    .shuffle_local_ids_for_quad_derivatives = true});
}

static void
lower_what_the_chip_lacks(nir_shader *nir)
{
   /* One-dimensional textures are laid out in two dimensions, as GFX9 must have them. */
   const nir_lower_tex_options textures = {
      .lower_1d = true,
      .lower_txp = ~0u,
      .lower_tg4_offsets = true,
      .lower_txf_offset = true,
      .lower_txs_cube_array = true,
      .lower_invalid_implicit_lod = true,
   };
   const nir_lower_subgroups_options subgroups = {
      .subgroup_size = MYDRV_AMD_WAVE_LANES,
      .ballot_bit_size = MYDRV_AMD_WAVE_LANES,
      .ballot_components = 1,
      .lower_subgroup_masks = true,
      .lower_to_scalar = true,
      .lower_vote_bool_eq = true,
      .lower_vote_eq = true,
   };
   NIR_PASS_V(nir, nir_lower_tex, &textures);
   NIR_PASS_V(nir, nir_lower_image, &(nir_lower_image_options){.lower_cube_size = true});
   NIR_PASS_V(nir, nir_lower_flrp, 16 | 32 | 64, false);
   NIR_PASS_V(nir, nir_lower_subgroups, &subgroups);
   NIR_PASS_V(nir, ac_nir_lower_sin_cos);
   NIR_PASS_V(nir, nir_lower_system_values);

   if (nir->info.stage == MESA_SHADER_GEOMETRY)
      NIR_PASS_V(nir, nir_lower_gs_intrinsics, nir_lower_gs_intrinsics_per_stream);
   if (nir->info.stage == MESA_SHADER_COMPUTE) {
      number_invocations(nir);
      NIR_PASS_V(nir, nir_lower_explicit_io, nir_var_mem_shared, nir_address_format_32bit_offset);
   }
}

static void
lower_arrays(nir_shader *nir)
{
   bool progress = false;
   NIR_PASS_V(nir, nir_remove_dead_variables, nir_var_function_temp, NULL);
   NIR_PASS(progress, nir, nir_opt_large_constants, glsl_get_natural_size_align_bytes,
            SMALLEST_CONSTANT_ARRAY);
   NIR_PASS(progress, nir, ac_nir_lower_indirect_derefs, GFX9);
   if (progress)
      mydrv_amd_optimize(nir);
}

void
mydrv_amd_lower_io(nir_shader *nir)
{
   NIR_PASS_V(nir, nir_lower_system_values);
   if (!nir->info.io_lowered)
      nir_lower_io_passes(nir, false);
}

void
mydrv_amd_prepare(nir_shader *nir)
{
   NIR_PASS_V(nir, nir_lower_var_copies);
   NIR_PASS_V(nir, nir_lower_global_vars_to_local);
   lower_what_the_chip_lacks(nir);
   mydrv_amd_optimize(nir);
   lower_arrays(nir);
   nir_shader_gather_info(nir, nir_shader_get_entrypoint(nir));
}
