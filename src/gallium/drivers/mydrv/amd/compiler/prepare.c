/* SPDX-License-Identifier: MIT */

/* The work on a shader that no key changes. */
#include "amd/compiler/stage.h"

#define SMALLEST_CONSTANT_ARRAY 16 /* bytes; such arrays go beside the code */

void
mydrv_amd_nir_options(struct radeon_info *chip, struct mydrv_amd_nir_options *both)
{
   nir_shader_compiler_options *options = &both->for_aco;
   ac_nir_set_options(chip, false, options);
   options->io_options |= nir_io_has_intrinsics | nir_io_mediump_is_32bit;
   options->lower_uniforms_to_ubo = true;
   options->lower_to_scalar = true;
   options->max_unroll_iterations = 32;

   /* ACO joins these into a multiply-add, which is faster here than the fused kind. */
   options->lower_ffma32 = true;

   /* ACO would test some bits with a 16-bit opcode that radeonsi has not vouched for. */
   options->has_bit_test = false;

   both->for_mesa = *options;
   options = &both->for_mesa;
   options->vertex_id_zero_based = false;
   options->lower_bitfield_extract = options->lower_bitfield_insert = false;
   options->has_bfe = options->has_bfm = options->has_bitfield_select = false;
   options->has_fmulz = options->has_find_msb_rev = options->has_pack_half_2x16_rtz = false;
}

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

static void
lower_what_the_chip_lacks(nir_shader *nir)
{
   /* GFX9 lays out one-dimensional textures in two dimensions. */
   const nir_lower_tex_options textures = {
      .lower_1d = true,
      .lower_txp = ~0u,
      .lower_tg4_offsets = true,
      .lower_txf_offset = true,
      .lower_invalid_implicit_lod = true,
   };
   NIR_PASS_V(nir, nir_lower_tex, &textures);
   NIR_PASS_V(nir, nir_lower_image, &(nir_lower_image_options){.lower_cube_size = true});
   NIR_PASS_V(nir, nir_lower_flrp, 16 | 32 | 64, false);
   NIR_PASS_V(nir, ac_nir_lower_sin_cos);
   NIR_PASS_V(nir, nir_lower_system_values);

   if (nir->info.stage == MESA_SHADER_GEOMETRY)
      NIR_PASS_V(nir, nir_lower_gs_intrinsics, nir_lower_gs_intrinsics_per_stream);
   if (nir->info.stage == MESA_SHADER_COMPUTE) {
      NIR_PASS_V(nir, nir_lower_compute_system_values, NULL);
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

static void
lay_out_table(struct mydrv_amd_table *table, const shader_info *info)
{
   const unsigned textures = BITSET_LAST_BIT(info->textures_used);

   table->count[MYDRV_AMD_UNIFORM_BUFFER] = CLAMP(info->num_ubos, 1, MYDRV_AMD_MAX_UNIFORMS) - 1;
   table->count[MYDRV_AMD_STORAGE_BUFFER] = MIN2(info->num_ssbos, MYDRV_AMD_MAX_STORAGE);
   table->count[MYDRV_AMD_TEXTURE] = MIN2(textures, MYDRV_AMD_MAX_TEXTURES);
   table->count[MYDRV_AMD_SAMPLER] = table->count[MYDRV_AMD_TEXTURE];
   table->count[MYDRV_AMD_IMAGE] =
      MIN2(MAX2(info->num_images, BITSET_LAST_BIT(info->images_used)), MYDRV_AMD_MAX_IMAGES);

   for (unsigned kind = 0; kind < MYDRV_AMD_BINDING_KINDS; kind++) {
      table->first_word[kind] = table->words;
      table->words += table->count[kind] * mydrv_amd_descriptor_words(kind);
   }
}

static bool
note_input_or_output(nir_builder *b, nir_intrinsic_instr *intrinsic, void *data)
{
   struct mydrv_amd_source *source = data;
   const gl_shader_stage stage = b->shader->info.stage;

   if (stage == MESA_SHADER_VERTEX && intrinsic->intrinsic == nir_intrinsic_load_input) {
      source->attribute_count = CLAMP(nir_intrinsic_base(intrinsic) + 1, source->attribute_count,
                                      MYDRV_AMD_MAX_ATTRIBUTES);
   } else if (stage == MESA_SHADER_FRAGMENT && intrinsic->intrinsic == nir_intrinsic_store_output) {
      const nir_io_semantics output = nir_intrinsic_io_semantics(intrinsic);
      if (output.location == FRAG_RESULT_COLOR)
         source->colors_written = UINT8_MAX;
      else if (output.location >= FRAG_RESULT_DATA0)
         source->colors_written |=
            BITFIELD_BIT(output.location - FRAG_RESULT_DATA0 + output.dual_source_blend_index);
   }
   return false;
}

void
mydrv_amd_prepare(struct mydrv_amd_source *source, nir_shader *nir)
{
   *source = (struct mydrv_amd_source){.nir = nir};
   lay_out_table(&source->table, &nir->info);

   nir->options = &container_of(nir->options, struct mydrv_amd_nir_options, for_mesa)->for_aco;
   NIR_PASS_V(nir, nir_lower_system_values);
   if (!nir->info.io_lowered)
      nir_lower_io_passes(nir, false);
   NIR_PASS_V(nir, nir_lower_var_copies);
   NIR_PASS_V(nir, nir_lower_global_vars_to_local);
   lower_what_the_chip_lacks(nir);
   mydrv_amd_optimize(nir);
   lower_arrays(nir);

   nir_shader_gather_info(nir, nir_shader_get_entrypoint(nir));
   nir_shader_intrinsics_pass(nir, note_input_or_output, nir_metadata_all, source);
   source->reads_base_vertex = BITSET_TEST(nir->info.system_values_read, SYSTEM_VALUE_BASE_VERTEX);
   source->reads_draw_id = BITSET_TEST(nir->info.system_values_read, SYSTEM_VALUE_DRAW_ID);
   source->reads_primitive_id = nir->info.inputs_read & VARYING_BIT_PRIMITIVE_ID;
   source->reads_colors = nir->info.inputs_read & (VARYING_BIT_COL0 | VARYING_BIT_COL1);
   nir_sweep(nir);
}
