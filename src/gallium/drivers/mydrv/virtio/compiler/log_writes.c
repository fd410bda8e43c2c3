/* SPDX-License-Identifier: MIT */

/* Makes a shader note its writes to storage buffers; see common/write_log.h. */
#include "common/write_log.h"
#include "virtio/compiler/passes.h"

static bool
log_write(nir_builder *b, nir_intrinsic_instr *write, void *data)
{
   const struct mydrv_logs_key *key = data;
   const int source = mydrv_ssbo_source(write);
   if (source < 0 || write->intrinsic == nir_intrinsic_load_ssbo ||
       write->intrinsic == nir_intrinsic_get_ssbo_size)
      return false;

   const nir_src *block = &write->src[source]; /* the offset follows it */
   b->cursor = nir_before_instr(&write->instr);
   for (unsigned i = 0; i < key->count; i++) {
      const struct mydrv_logged_buffer *logged = &key->buffers[i];
      const bool known = nir_src_is_const(*block);
      if (known && nir_src_as_uint(*block) != logged->slot)
         continue;

      nir_if *chosen = known ? NULL : nir_push_if(b, nir_ieq_imm(b, block->ssa, logged->slot));
      nir_def *part = nir_umin(b, nir_ushr_imm(b, block[1].ssa, logged->shift),
                               nir_imm_int(b, MYDRV_LOG_ENTRIES - 1));
      nir_store_ssbo(b, nir_imm_int(b, 1),
                     nir_imm_int(b, (int)(b->shader->info.num_ssbos - key->count + i)),
                     nir_imul_imm(b, part, sizeof(uint32_t)), .align_mul = sizeof(uint32_t));
      if (chosen)
         nir_pop_if(b, chosen);
   }
   return true;
}

void
mydrv_log_writes(nir_shader *nir, const struct mydrv_logs_key *key)
{
   assert(key->count <= MYDRV_MAX_LOGS);
   nir->info.num_ssbos += key->count;
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, log_write, nir_metadata_none, (void *)key);
}
