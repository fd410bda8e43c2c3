/* SPDX-License-Identifier: MIT */

/* Arrays of storage blocks and of images, indexed by a variable.
 *
 * OpenGL ES does not allow that, and the host's own replacement is wrong for
 * stores and atomics. So each element gets a branch, with a constant index.
 */
#include "compiler/nir/nir_builder.h"
#include "mydrv_shader.h"

struct choice {
   unsigned source, count; /* the source that holds the index, and the values that it can have */
};

static unsigned
image_array_length(nir_shader *nir, unsigned first_slot)
{
   nir_foreach_image_variable(image, nir) {
      if (image->data.driver_location == first_slot)
         return glsl_type_get_image_count(image->type);
   }
   return 1;
}

static struct choice
choice_of(nir_shader *nir, const nir_intrinsic_instr *access)
{
   switch (access->intrinsic) {
   case nir_intrinsic_store_ssbo:
      return (struct choice){1, nir->info.num_ssbos};
   case nir_intrinsic_load_ssbo:
   case nir_intrinsic_ssbo_atomic:
   case nir_intrinsic_ssbo_atomic_swap:
   case nir_intrinsic_get_ssbo_size:
      return (struct choice){0, nir->info.num_ssbos};
   case nir_intrinsic_image_load:
   case nir_intrinsic_image_store:
   case nir_intrinsic_image_atomic:
   case nir_intrinsic_image_atomic_swap:
   case nir_intrinsic_image_size:
      return (struct choice){0, image_array_length(nir, nir_intrinsic_range_base(access))};
   default:
      return (struct choice){0};
   }
}

static bool
branch_on_index(nir_builder *b, nir_intrinsic_instr *access, void *data)
{
   const struct choice choice = choice_of(b->shader, access);
   if (!choice.count || nir_src_is_const(access->src[choice.source]))
      return false;

   b->cursor = nir_before_instr(&access->instr);
   nir_def *value = nir_intrinsic_infos[access->intrinsic].has_dest
                       ? nir_imm_zero(b, access->def.num_components, access->def.bit_size)
                       : NULL;

   for (unsigned i = 0; i < choice.count; i++) {
      nir_push_if(b, nir_ieq_imm(b, access->src[choice.source].ssa, i));
      nir_intrinsic_instr *copy =
         nir_instr_as_intrinsic(nir_instr_clone(b->shader, &access->instr));
      copy->src[choice.source] = nir_src_for_ssa(nir_imm_int(b, (int)i));
      nir_builder_instr_insert(b, &copy->instr);
      nir_pop_if(b, NULL);
      if (value)
         value = nir_if_phi(b, &copy->def, value);
   }

   if (value)
      nir_def_rewrite_uses(&access->def, value);
   nir_instr_remove(&access->instr);
   return true;
}

void
mydrv_lower_indexing(nir_shader *nir)
{
   NIR_PASS(_, nir, nir_opt_constant_folding);
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, branch_on_index, nir_metadata_none, NULL);
}
