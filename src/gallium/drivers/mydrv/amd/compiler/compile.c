/* SPDX-License-Identifier: MIT */

/* The steps that all stages share, from the last lowerings to ACO. */
#include "amd/compiler/stage.h"

#include "aco_interface.h"
#include "mydrv/log.h"

#define CODE_ALIGNMENT    256
#define SCRATCH_ALIGNMENT 1024

void
mydrv_amd_add_common_sgprs(struct mydrv_amd_stage *stage)
{
   mydrv_amd_add_sgprs(stage, 4, &stage->bindings.uniforms);
   mydrv_amd_add_sgprs(stage, 2, &stage->args.ring_offsets);
   mydrv_amd_add_sgprs(stage, 1, &stage->bindings.table);
}

static void
lower_memory_access(nir_shader *nir, enum amd_gfx_level level)
{
   const nir_load_store_vectorize_options neighbours = {
      .modes = nir_var_mem_ubo,
      .callback = ac_nir_mem_vectorize_callback,
      .cb_data = &(struct ac_nir_config){.gfx_level = level, .uses_aco = true},
   };
   NIR_PASS_V(nir, nir_opt_shrink_vectors, true);
   NIR_PASS_V(nir, nir_opt_load_store_vectorize, &neighbours);
   nir_divergence_analysis(nir);
   NIR_PASS_V(nir, ac_nir_flag_smem_for_loads, level, false, true);
   NIR_PASS_V(nir, ac_nir_lower_mem_access_bit_sizes, level, false);
}

static void
lower_arithmetic(nir_shader *nir, enum amd_gfx_level level)
{
   NIR_PASS_V(nir, nir_opt_idiv_const, 32);
   NIR_PASS_V(nir, nir_lower_idiv, &(nir_lower_idiv_options){0});
   NIR_PASS_V(nir, nir_lower_pack);
   NIR_PASS_V(nir, nir_lower_int64);
   nir_divergence_analysis(nir);
   NIR_PASS_V(nir, nir_lower_bit_size, ac_nir_lower_bit_size_callback, &level);
}

/* ACO schedules only within a block, so values move to where they are used. */
static void
polish(nir_shader *nir)
{
   const nir_move_options cheap =
      nir_move_const_undef | nir_move_copies | nir_move_comparisons | nir_move_load_ubo;

   for (bool progress = true; progress;) {
      progress = false;
      NIR_PASS(progress, nir, nir_opt_algebraic_late);
      NIR_PASS_V(nir, nir_opt_constant_folding);
      NIR_PASS_V(nir, nir_copy_prop);
      NIR_PASS_V(nir, nir_opt_cse);
      NIR_PASS_V(nir, nir_opt_dce);
   }
   NIR_PASS_V(nir, nir_lower_load_const_to_scalar);
   NIR_PASS_V(nir, nir_copy_prop);
   NIR_PASS_V(nir, nir_opt_dce);
   NIR_PASS_V(nir, nir_opt_sink, cheap);
   NIR_PASS_V(nir, nir_opt_move, cheap);
}

void
mydrv_amd_lower_for_aco(struct mydrv_amd_stage *stage, nir_shader *nir)
{
   const enum amd_gfx_level level = mydrv_amd_stage_generation(stage)->level;
   const ac_nir_lower_tex_options textures = {
      .gfx_level = level,
      .lower_array_layer_round_even = true,
   };
   NIR_PASS_V(nir, ac_nir_lower_tex, &textures);
   lower_memory_access(nir, level);
   mydrv_amd_lower_bindings(stage, nir);
   mydrv_amd_lower_driver_values(stage, nir);
   lower_arithmetic(nir, level);
   NIR_PASS_V(nir, ac_nir_lower_intrinsics_to_args, level,
              stage->build->compiler->chip->has_ls_vgpr_init_bug, stage->info.hw_stage,
              MYDRV_AMD_WAVE_LANES, stage->info.workgroup_size, &stage->args);
   mydrv_amd_optimize(nir);
   polish(nir);
}

static void
keep_code(void **data, const struct ac_shader_config *config, const char *ir, unsigned ir_size,
          const char *assembly, unsigned assembly_size, uint32_t *statistics,
          uint32_t statistics_size, uint32_t executable_size, const uint32_t *code, uint32_t words,
          const struct aco_symbol *symbols, unsigned symbol_count,
          const struct ac_shader_debug_info *lines, unsigned line_count)
{
   struct mydrv_amd_stage *stage = *data;
   struct mydrv_amd_program *program = stage->build->program;
   const unsigned size = words * sizeof(*code), room = align(size, CODE_ALIGNMENT);

   uint8_t *place = util_dynarray_grow_bytes(stage->build->code, room, 1);
   if (!place)
      return;

   memcpy(place, code, size);
   memset(place + size, 0, room - size);
   stage->config = *config;
   program->scratch_bytes_per_wave = MAX2(program->scratch_bytes_per_wave,
                                          align(config->scratch_bytes_per_wave, SCRATCH_ALIGNMENT));
}

static void
report(void *data, enum aco_compiler_debug_level level, const char *message)
{
   mydrv_error("the shader compiler failed, which is a fault in mydrv: %s", message);
}

bool
mydrv_amd_run_aco(struct mydrv_amd_stage *stage, nir_shader *first, nir_shader *second,
                  uint32_t address_register, uint32_t user_sgprs)
{
   const struct mydrv_amd_build *build = stage->build;
   const struct radeon_info *chip = build->compiler->chip;
   const struct aco_compiler_options options = {
      .gfx_level = chip->gfx_level,
      .family = chip->family,
      .address32_hi = chip->address32_hi,
      .has_ls_vgpr_init_bug = chip->has_ls_vgpr_init_bug,
      .is_opengl = true,
      .load_grid_size_from_user_sgpr = true,
      .debug.func = report,
   };
   const struct mydrv_amd_entry entry = {build->code->size, address_register, user_sgprs};
   void *data = stage;

   stage->info.wave_size = MYDRV_AMD_WAVE_LANES;
   stage->info.image_2d_view_of_3d = true;
   aco_compile_shader(&options, &stage->info, second ? 2 : 1, (nir_shader *[]){first, second},
                      &stage->args, keep_code, &data);

   assert(build->program->entry_count < ARRAY_SIZE(build->program->entries));
   build->program->entries[build->program->entry_count++] = entry;
   return build->code->size > entry.offset;
}

uint32_t
mydrv_amd_resources_1(const struct mydrv_amd_stage *stage)
{
   const struct mydrv_amd_generation *generation = mydrv_amd_stage_generation(stage);
   const unsigned vgprs = MAX2(stage->config.num_vgprs, stage->args.num_vgprs_used);
   const unsigned sgprs = MAX2(stage->config.num_sgprs, stage->args.num_sgprs_used);

   return S_00B028_VGPRS((vgprs - 1) / 4) |
          S_00B028_SGPRS(generation->allocates_sgprs ? (sgprs - 1) / 8 : 0) |
          generation->resources_1[stage->info.hw_stage] |
          S_00B028_FLOAT_MODE(stage->config.float_mode) | S_00B028_DX10_CLAMP(1);
}

uint32_t
mydrv_amd_resources_2(const struct mydrv_amd_stage *stage, unsigned user_sgprs)
{
   return S_00B02C_SCRATCH_EN(stage->config.scratch_bytes_per_wave != 0) |
          S_00B02C_USER_SGPR(user_sgprs);
}
