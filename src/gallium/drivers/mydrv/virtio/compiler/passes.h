/* SPDX-License-Identifier: MIT */

/* The compiler's passes, by file. For this folder only. */
#pragma once

#include "compiler/nir/nir_builder.h"
#include "virtio/compiler/compiler.h"

/* lookups/anisotropy.c */
bool mydrv_may_be_anisotropic(const nir_shader *nir, const nir_tex_instr *tex);
void mydrv_lower_anisotropy(nir_shader *nir, const uint8_t degrees[MYDRV_MAX_STAGE_SLOTS]);

/* fragment.c */
void mydrv_lower_color_broadcast(nir_shader *nir, unsigned buffers);
void mydrv_lower_fragment(const struct mydrv_host *host, nir_shader *nir,
                          const struct mydrv_fragment_key *key);
bool mydrv_reads_missing_inputs(const struct mydrv_host *host,
                                const struct mydrv_shader_info *shader);

/* lookups/borders.c */
void mydrv_lower_borders(nir_shader *nir, const struct mydrv_border_key *key);

/* lookups/comparisons.c */
bool mydrv_host_lacks_comparison(const struct mydrv_host *host, const nir_tex_instr *tex);
nir_def *mydrv_compare_depth(nir_builder *b, unsigned slot, nir_def *reference, nir_def *depth);
void mydrv_lower_comparisons(nir_shader *nir, uint32_t slots);

/* lookups/linear.c */
void mydrv_lower_linear_filters(nir_shader *nir, uint32_t slots);

/* lookups/missing.c. The first tells whether its replacement reads struct mydrv_sampler_values. */
bool mydrv_lookup_reads_values(const struct mydrv_host *host, const nir_tex_instr *tex);
void mydrv_lower_missing_lookups(const struct mydrv_host *host, nir_shader *nir,
                                 uint32_t biased_samplers);

/* Declares the sampler, if need be. It has only one level. */
nir_def *mydrv_fetch_texel(nir_builder *b, unsigned slot, enum glsl_sampler_dim dim,
                           enum glsl_base_type type, nir_def *at);

/* sysvals.c. Block 0 must be that of the plain uniforms. */
void mydrv_declare_sysvals(nir_shader *nir, unsigned bytes);
nir_def *mydrv_load_sysval_word(nir_builder *b, unsigned offset);
#define mydrv_load_sysval(b, field) mydrv_load_sysval_word(b, offsetof(struct mydrv_sysvals, field))
nir_def *mydrv_load_lod_bias(nir_builder *b, unsigned slot);

/* images.c. The first returns false if the shader has too few images left for the aliases. */
bool mydrv_add_image_aliases(const struct mydrv_host *host, struct mydrv_shader_info *shader,
                             nir_shader *nir);
uint32_t mydrv_pack_buffer_images(nir_shader *nir);
void mydrv_find_nullable_images(struct mydrv_nullable *nullable, nir_shader *nir);
void mydrv_skip_unbound_images(nir_shader *nir, uint32_t slots);
void mydrv_widen_1d_image_stores(nir_shader *nir);

/* lower_alu.c and lower_atomics.c */
void mydrv_lower_alu(nir_shader *nir);
void mydrv_lower_atomics(nir_shader *nir);
void mydrv_hide_counter_offsets(nir_shader *nir);

/* log_writes.c. The logs take the storage buffers after all others. */
void mydrv_log_writes(nir_shader *nir, const struct mydrv_logs_key *key);

/* lower_indexing.c */
unsigned mydrv_image_array_length(nir_shader *nir, unsigned first_slot);
uint32_t mydrv_sampler_array_slots(nir_shader *nir, unsigned slot); /* of the array that has it */
void mydrv_lower_memory_indexing(nir_shader *nir);
void mydrv_lower_sampler_indexing(nir_shader *nir);
void mydrv_lower_output_indexing(nir_shader *nir);
void mydrv_lower_vertex_indexing(nir_shader *geometry);

/* lower_params.c. With `params_slot` 0, the parameters are sysvals. */
uint8_t mydrv_params_read(const nir_shader *nir);
bool mydrv_inputs_can_be_pulled(nir_shader *nir);
void mydrv_lower_params(nir_shader *nir, unsigned params_slot, const struct mydrv_params_key *key);
void mydrv_lower_instance_id(nir_shader *nir);
void mydrv_convert_attributes(nir_shader *nir, const struct mydrv_conversion_key *key);

