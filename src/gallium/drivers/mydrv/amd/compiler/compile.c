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
lower_memory_access(nir_shader *nir)
{
   const nir_load_store_vectorize_options neighbours = {
      .modes = nir_var_mem_ubo,
      .callback = ac_nir_mem_vectorize_callback,
      .cb_data = &(struct ac_nir_config){.gfx_level = GFX9, .uses_aco = true},
   };
   NIR_PASS_V(nir, nir_opt_shrink_vectors, true);
   NIR_PASS_V(nir, nir_opt_load_store_vectorize, &neighbours);
   nir_divergence_analysis(nir);
   NIR_PASS_V(nir, ac_nir_flag_smem_for_loads, GFX9, false, true);
   NIR_PASS_V(nir, ac_nir_lower_mem_access_bit_sizes, GFX9, false);
}

static void
lower_arithmetic(nir_shader *nir)
{
   enum amd_gfx_level level = GFX9;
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
mydrv_amd_lower_for_aco(struct mydrv_amd_stage *stage, nir_shader *nir,
                        const struct mydrv_amd_table *table)
{
   const ac_nir_lower_tex_options textures = {
      .gfx_level = GFX9,
      .lower_array_layer_round_even = true,
   };
   NIR_PASS_V(nir, ac_nir_lower_tex, &textures);
   lower_memory_access(nir);
   mydrv_amd_lower_bindings(stage, nir, table);
   lower_arithmetic(nir);
   NIR_PASS_V(nir, ac_nir_lower_intrinsics_to_args, GFX9, false, stage->info.hw_stage,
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
   struct mydrv_amd_program *program = stage->program;
   const unsigned size = words * sizeof(*code), room = align(size, CODE_ALIGNMENT);

   uint8_t *place = util_dynarray_grow_bytes(&program->code, room, 1);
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
mydrv_amd_run_aco(struct mydrv_amd_stage *stage, nir_shader *const *shaders, unsigned count)
{
   const struct aco_compiler_options options = {
      .gfx_level = GFX9,
      .family = stage->chip->family,
      .address32_hi = stage->chip->address32_hi,
      .is_opengl = true,
      .load_grid_size_from_user_sgpr = true,
      .debug.func = report,
   };
   const unsigned size_before = stage->program->code.size;
   void *data = stage;

   stage->info.wave_size = MYDRV_AMD_WAVE_LANES;
   stage->info.image_2d_view_of_3d = true;
   aco_compile_shader(&options, &stage->info, count, shaders, &stage->args, keep_code, &data);
   return stage->program->code.size > size_before;
}

uint32_t
mydrv_amd_resources_1(const struct mydrv_amd_stage *stage)
{
   const unsigned vgprs = MAX2(stage->config.num_vgprs, stage->args.num_vgprs_used);
   const unsigned sgprs = MAX2(stage->config.num_sgprs, stage->args.num_sgprs_used);

   return S_00B028_VGPRS((vgprs - 1) / 4) | S_00B028_SGPRS((sgprs - 1) / 8) |
          S_00B028_FLOAT_MODE(stage->config.float_mode) | S_00B028_DX10_CLAMP(1);
}

uint32_t
mydrv_amd_resources_2(const struct mydrv_amd_stage *stage, unsigned user_sgprs)
{
   return S_00B02C_SCRATCH_EN(stage->config.scratch_bytes_per_wave != 0) |
          S_00B02C_USER_SGPR(user_sgprs);
}

bool
mydrv_amd_compile(const struct radeon_info *chip, const struct mydrv_amd_source *source,
                  const struct mydrv_amd_source *vertex, const union mydrv_amd_key *key,
                  struct mydrv_amd_program *program)
{
   assert(!program->code.size && !program->registers.count);
   assert(!vertex == (source->nir->info.stage != MESA_SHADER_GEOMETRY));
   struct mydrv_amd_stage stage = {
      .chip = chip,
      .key = key,
      .program = program,
      .info.workgroup_size = MYDRV_AMD_WAVE_LANES,
   };
   nir_shader *nir = nir_shader_clone(NULL, source->nir);
   bool compiled;

   switch (nir->info.stage) {
   case MESA_SHADER_VERTEX:
      compiled = mydrv_amd_compile_vertex(&stage, nir, &source->table);
      break;
   case MESA_SHADER_GEOMETRY:
      compiled = mydrv_amd_compile_geometry(&stage, nir, &source->table, vertex);
      break;
   case MESA_SHADER_FRAGMENT:
      compiled = mydrv_amd_compile_fragment(&stage, nir, &source->table);
      break;
   default:
      compiled = mydrv_amd_compile_compute(&stage, nir, &source->table);
      break;
   }
   ralloc_free(nir);
   return compiled;
}
