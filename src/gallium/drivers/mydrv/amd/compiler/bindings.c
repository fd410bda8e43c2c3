/* SPDX-License-Identifier: MIT */

/* Replaces each binding's number with its descriptor. */
#include "amd/compiler/stage.h"

struct lowering {
   const struct mydrv_amd_stage *stage;
   const struct mydrv_amd_table *table;
   struct mydrv_amd_binding_args args;
};

/* A buffer's descriptor fills the second half of the place for a texture or an image. */
static nir_def *
load_descriptor(nir_builder *b, const struct lowering *lowering, enum mydrv_amd_binding kind,
                nir_def *index, bool is_buffer)
{
   const struct mydrv_amd_table *table = lowering->table;
   const unsigned stride = mydrv_amd_descriptor_words(kind), words = is_buffer ? 4 : stride;
   if (!table->count[kind])
      return nir_imm_zero(b, words, 32);

   /* A wrong index may give any result, but a wrong descriptor can hang the GPU. */
   index = nir_umin(b, index, nir_imm_int(b, table->count[kind] - 1));
   nir_def *word =
      nir_iadd_imm(b, nir_imul_imm(b, index, stride), table->first_word[kind] + stride - words);
   return nir_load_smem_amd(b, words, mydrv_amd_load_arg(b, lowering->stage, lowering->args.table),
                            nir_imul_imm(b, word, sizeof(uint32_t)));
}

static nir_def *
take_index(nir_builder *b, nir_tex_instr *tex, nir_tex_src_type offset_type, unsigned first)
{
   nir_def *offset = nir_steal_tex_src(tex, offset_type);
   return offset ? nir_iadd_imm(b, offset, first) : nir_imm_int(b, first);
}

static bool
lower_texture(nir_builder *b, nir_tex_instr *tex, const struct lowering *lowering)
{
   nir_def *texture = take_index(b, tex, nir_tex_src_texture_offset, tex->texture_index);
   nir_def *sampler = take_index(b, tex, nir_tex_src_sampler_offset, tex->sampler_index);

   nir_tex_instr_add_src(tex, nir_tex_src_texture_handle,
                         load_descriptor(b, lowering, MYDRV_AMD_TEXTURE, texture,
                                         tex->sampler_dim == GLSL_SAMPLER_DIM_BUF));
   if (!nir_tex_instr_need_sampler(tex))
      return true;

   /* A gather picks its texels like a linear filter, whatever the sampler's filter is. */
   sampler = load_descriptor(b, lowering, MYDRV_AMD_SAMPLER, sampler, false);
   if (tex->op == nir_texop_tg4)
      sampler = nir_iand(b, sampler, nir_imm_ivec4(b, C_008F30_TRUNC_COORD, -1, -1, -1));
   nir_tex_instr_add_src(tex, nir_tex_src_sampler_handle, sampler);
   return true;
}

static nir_def *
uniform_buffer(nir_builder *b, const struct lowering *lowering, nir_src index)
{
   if (nir_src_is_const(index) && !nir_src_as_uint(index))
      return mydrv_amd_load_arg(b, lowering->stage, lowering->args.uniforms);
   return load_descriptor(b, lowering, MYDRV_AMD_UNIFORM_BUFFER, nir_iadd_imm(b, index.ssa, -1),
                          false);
}

static nir_def *
image_index(nir_builder *b, nir_deref_instr *deref)
{
   if (deref->deref_type == nir_deref_type_var)
      return nir_imm_int(b, deref->var->data.binding);

   const unsigned stride = MAX2(glsl_get_aoa_size(deref->type), 1);
   return nir_iadd(b, image_index(b, nir_deref_instr_parent(deref)),
                   nir_imul_imm(b, deref->arr.index.ssa, stride));
}

/* Like a texture, an image of one dimension is described as one row. */
static void
add_second_dimension(nir_builder *b, nir_intrinsic_instr *access)
{
   nir_intrinsic_set_image_dim(access, GLSL_SAMPLER_DIM_2D);
   if (access->intrinsic != nir_intrinsic_image_deref_size) {
      nir_def *place = access->src[1].ssa, *zero = nir_imm_int(b, 0);
      nir_src_rewrite(&access->src[1],
                      nir_vec4(b, nir_channel(b, place, 0), zero, nir_channel(b, place, 1), zero));
   } else if (access->def.num_components == 2) {
      access->num_components = access->def.num_components = 3;
      b->cursor = nir_after_instr(&access->instr);
      nir_def *width_and_layers = nir_channels(b, &access->def, 0x5);
      nir_def_rewrite_uses_after(&access->def, width_and_layers, width_and_layers->parent_instr);
   }
}

