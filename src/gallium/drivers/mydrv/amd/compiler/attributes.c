/* SPDX-License-Identifier: MIT */

/* The chip has no unit that fetches vertices: the vertex shader loads its own attributes. */
#include "amd/compiler/stage.h"

#include "nir_format_convert.h"

static nir_def *
element_index(nir_builder *b, uint32_t divisor)
{
   if (!divisor)
      return nir_iadd(b, nir_load_first_vertex(b), nir_load_vertex_id_zero_base(b));
   return nir_iadd(b, nir_load_base_instance(b), nir_udiv_imm(b, nir_load_instance_id(b), divisor));
}

static nir_def *
fetch(nir_builder *b, nir_def *descriptor, nir_def *index, unsigned offset, unsigned channels)
{
   nir_def *zero = nir_imm_int(b, 0);
   return nir_load_buffer_amd(b, channels, 32, descriptor, zero, zero, index, .base = offset,
                              .access = ACCESS_USES_FORMAT_AMD | ACCESS_CAN_REORDER);
}

static nir_def *
fetch_channel(nir_builder *b, nir_def *descriptor, nir_def *index,
              const struct util_format_channel_description *channel, unsigned place)
{
   const unsigned bits = channel->size;
   nir_def *raw = fetch(b, descriptor, index, place * bits / 8, bits == 64 ? 2 : 1);

   if (bits < 32)
      return raw;
   if (bits == 64)
      return nir_f2f32(b, nir_pack_64_2x32(b, raw));
   if (channel->type == UTIL_FORMAT_TYPE_FIXED)
      return nir_fmul_imm(b, nir_i2f32(b, raw), 1.0 / 0x10000);
   if (channel->type == UTIL_FORMAT_TYPE_SIGNED)
      return channel->normalized ? nir_format_snorm_to_float(b, raw, &bits) : nir_i2f32(b, raw);
   return channel->normalized ? nir_format_unorm_to_float(b, raw, &bits) : nir_u2f32(b, raw);
}

static nir_def *
assemble(nir_builder *b, nir_def *descriptor, nir_def *index, enum pipe_format format)
{
   const struct util_format_description *description = util_format_description(format);
   nir_def *one = util_format_is_pure_integer(format) ? nir_imm_int(b, 1) : nir_imm_float(b, 1);
   nir_def *channels[4];

   for (unsigned i = 0; i < 4; i++) {
      const unsigned place = description->swizzle[i];
      if (place <= PIPE_SWIZZLE_W)
         channels[i] = fetch_channel(b, descriptor, index, &description->channel[place], place);
      else
         channels[i] = place == PIPE_SWIZZLE_1 ? one : nir_imm_int(b, 0);
   }
   return nir_vec(b, channels, 4);
}

struct attributes {
   const struct mydrv_amd_stage *stage;
   nir_def *values[MYDRV_AMD_MAX_ATTRIBUTES];
};

/* Each attribute is fetched once, at the start, so that the loads overlap. */
static bool
lower_attribute(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   if (load->intrinsic != nir_intrinsic_load_input)
      return false;

   struct attributes *attributes = data;
   const struct mydrv_amd_stage *stage = attributes->stage;
   const unsigned number = MIN2(nir_intrinsic_base(load), MYDRV_AMD_MAX_ATTRIBUTES - 1);
   nir_def **value = &attributes->values[number];

   if (!*value) {
      b->cursor = nir_before_impl(b->impl);
      const struct mydrv_amd_fetch *how = &stage->build->key->vertex.fetch[number];
      nir_def *index = element_index(b, how->divisor);
      nir_def *descriptor =
         nir_load_smem_amd(b, 4, mydrv_amd_load_arg(b, stage, stage->args.vertex_buffers),
                           nir_imm_int(b, number * sizeof(uint32_t[4])));
      *value = how->assembled_format ? assemble(b, descriptor, index, how->assembled_format)
                                     : fetch(b, descriptor, index, 0, 4);
   }

   b->cursor = nir_before_instr(&load->instr);
   nir_def_replace(&load->def, nir_channels(b, *value,
                                            BITFIELD_RANGE(nir_intrinsic_component(load),
                                                           load->def.num_components)));
   return true;
}

void
mydrv_amd_lower_attributes(const struct mydrv_amd_stage *stage, nir_shader *nir)
{
   struct attributes attributes = {.stage = stage};
   nir_shader_intrinsics_pass(nir, lower_attribute, nir_metadata_control_flow, &attributes);
}
