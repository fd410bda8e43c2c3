/* SPDX-License-Identifier: MIT */

/* Lets a variant read struct mydrv_sysvals, which follows the shader's plain uniforms. */
#include "virtio/compiler/passes.h"

void
mydrv_declare_sysvals(nir_shader *nir)
{
   mydrv_remove_plain_uniforms(nir);
   mydrv_declare_uniform_block(
      nir, 0, (size_t)nir->num_uniforms * MYDRV_VECTOR_BYTES + sizeof(struct mydrv_sysvals));
}

nir_def *
mydrv_load_sysval_word(nir_builder *b, unsigned offset)
{
   offset += b->shader->num_uniforms * MYDRV_VECTOR_BYTES;
   return nir_load_ubo(b, 1, 32, nir_imm_int(b, 0), nir_imm_int(b, (int)offset),
                       .align_mul = MYDRV_VECTOR_BYTES, .align_offset = offset % MYDRV_VECTOR_BYTES,
                       .range_base = offset, .range = sizeof(uint32_t));
}
