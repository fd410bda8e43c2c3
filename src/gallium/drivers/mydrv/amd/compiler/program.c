/* SPDX-License-Identifier: MIT */

/* Finds a program on disk, or else has each of its stages compiled. */
#include "amd/compiler/stage.h"

#include "common/disk_cache.h"
#include "nir_serialize.h"

void
mydrv_amd_compiler_init(struct mydrv_amd_compiler *compiler, struct radeon_info *chip,
                        const struct mydrv_amd_generation *generation)
{
   const uint32_t target[] = {chip->family, chip->address32_hi, chip->num_cu};
   compiler->chip = chip;
   compiler->generation = generation;
   compiler->disk_cache = mydrv_create_disk_cache(target, sizeof(target));

   nir_shader_compiler_options *options = &compiler->for_aco;
   ac_nir_set_options(chip, false, options);
   options->io_options |= nir_io_has_intrinsics | nir_io_mediump_is_32bit;
   options->lower_uniforms_to_ubo = true;
   options->lower_to_scalar = true;
   options->max_unroll_iterations = 32;

   /* The rasterizer's copy of gl_Layer has too few bits for one that is out of range. */
   options->lower_layer_fs_input_to_sysval = false;

   /* Patches lie in memory, where any index will do. */
   options->support_indirect_outputs = BITFIELD_BIT(MESA_SHADER_TESS_CTRL);
   options->support_indirect_inputs =
      BITFIELD_BIT(MESA_SHADER_TESS_CTRL) | BITFIELD_BIT(MESA_SHADER_TESS_EVAL);

   /* ACO joins these into a multiply-add, of whichever kind is faster on the chip. */
   options->lower_ffma32 = true;
   options->fuse_ffma64 = true;

   /* ACO would test some bits with a 16-bit opcode that radeonsi has not vouched for. */
   options->has_bit_test = false;

   compiler->for_mesa = *options;
   options = &compiler->for_mesa;
   options->vertex_id_zero_based = false;
   options->lower_bitfield_extract = options->lower_bitfield_insert = false;
   options->has_bfe = options->has_bfm = options->has_bitfield_select = false;
   options->has_fmulz = options->has_find_msb_rev = options->has_pack_half_2x16_rtz = false;

   /* Mesa lowers these in GLSL. The chip's instructions would round SPIR-V's another way. */
   options->lower_pack_unorm_2x16 = options->lower_pack_snorm_2x16 = true;
}

void
mydrv_amd_compiler_finish(struct mydrv_amd_compiler *compiler)
{
   disk_cache_destroy(compiler->disk_cache);
}

static uint32_t
stages_before_rasterizer(bool has_patches, bool has_geometry)
{
   uint32_t stages = S_028B54_MAX_PRIMGRP_IN_WAVE(2);
   if (has_patches)
      stages |= S_028B54_LS_EN(V_028B54_LS_STAGE_ON) | S_028B54_HS_EN(1) | S_028B54_DYNAMIC_HS(1);
   if (!has_geometry)
      return stages | S_028B54_VS_EN(has_patches ? V_028B54_VS_STAGE_DS : V_028B54_VS_STAGE_REAL);

   return stages | S_028B54_ES_EN(has_patches ? V_028B54_ES_STAGE_DS : V_028B54_ES_STAGE_REAL) |
          S_028B54_GS_EN(1) | S_028B54_VS_EN(V_028B54_VS_STAGE_COPY_SHADER);
}

static bool
compile_stages(struct mydrv_amd_build *build)
{
   nir_shader *const *shaders = build->shaders;
   if (shaders[MESA_SHADER_FRAGMENT])
      return mydrv_amd_compile_fragment(build);
   if (shaders[MESA_SHADER_COMPUTE])
      return mydrv_amd_compile_compute(build);

   nir_shader *evaluation = shaders[MESA_SHADER_TESS_EVAL];
   nir_shader *vertices = evaluation ? evaluation : shaders[MESA_SHADER_VERTEX];
   mydrv_amd_add_register(&build->program->registers, R_028B54_VGT_SHADER_STAGES_EN,
                          stages_before_rasterizer(evaluation, shaders[MESA_SHADER_GEOMETRY]));
   if (evaluation && !mydrv_amd_compile_hull(build))
      return false;
   if (shaders[MESA_SHADER_GEOMETRY] ? !mydrv_amd_compile_geometry(build, vertices)
                                     : !mydrv_amd_compile_vertex(build, vertices))
      return false;

   build->program->grouping =
      build->compiler->generation->group(&build->program->registers, &build->groups);
   return true;
}

static bool
compile(struct mydrv_amd_build *build)
{
   for (unsigned stage = 0; stage < MYDRV_AMD_STAGES; stage++) {
      const struct mydrv_amd_source *source = build->sources[stage];
      if (!source)
         continue;

      struct blob_reader reader;
      blob_reader_init(&reader, source->nir.data, source->nir.size);
      build->shaders[stage] = nir_deserialize(NULL, &build->compiler->for_aco, &reader);
      mydrv_amd_prepare(build->shaders[stage]);
   }

   const bool compiled = compile_stages(build);
   for (unsigned stage = 0; stage < MYDRV_AMD_STAGES; stage++)
      ralloc_free(build->shaders[stage]);
   return compiled;
}

static void
name_on_disk(const struct mydrv_amd_build *build, cache_key name)
{
   struct {
      uint8_t hashes[MYDRV_AMD_STAGES][SHA1_DIGEST_LENGTH];
      union mydrv_amd_key key;
   } inputs = {.key = *build->key};

   for (unsigned stage = 0; stage < MYDRV_AMD_STAGES; stage++) {
      if (build->sources[stage])
         memcpy(inputs.hashes[stage], build->sources[stage]->hash, SHA1_DIGEST_LENGTH);
   }
   disk_cache_compute_key(build->compiler->disk_cache, &inputs, sizeof(inputs), name);
}

/* On disk, the program follows its code. */
static bool
load(struct mydrv_amd_build *build, const cache_key name)
{
   size_t size;
   void *data = disk_cache_get(build->compiler->disk_cache, name, &size);
   if (!data || size <= sizeof(*build->program)) {
      free(data);
      return false;
   }
   *build->code = (struct util_dynarray){.data = data, .size = size, .capacity = size};
   *build->program = util_dynarray_pop(build->code, struct mydrv_amd_program);
   return true;
}

static void
store(struct mydrv_amd_build *build, const cache_key name)
{
   struct mydrv_amd_program *copy = util_dynarray_grow(build->code, struct mydrv_amd_program, 1);
   if (copy) {
      *copy = *build->program;
      disk_cache_put(build->compiler->disk_cache, name, build->code->data, build->code->size, NULL);
      build->code->size -= sizeof(*copy);
   }
}

bool
mydrv_amd_compile(const struct mydrv_amd_compiler *compiler,
                  const struct mydrv_amd_source *const sources[MYDRV_AMD_STAGES],
                  const union mydrv_amd_key *key, struct mydrv_amd_program *program,
                  struct util_dynarray *code)
{
   assert(!code->size && !program->registers.count);
   struct mydrv_amd_build build = {compiler, sources, key, program, code};
   if (!compiler->disk_cache)
      return compile(&build);

   cache_key name;
   name_on_disk(&build, name);
   if (load(&build, name))
      return true;
   if (!compile(&build))
      return false;
   store(&build, name);
   return true;
}
