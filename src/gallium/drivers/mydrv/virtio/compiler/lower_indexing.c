/* SPDX-License-Identifier: MIT */

/* Arrays of storage blocks, images, samplers and varyings, indexed by a variable. Each
 * element gets an access of its own, with a constant index.
 */
#include "virtio/compiler/passes.h"

struct choice {
   unsigned source;     /* the one that holds the index */
   unsigned first, end; /* of the values that it can have */
};

unsigned
mydrv_image_array_length(nir_shader *nir, unsigned first_slot)
{
   nir_foreach_image_variable(image, nir) {
      if (image->data.driver_location == first_slot)
         return glsl_type_get_image_count(image->type);
   }
   return 1;
}

/* If `value` is `op` of a constant, returns the constant and leaves the other operand. */
static unsigned
take_constant(nir_scalar *value, nir_op op, unsigned otherwise)
{
   for (unsigned i = 0; i < 2 && nir_scalar_is_alu(*value) && nir_scalar_alu_op(*value) == op;
        i++) {
      const nir_scalar operand = nir_scalar_chase_alu_src(*value, i);
      if (nir_scalar_is_const(operand)) {
         *value = nir_scalar_chase_alu_src(*value, !i);
         return nir_scalar_as_uint(operand);
      }
   }
   return otherwise;
}

/* Mesa clamps the index and adds the array's first block. */
static struct choice
choice_of_blocks(nir_shader *nir, const nir_intrinsic_instr *access, unsigned source)
{
   const unsigned blocks = nir->info.num_ssbos;
   nir_scalar index = nir_scalar_resolved(access->src[source].ssa, 0);
   const unsigned first = take_constant(&index, nir_op_iadd, 0);
   const unsigned last = take_constant(&index, nir_op_umin, blocks);

   if (first >= blocks || last >= blocks - first)
      return (struct choice){source, 0, blocks};
   return (struct choice){source, first, first + last + 1};
}

static struct choice
choice_of(nir_shader *nir, const nir_intrinsic_instr *access)
{
   switch (access->intrinsic) {
   case nir_intrinsic_image_load:
   case nir_intrinsic_image_store:
   case nir_intrinsic_image_atomic:
   case nir_intrinsic_image_atomic_swap:
   case nir_intrinsic_image_size:
      return (struct choice){0, 0, mydrv_image_array_length(nir, nir_intrinsic_range_base(access))};
   default:
      return mydrv_ssbo_source(access) < 0
                ? (struct choice){0}
                : choice_of_blocks(nir, access, mydrv_ssbo_source(access));
   }
}