/* lower_table.c */
void mydrv_lower_columns(nir_shader *nir, const struct mydrv_table_key *key);

/* raster_gs.c */
nir_shader *mydrv_make_raster_gs(nir_shader *previous, const struct mydrv_primitive_key *key);

/* lookups/sampling.c */
void mydrv_scan_sampling(const struct mydrv_host *host, struct mydrv_shader_info *shader,
                         nir_shader *nir);
unsigned mydrv_add_spare_sampler(const struct mydrv_host *host, nir_shader *nir);
void mydrv_lower_sampling(const struct mydrv_host *host, const struct mydrv_shader_info *shader,
                          nir_shader *nir, const struct mydrv_shader_key *key);

/* tessellation.c. The first returns false if no varying is free for the copies. */
bool mydrv_copy_built_in_outputs(nir_shader *control);
nir_shader *mydrv_make_control_shader(nir_shader *vertex, unsigned patch_vertices);

/* uniform_blocks.c. The first two return false if the shader has too few blocks left. */
bool mydrv_move_large_uniforms(const struct mydrv_host *host, struct mydrv_shader_info *shader,
                               nir_shader *nir);
bool mydrv_reserve_last_blocks(const struct mydrv_host *host, struct mydrv_shader_info *shader,
                               nir_shader *nir);
void mydrv_remove_plain_uniforms(nir_shader *nir);
void mydrv_store_last_blocks(const struct mydrv_host *host, const struct mydrv_shader_info *shader,
                             nir_shader *nir);

/* vertex_outputs.c */
void mydrv_move_clip_distances(nir_shader *nir);
void mydrv_move_point_size(nir_shader *nir);
void mydrv_drop_output(nir_shader *nir, gl_varying_slot location);
void mydrv_lower_vertex_outputs(nir_shader *nir, const struct mydrv_output_key *key);

/* The source that holds the index of the storage buffer, or -1 if `access` has none. */
static inline int
mydrv_ssbo_source(const nir_intrinsic_instr *access)
{
   const nir_intrinsic_op op = access->intrinsic;
   if (op == nir_intrinsic_load_ssbo || op == nir_intrinsic_get_ssbo_size ||
       op == nir_intrinsic_ssbo_atomic || op == nir_intrinsic_ssbo_atomic_swap)
      return 0;
   return op == nir_intrinsic_store_ssbo ? 1 : -1;
}

static inline bool
mydrv_lookup_is_filtered(const nir_tex_instr *tex)
{
   return tex->op == nir_texop_tex || tex->op == nir_texop_txb || tex->op == nir_texop_txl ||
          tex->op == nir_texop_txd;
}

/* Gives a plain lookup the derivatives of the coordinate `at`. */
static inline void
mydrv_add_gradients(nir_builder *b, nir_tex_instr *tex, nir_def *at)
{
   at = nir_trim_vector(b, at, tex->coord_components - tex->is_array);
   nir_tex_instr_add_src(tex, nir_tex_src_ddx, nir_ddx(b, at));
   nir_tex_instr_add_src(tex, nir_tex_src_ddy, nir_ddy(b, at));
   tex->op = nir_texop_txd;
}

static inline int
mydrv_io_slots(const struct glsl_type *type, bool bindless)
{
   return (int)glsl_count_attribute_slots(type, false);
}

/* For a pass that has read outputs back, or stored to them again. */
static inline void
mydrv_store_outputs_once(nir_shader *nir)
{
   nir_lower_io_to_temporaries(nir, nir_shader_get_entrypoint(nir), true, false);
   NIR_PASS(_, nir, nir_split_var_copies);
   NIR_PASS(_, nir, nir_lower_var_copies);
   NIR_PASS(_, nir, nir_lower_global_vars_to_local);
}

/* Declares a varying like `model`, for each of `vertices` unless that is 0. */
static inline nir_variable *
mydrv_declare_like(nir_shader *nir, nir_variable_mode mode, const nir_variable *model,
                   unsigned vertices)
{
   const struct glsl_type *type =
      vertices ? glsl_array_type(model->type, vertices, 0) : model->type;
   nir_variable *variable = nir_variable_create(nir, mode, type, NULL);
   variable->data = model->data;
   variable->data.mode = mode;
   return variable;
}
