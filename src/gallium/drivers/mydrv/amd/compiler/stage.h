/* SPDX-License-Identifier: MIT */

/* What the compiler's files share: a program, and each of the hardware's stages in it. */
#pragma once

#include "ac_binary.h"
#include "ac_nir.h"
#include "aco_shader_info.h"
#include "amd/compiler/compiler.h"
#include "nir_builder.h"

/* Where one OpenGL shader finds its bindings. */
struct mydrv_amd_binding_args {
   struct ac_arg uniforms, table;
};

struct mydrv_amd_build {
   const struct mydrv_amd_compiler *compiler;
   const struct mydrv_amd_source *const *sources;
   const union mydrv_amd_key *key;
   struct mydrv_amd_program *program;
   struct util_dynarray *code;

   nir_shader *shaders[MYDRV_AMD_STAGES];

   /* How the control shader has laid out its outputs. */
   unsigned patch_output_vertices, patch_data_offset;
   struct mydrv_amd_groups groups;
};

struct mydrv_amd_stage {
   struct mydrv_amd_build *build;

   struct ac_shader_args args; /* in the order in which the hardware loads registers */
   struct mydrv_amd_binding_args bindings, second_bindings;
   struct ac_arg indexed, workgroup_size;
   unsigned passed_words;                          /* of a vertex, from first shader to second */
   unsigned stream_words[PIPE_MAX_VERTEX_STREAMS]; /* of a vertex that a geometry shader emits */

   struct aco_shader_info info;
   struct ac_shader_config config; /* from ACO */
};

static inline void
mydrv_amd_stage_register(struct mydrv_amd_stage *stage, uint32_t offset, uint32_t value)
{
   mydrv_amd_add_register(&stage->build->program->registers, offset, value);
}

static inline const struct mydrv_amd_generation *
mydrv_amd_stage_generation(const struct mydrv_amd_stage *stage)
{
   return stage->build->compiler->generation;
}

static inline bool
mydrv_amd_reads(const nir_shader *nir, gl_system_value value)
{
   return nir && BITSET_TEST(nir->info.system_values_read, value);
}

static inline void
mydrv_amd_add_sgprs(struct mydrv_amd_stage *stage, unsigned count, struct ac_arg *arg)
{
   ac_add_arg(&stage->args, AC_ARG_SGPR, count, AC_ARG_INT, arg);
}

static inline void
mydrv_amd_add_vgprs(struct mydrv_amd_stage *stage, unsigned count, struct ac_arg *arg)
{
   ac_add_arg(&stage->args, AC_ARG_VGPR, count, AC_ARG_INT, arg);
}

static inline nir_def *
mydrv_amd_load_arg(nir_builder *b, const struct mydrv_amd_stage *stage, struct ac_arg arg)
{
   return ac_nir_load_arg(b, &stage->args, arg);
}

/* The lowerings that no key changes (prepare.c) */
void mydrv_amd_lower_io(nir_shader *nir);
void mydrv_amd_prepare(nir_shader *nir);
void mydrv_amd_optimize(nir_shader *nir);

/* Declares the first MYDRV_AMD_COMMON_SGPRS user SGPRs. */
void mydrv_amd_add_common_sgprs(struct mydrv_amd_stage *stage);

/* Leaves only what ACO takes. The stage's arguments must be complete. */
void mydrv_amd_lower_for_aco(struct mydrv_amd_stage *stage, nir_shader *nir);
void mydrv_amd_lower_bindings(const struct mydrv_amd_stage *stage, nir_shader *nir);
void mydrv_amd_lower_driver_values(const struct mydrv_amd_stage *stage, nir_shader *nir);
void mydrv_amd_lower_attributes(const struct mydrv_amd_stage *stage, nir_shader *nir);

/* Adds an entry to the program, and fills in the stage's `config`. `second` may be NULL. */
bool mydrv_amd_run_aco(struct mydrv_amd_stage *stage, nir_shader *first, nir_shader *second,
                       uint32_t address_register, uint32_t user_sgprs);

/* The fields that the two resource registers of all stages have in common. */
uint32_t mydrv_amd_resources_1(const struct mydrv_amd_stage *stage);
uint32_t mydrv_amd_resources_2(const struct mydrv_amd_stage *stage, unsigned user_sgprs);

/* One for each of the hardware's stages. "GS" brings its own "VS". */
bool mydrv_amd_compile_hull(struct mydrv_amd_build *build);
bool mydrv_amd_compile_geometry(struct mydrv_amd_build *build, nir_shader *first);
bool mydrv_amd_compile_vertex(struct mydrv_amd_build *build, nir_shader *nir);
bool mydrv_amd_compile_fragment(struct mydrv_amd_build *build);
bool mydrv_amd_compile_compute(struct mydrv_amd_build *build);

/* For a vertex or evaluation shader, in whichever stage it runs (vertex.c) */
void mydrv_amd_add_vertex_sgprs(struct mydrv_amd_stage *stage);
void mydrv_amd_add_second_sgprs(struct mydrv_amd_stage *stage);

/* Declares its VGPRs and lowers its inputs. Returns the number of the last that it needs. */
unsigned mydrv_amd_add_vertex_inputs(struct mydrv_amd_stage *stage, nir_shader *nir);

/* For every kind of "VS". */
void mydrv_amd_plan_exports(struct mydrv_amd_build *build, nir_shader *nir);
bool mydrv_amd_finish_exporter(struct mydrv_amd_stage *stage, nir_shader *nir,
                               const nir_shader *captured, unsigned last_vgpr);