static bool
lower_binding(nir_builder *b, nir_instr *instr, void *data)
{
   const struct lowering *lowering = data;
   b->cursor = nir_before_instr(instr);
   if (instr->type == nir_instr_type_tex)
      return lower_texture(b, nir_instr_as_tex(instr), lowering);
   if (instr->type != nir_instr_type_intrinsic)
      return false;

   nir_intrinsic_instr *intrinsic = nir_instr_as_intrinsic(instr);
   nir_src *index = &intrinsic->src[intrinsic->intrinsic == nir_intrinsic_store_ssbo];
   nir_def *descriptor;

   switch (intrinsic->intrinsic) {
   case nir_intrinsic_load_ubo:
      nir_src_rewrite(index, uniform_buffer(b, lowering, *index));
      return true;
   case nir_intrinsic_load_ssbo:
   case nir_intrinsic_store_ssbo:
   case nir_intrinsic_ssbo_atomic:
   case nir_intrinsic_ssbo_atomic_swap:
      nir_src_rewrite(index,
                      load_descriptor(b, lowering, MYDRV_AMD_STORAGE_BUFFER, index->ssa, false));
      return true;
   case nir_intrinsic_get_ssbo_size:
      descriptor = load_descriptor(b, lowering, MYDRV_AMD_STORAGE_BUFFER, index->ssa, false);
      nir_def_replace(&intrinsic->def, nir_channel(b, descriptor, 2));
      return true;
   case nir_intrinsic_image_deref_load:
   case nir_intrinsic_image_deref_store:
   case nir_intrinsic_image_deref_atomic:
   case nir_intrinsic_image_deref_atomic_swap:
   case nir_intrinsic_image_deref_size:
   case nir_intrinsic_image_deref_samples:
      descriptor =
         load_descriptor(b, lowering, MYDRV_AMD_IMAGE, image_index(b, nir_src_as_deref(*index)),
                         nir_intrinsic_image_dim(intrinsic) == GLSL_SAMPLER_DIM_BUF);
      if (nir_intrinsic_image_dim(intrinsic) == GLSL_SAMPLER_DIM_1D)
         add_second_dimension(b, intrinsic);
      nir_rewrite_image_intrinsic(intrinsic, descriptor, true);
      return true;
   default:
      return false;
   }
}

/* Mesa's lowering of size queries asks for the descriptor that they already have. */
static nir_def *
lower_descriptor_query(nir_builder *b, nir_instr *instr, void *unused)
{
   if (instr->type == nir_instr_type_intrinsic &&
       nir_instr_as_intrinsic(instr)->intrinsic == nir_intrinsic_bindless_image_descriptor_amd)
      return nir_instr_as_intrinsic(instr)->src[0].ssa;
   if (instr->type == nir_instr_type_tex && nir_instr_as_tex(instr)->op == nir_texop_descriptor_amd)
      return nir_instr_as_tex(instr)->src[0].src.ssa;
   return NULL;
}

void
mydrv_amd_lower_bindings(const struct mydrv_amd_stage *stage, nir_shader *nir)
{
   const gl_shader_stage kind = nir->info.stage;
   const struct mydrv_amd_source *source = stage->build->sources[kind];
   const bool is_second = kind == MESA_SHADER_TESS_CTRL || kind == MESA_SHADER_GEOMETRY;
   if (!source)
      return; /* a generated shader has no bindings */

   struct lowering lowering = {stage, &source->table,
                               is_second ? stage->second_bindings : stage->bindings};
   nir_shader_instructions_pass(nir, lower_binding, nir_metadata_control_flow, &lowering);
   NIR_PASS_V(nir, ac_nir_lower_resinfo, mydrv_amd_stage_generation(stage)->level);
   nir_shader_lower_instructions(nir, NULL, lower_descriptor_query, NULL);
}
