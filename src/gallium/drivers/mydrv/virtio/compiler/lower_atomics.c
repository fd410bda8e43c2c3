/* SPDX-License-Identifier: MIT */

/* Atomic operations that the host cannot take as they are.
 *
 * Signed minima and maxima become loops where the host cannot declare their
 * memory as signed: beside unsigned ones, and among blocks that are chosen by a
 * variable. Mesa's own pass leaves shared memory out.
 */
#include "virtio/compiler/passes.h"

enum memory { NOT_ATOMIC = 0, STORAGE = 1 << 0, SHARED = 1 << 1 };

static enum memory
memory_of(const nir_intrinsic_instr *access)
{
   return access->intrinsic == nir_intrinsic_ssbo_atomic     ? STORAGE
          : access->intrinsic == nir_intrinsic_shared_atomic ? SHARED
                                                             : NOT_ATOMIC;
}

static bool
note_unsigned(nir_builder *b, nir_intrinsic_instr *atomic, void *memories)
{
   const int source = mydrv_ssbo_source(atomic);
   if (source >= 0 && !nir_src_is_const(atomic->src[source]))
      *(unsigned *)memories |= STORAGE;
   if (memory_of(atomic) && (nir_intrinsic_atomic_op(atomic) == nir_atomic_op_umin ||
                             nir_intrinsic_atomic_op(atomic) == nir_atomic_op_umax))
      *(unsigned *)memories |= memory_of(atomic);
   return false;
}

static nir_def *
swap_if_equal(nir_builder *b, nir_intrinsic_instr *atomic, nir_def *guess, nir_def *value)
{
   if (memory_of(atomic) == SHARED) {
      return nir_shared_atomic_swap(b, 32, atomic->src[0].ssa, guess, value,
                                    .base = nir_intrinsic_base(atomic),
                                    .atomic_op = nir_atomic_op_cmpxchg);
   }
   return nir_ssbo_atomic_swap(b, 32, atomic->src[0].ssa, atomic->src[1].ssa, guess, value,
                               .access = nir_intrinsic_access(atomic),
                               .atomic_op = nir_atomic_op_cmpxchg);
}

static bool
replace_signed(nir_builder *b, nir_intrinsic_instr *atomic, void *memories)
{
   if (!(memory_of(atomic) & *(unsigned *)memories))
      return false;
   const nir_atomic_op op = nir_intrinsic_atomic_op(atomic);
   if (op != nir_atomic_op_imin && op != nir_atomic_op_imax)
      return false;

   nir_def *operand = atomic->src[memory_of(atomic) == SHARED ? 1 : 2].ssa;
   nir_variable *guessed = nir_local_variable_create(b->impl, glsl_int_type(), "guessed");
   b->cursor = nir_before_instr(&atomic->instr);
   nir_store_var(b, guessed, operand, 1);

   nir_push_loop(b);
   nir_def *guess = nir_load_var(b, guessed);
   nir_def *found =
      swap_if_equal(b, atomic, guess, nir_build_alu2(b, nir_atomic_op_to_alu(op), guess, operand));
   nir_store_var(b, guessed, found, 1);
   nir_break_if(b, nir_ieq(b, found, guess));
   nir_pop_loop(b, NULL);

   nir_def_replace(&atomic->def, nir_load_var(b, guessed));
   return true;
}

void
mydrv_lower_atomics(nir_shader *nir)
{
   unsigned memories = 0;
   nir_shader_intrinsics_pass(nir, note_unsigned, nir_metadata_all, &memories);
   if (memories) {
      NIR_PASS(_, nir, nir_shader_intrinsics_pass, replace_signed, nir_metadata_none, &memories);
      NIR_PASS(_, nir, nir_lower_vars_to_ssa);
   }
}

static bool
hide_offset(nir_builder *b, nir_intrinsic_instr *access, void *unused)
{
   const char *const prefix = "atomic_counter_";
   if (strncmp(nir_intrinsic_infos[access->intrinsic].name, prefix, strlen(prefix)) != 0 ||
       nir_src_is_const(access->src[0]))
      return false;

   b->cursor = nir_before_instr(&access->instr);
   nir_src_rewrite(&access->src[0], nir_umin(b, access->src[0].ssa, nir_imm_int(b, INT32_MAX)));
   return true;
}

/* nir_to_tgsi would fold the -1 of `counters[i - 1]` into the index by which the host finds the
 * array. A umin that changes nothing prevents that.
 */
void
mydrv_hide_counter_offsets(nir_shader *nir)
{
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, hide_offset, nir_metadata_control_flow, NULL);
}
