/* SPDX-License-Identifier: MIT */

/* A sampler's border, for a host that can only clamp to the edge.
 *
 * The edge's texel is right for the part of the filter that lies inside the texture. So the shader
 * weighs that part, and gives the rest to the border.
 */
#include "compiler/nir/nir_builtin_builder.h"
#include "virtio/compiler/passes.h"

static nir_def *
source(const nir_tex_instr *tex, nir_tex_src_type type)
{
   const int index = nir_tex_instr_src_index(tex, type);
   return index < 0 ? NULL : tex->src[index].src.ssa;
}

static nir_def *
weight_inside(nir_builder *b, nir_tex_instr *tex, const struct mydrv_border_key *key)
{
   const uint32_t bit = BITFIELD_BIT(tex->texture_index);
   nir_def *sizes = nir_i2f32(b, nir_get_texture_size(b, tex)), *weight = nir_imm_float(b, 1);
   nir_def *offset = source(tex, nir_tex_src_offset);

   for (unsigned i = 0; i < tex->coord_components - tex->is_array; i++) {
      if (!(key->coordinates[i] & bit))
         continue;
      nir_def *size = nir_channel(b, sizes, i);
      nir_def *at = nir_channel(b, source(tex, nir_tex_src_coord), i);
      if (tex->sampler_dim != GLSL_SAMPLER_DIM_RECT)
         at = nir_fmul(b, at, size);
      if (offset)
         at = nir_fadd(b, at, nir_i2f32(b, nir_channel(b, offset, i)));

      nir_def *inside =
         key->linear & bit
            ? nir_fsat(b, nir_fadd_imm(b, nir_fmin(b, at, nir_fsub(b, size, at)), 0.5))
            : nir_b2f32(b, nir_iand(b, nir_fge_imm(b, at, 0), nir_flt(b, at, size)));
      weight = nir_fmul(b, weight, inside);
   }
   return weight;
}

static nir_def *
load_border(nir_builder *b, nir_tex_instr *tex)
{
   const unsigned slot = tex->texture_index;
   nir_def *channels[4], *reference = source(tex, nir_tex_src_comparator);
   for (unsigned i = 0; i < tex->def.num_components; i++) {
      channels[i] = mydrv_load_sysval(b, samplers[slot].border[i]);
      if (reference && i < 3)
         channels[i] = mydrv_compare_depth(b, slot, reference, channels[i]);
   }
   return nir_vec(b, channels, tex->def.num_components);
}

static bool
add_border(nir_builder *b, nir_instr *instr, void *data)
{
   const struct mydrv_border_key *key = data;
   nir_tex_instr *tex = instr->type == nir_instr_type_tex ? nir_instr_as_tex(instr) : NULL;
   if (!tex || !(mydrv_bordered_samplers(key) & BITFIELD_BIT(tex->texture_index)) ||
       !mydrv_lookup_is_filtered(tex))
      return false;

   nir_def *weight = weight_inside(b, tex, key);
   b->cursor = nir_after_instr(instr);
   nir_def *border = load_border(b, tex);
   nir_def *texel = nir_alu_type_get_base_type(tex->dest_type) == nir_type_float
                       ? nir_fadd(b, nir_fmul(b, &tex->def, weight),
                                  nir_fmul(b, border, nir_fsub_imm(b, 1, weight)))
                       : nir_bcsel(b, nir_fgt_imm(b, weight, 0), &tex->def, border);
   nir_def_rewrite_uses_after(&tex->def, texel, texel->parent_instr);
   return true;
}

void
mydrv_lower_borders(nir_shader *nir, const struct mydrv_border_key *key)
{
   const nir_lower_tex_options unproject = {.lower_txp = ~0u};
   NIR_PASS(_, nir, nir_lower_tex, &unproject);
   NIR_PASS(_, nir, nir_shader_instructions_pass, add_border, nir_metadata_control_flow,
            (void *)key);
}