static bool
branch_on_index(nir_builder *b, nir_intrinsic_instr *access, void *data)
{
   const struct choice choice = choice_of(b->shader, access);
   if (!choice.end || nir_src_is_const(access->src[choice.source]))
      return false;

   b->cursor = nir_before_instr(&access->instr);
   nir_def *value = nir_intrinsic_infos[access->intrinsic].has_dest
                       ? nir_imm_zero(b, access->def.num_components, access->def.bit_size)
                       : NULL;

   for (unsigned i = choice.first; i < choice.end; i++) {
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
mydrv_lower_memory_indexing(nir_shader *nir)
{
   NIR_PASS(_, nir, nir_opt_constant_folding);
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, branch_on_index, nir_metadata_none, NULL);
}

uint32_t
mydrv_sampler_array_slots(nir_shader *nir, unsigned slot)
{
   nir_foreach_uniform_variable(variable, nir) {
      const unsigned count = glsl_type_is_sampler(glsl_without_array(variable->type))
                                ? glsl_type_get_sampler_count(variable->type)
                                : 0;
      if (slot - variable->data.binding < count)
         return BITFIELD_RANGE(variable->data.binding, count);
   }
   return BITFIELD_BIT(slot);
}

/* The index is the same for all invocations, so derivatives stay defined in the branches. */
static bool
branch_on_sampler(nir_builder *b, nir_instr *instr, void *data)
{
   nir_tex_instr *tex = instr->type == nir_instr_type_tex ? nir_instr_as_tex(instr) : NULL;
   nir_def *index = tex ? nir_steal_tex_src(tex, nir_tex_src_texture_offset) : NULL;
   if (!index)
      return false;

   nir_steal_tex_src(tex, nir_tex_src_sampler_offset);
   b->cursor = nir_before_instr(instr);
   nir_def *value = nir_imm_zero(b, tex->def.num_components, tex->def.bit_size);
   const unsigned end = util_last_bit(mydrv_sampler_array_slots(b->shader, tex->texture_index));
   for (unsigned i = 0; i < end - tex->texture_index; i++) {
      nir_push_if(b, nir_ieq_imm(b, index, i));
      nir_tex_instr *copy = nir_instr_as_tex(nir_instr_clone(b->shader, instr));
      copy->sampler_index = copy->texture_index += i;
      nir_builder_instr_insert(b, &copy->instr);
      nir_pop_if(b, NULL);
      value = nir_if_phi(b, &copy->def, value);
   }
   nir_def_replace(&tex->def, value);
   return true;
}

void
mydrv_lower_sampler_indexing(nir_shader *nir)
{
   NIR_PASS(_, nir, nir_shader_instructions_pass, branch_on_sampler, nir_metadata_none, NULL);
}

/* The step of `deref` that picks a slot of a vertex's generic output by a variable, or NULL. The
 * first step stays, since a control shader has to write with gl_InvocationID.
 */
static nir_deref_instr *
chosen_slot(nir_deref_instr *deref)
{
   const nir_variable *output = nir_deref_instr_get_variable(deref);
   if (!output || output->data.mode != nir_var_shader_out ||
       output->data.location < VARYING_SLOT_VAR0 || output->data.patch)
      return NULL;

   for (nir_deref_instr *parent; (parent = nir_deref_instr_parent(deref)); deref = parent) {
      if (deref->deref_type == nir_deref_type_array && parent->deref_type != nir_deref_type_var &&
          !glsl_type_is_vector(parent->type) && !nir_src_is_const(deref->arr.index))
         return deref;
   }
   return NULL;
}

static nir_deref_instr *
with_element(nir_builder *b, nir_deref_instr *deref, const nir_deref_instr *chosen,
             unsigned element)
{
   nir_deref_instr *parent = nir_deref_instr_parent(deref);
   return deref == chosen
             ? nir_build_deref_array_imm(b, parent, element)
             : nir_build_deref_follower(b, with_element(b, parent, chosen, element), deref);
}

/* It selects, since llvmpipe 25.0 goes wrong when branches store one value to several outputs. */
static bool
visit_each_slot(nir_builder *b, nir_intrinsic_instr *access, void *data)
{
   const bool loads = access->intrinsic == nir_intrinsic_load_deref;
   if (!loads && access->intrinsic != nir_intrinsic_store_deref)
      return false;
   nir_deref_instr *deref = nir_src_as_deref(access->src[0]);
   const nir_deref_instr *chosen = chosen_slot(deref);
   if (!chosen)
      return false;

   b->cursor = nir_before_instr(&access->instr);
   nir_def *value = NULL;
   for (unsigned i = 0; i < glsl_get_length(nir_deref_instr_parent(chosen)->type); i++) {
      nir_deref_instr *element = with_element(b, deref, chosen, i);
      nir_def *is_chosen = nir_ieq_imm(b, chosen->arr.index.ssa, i),
              *old = nir_load_deref(b, element);
      if (loads)
         value = value ? nir_bcsel(b, is_chosen, old, value) : old;
      else
         nir_store_deref(b, element, nir_bcsel(b, is_chosen, access->src[1].ssa, old),
                         nir_intrinsic_write_mask(access));
   }

   if (loads)
      nir_def_rewrite_uses(&access->def, value);
   nir_instr_remove(&access->instr);
   return true;
}

void
mydrv_lower_output_indexing(nir_shader *nir)
{
   assert(nir->info.stage == MESA_SHADER_TESS_CTRL);

   /* Each round takes one dimension of an array. */
   for (bool progress = true; progress;) {
      progress = false;
      NIR_PASS(progress, nir, nir_shader_intrinsics_pass, visit_each_slot,
               nir_metadata_control_flow, NULL);
   }
   NIR_PASS(_, nir, nir_remove_dead_derefs);
}

/* Temporary arrays too: the host's compiler replaces a copy of an input with the input. */
void
mydrv_lower_vertex_indexing(nir_shader *geometry)
{
   NIR_PASS(_, geometry, nir_lower_indirect_derefs, nir_var_shader_in, UINT32_MAX);
   NIR_PASS(_, geometry, nir_lower_indirect_derefs, nir_var_function_temp,
            geometry->info.gs.vertices_in);
}
