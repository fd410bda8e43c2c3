/* SPDX-License-Identifier: MIT */

/* A vertex shader's inputs: draw parameters from where draw/params.c puts them, and attributes
 * that it fetches or converts itself.
 */
#include "compiler/nir/nir_format_convert.h"
#include "virtio/compiler/passes.h"

#define ENTRY_WORD(field) (offsetof(struct mydrv_params_entry, field) / sizeof(uint32_t))

struct lowering {
   const struct mydrv_params_key *key;
   unsigned params_slot;
   unsigned first_pulled_buffer;
};

uint8_t
mydrv_params_read(const nir_shader *nir)
{
   const BITSET_WORD *read = nir->info.system_values_read;
   return (BITSET_TEST(read, SYSTEM_VALUE_DRAW_ID) ? MYDRV_PARAM_DRAW_ID : 0) |
          (BITSET_TEST(read, SYSTEM_VALUE_BASE_VERTEX) ? MYDRV_PARAM_BASE_VERTEX : 0) |
          (BITSET_TEST(read, SYSTEM_VALUE_BASE_INSTANCE) ? MYDRV_PARAM_BASE_INSTANCE : 0);
}

bool
mydrv_inputs_can_be_pulled(nir_shader *nir)
{
   nir_foreach_shader_in_variable(input, nir) {
      if (glsl_type_contains_64bit(input->type))
         return false;
   }
   return true;
}

static nir_def *
load_entry(nir_builder *b, const struct lowering *lowering)
{
   const struct mydrv_params_key *key = lowering->key;
   if (key->from_table) {
      return nir_load_input(b, 4, 32, nir_imm_int(b, 0), .base = key->table_element,
                            .dest_type = nir_type_uint32, .io_semantics.num_slots = 1);
   }
   if (!lowering->params_slot) {
      return nir_vec3(b, mydrv_load_sysval(b, params.draw_id),
                      mydrv_load_sysval(b, params.base_vertex),
                      mydrv_load_sysval(b, params.base_instance));
   }
   return nir_load_ubo(b, 4, 32, nir_imm_int(b, (int)lowering->params_slot), nir_imm_int(b, 0),
                       .align_mul = 16, .range = sizeof(struct mydrv_params_entry));
}

static nir_def *
pull_attribute(nir_builder *b, const struct lowering *lowering, unsigned index)
{
   const struct mydrv_pulled_attribute *attribute = &lowering->key->pulled[index];
   nir_def *base_instance = nir_channel(b, load_entry(b, lowering), ENTRY_WORD(base_instance));
   nir_def *row =
      nir_iadd(b, base_instance, nir_udiv_imm(b, nir_load_instance_id(b), attribute->divisor));
   nir_def *offset = nir_iadd_imm(b, nir_imul_imm(b, row, attribute->stride), attribute->offset);

   const unsigned words = DIV_ROUND_UP(util_format_get_blocksize(attribute->format), 4);
   nir_def *buffer = nir_imm_int(b, (int)(lowering->first_pulled_buffer + index));
   nir_def *packed = nir_load_ssbo(b, words, 32, buffer, offset, .align_mul = 4,
                                   .access = ACCESS_NON_WRITEABLE | ACCESS_CAN_REORDER);
   return nir_format_unpack_rgba(b, packed, attribute->format);
}

static nir_def *
replace_input(nir_builder *b, nir_intrinsic_instr *load, const struct lowering *lowering)
{
   const unsigned element = nir_intrinsic_base(load) + nir_src_as_uint(load->src[0]);
   for (unsigned i = 0; i < lowering->key->pulled_count; i++) {
      if (lowering->key->pulled[i].element == element) {
         return nir_channels(b, pull_attribute(b, lowering, i),
                             BITFIELD_RANGE(nir_intrinsic_component(load), load->num_components));
      }
   }
   return NULL;
}

static bool
lower_intrinsic(nir_builder *b, nir_intrinsic_instr *intrinsic, void *data)
{
   const struct lowering *lowering = data;
   nir_def *value = NULL;

   b->cursor = nir_before_instr(&intrinsic->instr);
   switch (intrinsic->intrinsic) {
   case nir_intrinsic_load_draw_id:
      value = nir_channel(b, load_entry(b, lowering), ENTRY_WORD(draw_id));
      break;
   case nir_intrinsic_load_base_vertex:
      value = nir_channel(b, load_entry(b, lowering), ENTRY_WORD(base_vertex));
      break;
   case nir_intrinsic_load_base_instance:
      value = nir_channel(b, load_entry(b, lowering), ENTRY_WORD(base_instance));
      break;
   case nir_intrinsic_load_input:
      value = replace_input(b, intrinsic, lowering);
      break;
   default:
      break;
   }

   if (value)
      nir_def_replace(&intrinsic->def, value);
   return value;
}

