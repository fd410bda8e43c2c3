/* SPDX-License-Identifier: MIT */

/* Depth comparisons in the shader, for the lookups that the host cannot write in GLSL. */
#include "virtio/compiler/passes.h"

bool
mydrv_host_lacks_comparison(const struct mydrv_host *host, const nir_tex_instr *tex)
{
   const bool is_cube = tex->sampler_dim == GLSL_SAMPLER_DIM_CUBE;
   if (!tex->is_shadow || !(is_cube || tex->is_array) || nir_tex_instr_is_query(tex) ||
       !mydrv_host_lacks_shadow_lod(host))
      return false;

   return tex->op != nir_texop_tex || (is_cube && tex->is_array) ||
          nir_tex_instr_src_index(tex, nir_tex_src_offset) >= 0 ||
          mydrv_host_has_fault(host, PLAIN_SHADOWS_REQUIRE_LOD);
}

/* Gallium's functions are masks of "less", "equal" and "greater". */
nir_def *
mydrv_compare_depth(nir_builder *b, unsigned slot, nir_def *reference, nir_def *depth)
{
   reference = nir_fsat(b, reference);
   nir_def *relation =
      nir_bcsel(b, nir_flt(b, reference, depth), nir_imm_int(b, PIPE_FUNC_LESS),
                nir_bcsel(b, nir_feq(b, reference, depth), nir_imm_int(b, PIPE_FUNC_EQUAL),
                          nir_imm_int(b, PIPE_FUNC_GREATER)));
   nir_def *passes = nir_iand(b, relation, mydrv_load_sysval(b, samplers[slot].compare_func));
   return nir_b2f32(b, nir_ine_imm(b, passes, 0));
}

static bool
compare_after_lookup(nir_builder *b, nir_instr *instr, void *data)
{
   const uint32_t *slots = data;
   nir_tex_instr *tex = instr->type == nir_instr_type_tex ? nir_instr_as_tex(instr) : NULL;
   if (!tex || !(*slots & BITFIELD_BIT(tex->texture_index)))
      return false;

   nir_def *reference = nir_steal_tex_src(tex, nir_tex_src_comparator);
   tex->is_shadow = tex->is_new_style_shadow = false;
   if (!reference)
      return true;

   /* The view's swizzle has made some channels constants. */
   const unsigned slot = tex->texture_index, count = tex->def.num_components;
   nir_def *channels[4];
   tex->def.num_components = 4;
   b->cursor = nir_after_instr(instr);
   for (unsigned i = 0; i < count; i++) {
      nir_def *texel = nir_channel(b, &tex->def, i);
      nir_def *is_depth = nir_test_mask(b, mydrv_load_sysval(b, samplers[slot].compare_func),
                                        MYDRV_DEPTH_CHANNEL(tex->op == nir_texop_tg4 ? 0 : i));
      channels[i] = nir_bcsel(b, is_depth, mydrv_compare_depth(b, slot, reference, texel), texel);
   }
   nir_def *result = nir_vec(b, channels, count);
   nir_def_rewrite_uses_after(&tex->def, result, result->parent_instr);
   return true;
}

void
mydrv_lower_comparisons(nir_shader *nir, uint32_t slots)
{
   NIR_PASS(_, nir, nir_shader_instructions_pass, compare_after_lookup, nir_metadata_control_flow,
            &slots);
   NIR_PASS(_, nir, nir_remove_dead_derefs);

   nir_foreach_uniform_variable(variable, nir) {
      const struct glsl_type *type = glsl_without_array(variable->type);
      if (glsl_type_is_sampler(type) && (slots & BITFIELD_BIT(variable->data.binding))) {
         type = glsl_sampler_type(glsl_get_sampler_dim(type), false,
                                  glsl_sampler_type_is_array(type), GLSL_TYPE_FLOAT);
         variable->type = glsl_type_wrap_in_arrays(type, variable->type);
      }
   }
}
