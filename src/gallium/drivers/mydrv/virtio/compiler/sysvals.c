/* SPDX-License-Identifier: MIT */

/* Lets a variant read struct mydrv_sysvals, which follows the shader's plain uniforms. */
#include "virtio/compiler/passes.h"

unsigned
mydrv_sysval_bytes(const struct mydrv_shader_info *shader, const struct mydrv_shader_key *key)
{
   const uint32_t slots =
      mydrv_bordered_samplers(&key->borders) | (shader ? shader->measured_slots : 0);
   if (slots || (shader && shader->params_are_sysvals))
      return offsetof(struct mydrv_sysvals, samplers) +
             util_last_bit(slots) * sizeof(struct mydrv_sampler_values);

   const bool reads_any =
      key->output.sets_point_size || key->fragment.stipples || key->fragment.depth_location ||
      key->fragment.tests_alpha || key->biased_samplers || key->patch_vertices ||
      key->primitive.offsets_depth || key->primitive.line_location || key->primitive.line_shape;
   return reads_any ? offsetof(struct mydrv_sysvals, params) : 0;
}

nir_def *
mydrv_load_sysval_word(nir_builder *b, unsigned offset)
{
   offset += b->shader->num_uniforms * MYDRV_VECTOR_BYTES;
   return nir_load_ubo(b, 1, 32, nir_imm_int(b, 0), nir_imm_int(b, (int)offset),
                       .align_mul = MYDRV_VECTOR_BYTES, .align_offset = offset % MYDRV_VECTOR_BYTES,
                       .range_base = offset, .range = sizeof(uint32_t));
}

nir_def *
mydrv_load_lod_bias(nir_builder *b, unsigned slot)
{
   nir_def *pair = mydrv_load_sysval(b, lod_biases[slot & ~1]);
   nir_def *steps = nir_ishr_imm(b, nir_ishl_imm(b, pair, slot % 2 ? 0 : 16), 16);
   return nir_fmul_imm(b, nir_i2f32(b, steps), 1.0 / MYDRV_LOD_BIAS_STEPS);
}