static void
lower_inputs(nir_shader *nir)
{
   NIR_PASS(_, nir, nir_lower_indirect_derefs, nir_var_shader_in, UINT32_MAX);
   NIR_PASS(_, nir, nir_lower_io, nir_var_shader_in, mydrv_io_slots, 0);
   NIR_PASS(_, nir, nir_opt_constant_folding);
}

void
mydrv_lower_params(nir_shader *nir, unsigned params_slot, const struct mydrv_params_key *key)
{
   assert(key->pulled_count <= MYDRV_MAX_PULLED && (key->from_table || !key->pulled_count));
   struct lowering lowering = {key, params_slot, nir->info.num_ssbos};
   assert(nir->info.first_ubo_is_default_ubo);

   if (key->pulled_count) {
      lower_inputs(nir);
      nir->info.num_ssbos += key->pulled_count;
   }
   if (!key->from_table && params_slot)
      mydrv_declare_uniform_block(nir, params_slot, sizeof(struct mydrv_params_entry));

   NIR_PASS(_, nir, nir_shader_intrinsics_pass, lower_intrinsic, nir_metadata_control_flow,
            &lowering);

   /* TGSI declares whatever is marked as read. */
   BITSET_CLEAR(nir->info.system_values_read, SYSTEM_VALUE_DRAW_ID);
   BITSET_CLEAR(nir->info.system_values_read, SYSTEM_VALUE_BASE_VERTEX);
   BITSET_CLEAR(nir->info.system_values_read, SYSTEM_VALUE_BASE_INSTANCE);
   if (key->pulled_count)
      BITSET_SET(nir->info.system_values_read, SYSTEM_VALUE_INSTANCE_ID);
}

static bool
fetch_instance_id(nir_builder *b, nir_intrinsic_instr *load, void *unused)
{
   if (load->intrinsic != nir_intrinsic_load_instance_id)
      return false;

   b->cursor = nir_before_instr(&load->instr);
   nir_def *number = nir_load_input(b, 1, 32, nir_imm_int(b, 0), .base = b->shader->num_inputs,
                                    .dest_type = nir_type_float32, .io_semantics.num_slots = 1);
   nir_def_replace(&load->def, nir_f2u32(b, number));
   return true;
}

/* Reads gl_InstanceID from the attribute that state/vertex_input.c puts after the shader's own. */
void
mydrv_lower_instance_id(nir_shader *nir)
{
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, fetch_instance_id, nir_metadata_control_flow, NULL);
   BITSET_CLEAR(nir->info.system_values_read, SYSTEM_VALUE_INSTANCE_ID);
}

static bool
convert_input(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   const struct mydrv_conversion_key *key = data;
   if (load->intrinsic != nir_intrinsic_load_input)
      return false;
   const uint32_t bit = BITFIELD_BIT(nir_intrinsic_base(load) + nir_src_as_uint(load->src[0]));
   if (!(mydrv_changed_attributes(key) & bit))
      return false;

   b->cursor = nir_after_instr(&load->instr);
   const unsigned alpha = 3 - nir_intrinsic_component(load);
   nir_def *value = &load->def;
   if ((key->reinterpreted & ~key->has_alpha & bit) && alpha < load->num_components)
      value = nir_vector_insert_imm(b, value, nir_imm_int(b, 1), alpha);
   if (key->scaled & bit)
      value = nir_f2i32(b, value);
   if (key->converted & bit)
      value = key->is_signed & bit ? nir_i2f32(b, value) : nir_u2f32(b, value);
   if ((key->normalized | key->fixed_point) & bit) {
      const float step = key->fixed_point & bit ? 0x1p-16f
                         : key->is_signed & bit ? 0x1p-31f
                                                : 0x1p-32f;
      nir_def *steps = nir_imm_vec4(b, step, step, step, key->has_alpha & bit ? step : 1);
      value = nir_fmul(
         b, value,
         nir_channels(b, steps,
                      BITFIELD_RANGE(nir_intrinsic_component(load), load->num_components)));
   }
   if (value != &load->def)
      nir_def_rewrite_uses_after(&load->def, value, value->parent_instr);
   return true;
}

void
mydrv_convert_attributes(nir_shader *nir, const struct mydrv_conversion_key *key)
{
   lower_inputs(nir);
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, convert_input, nir_metadata_control_flow,
            (void *)key);
}
