/* SPDX-License-Identifier: MIT */

/* Keeps a shader as Mesa gave it. This is all that a shader costs whose programs are on disk. */
#include "amd/compiler/stage.h"

#include "mydrv/bits.h"
#include "nir_serialize.h"
#include "nir_xfb_info.h"

static void
lay_out_table(struct mydrv_amd_table *table, const shader_info *info)
{
   const unsigned textures = BITSET_LAST_BIT(info->textures_used);

   table->count[MYDRV_AMD_UNIFORM_BUFFER] = CLAMP(info->num_ubos, 1, MYDRV_AMD_MAX_UNIFORMS) - 1;
   table->count[MYDRV_AMD_STORAGE_BUFFER] = MIN2(info->num_ssbos, MYDRV_AMD_MAX_STORAGE);
   table->count[MYDRV_AMD_TEXTURE] = MIN2(textures, MYDRV_AMD_MAX_TEXTURES);
   table->count[MYDRV_AMD_SAMPLER] = table->count[MYDRV_AMD_TEXTURE];
   table->count[MYDRV_AMD_IMAGE] =
      MIN2(MAX2(info->num_images, BITSET_LAST_BIT(info->images_used)), MYDRV_AMD_MAX_IMAGES);

   for (unsigned kind = 0; kind < MYDRV_AMD_BINDING_KINDS; kind++) {
      table->first_word[kind] = table->words;
      table->words += table->count[kind] * mydrv_amd_descriptor_words(kind);
   }
}

static void
note_fragment_output(struct mydrv_amd_source *source, nir_io_semantics output)
{
   if (output.location == FRAG_RESULT_COLOR)
      source->colors_written = UINT8_MAX;
   else if (output.location >= FRAG_RESULT_DATA0)
      source->colors_written |=
         BITFIELD_BIT(output.location - FRAG_RESULT_DATA0 + output.dual_source_blend_index);
   source->depends_on_samples |= output.location == FRAG_RESULT_SAMPLE_MASK;
}

static bool
note_intrinsic(nir_builder *b, nir_intrinsic_instr *intrinsic, void *data)
{
   struct mydrv_amd_source *source = data;

   switch (intrinsic->intrinsic) {
   case nir_intrinsic_load_input:
      if (source->stage == MESA_SHADER_VERTEX)
         source->attribute_count = CLAMP(nir_intrinsic_base(intrinsic) + 1, source->attribute_count,
                                         MYDRV_AMD_MAX_ATTRIBUTES);
      break;
   case nir_intrinsic_store_output:
      if (source->stage == MESA_SHADER_FRAGMENT)
         note_fragment_output(source, nir_intrinsic_io_semantics(intrinsic));
      break;
   case nir_intrinsic_load_output:
      source->reads_target = source->stage == MESA_SHADER_FRAGMENT;
      FALLTHROUGH;
   case nir_intrinsic_load_barycentric_at_sample:
   case nir_intrinsic_load_sample_mask_in:
   case nir_intrinsic_load_sample_pos:
      source->depends_on_samples = true;
      break;
   default:
      break;
   }
   return false;
}

static enum mesa_prim
output_mode(const shader_info *info)
{
   if (info->stage == MESA_SHADER_GEOMETRY)
      return info->gs.output_primitive;
   if (info->stage != MESA_SHADER_TESS_EVAL || info->tess.point_mode)
      return MESA_PRIM_POINTS;
   return info->tess._primitive_mode == TESS_PRIMITIVE_ISOLINES ? MESA_PRIM_LINES
                                                                : MESA_PRIM_TRIANGLES;
}

bool
mydrv_amd_source_init(struct mydrv_amd_source *source, nir_shader *nir)
{
   *source = (struct mydrv_amd_source){
      .stage = nir->info.stage,
      .output_mode = output_mode(&nir->info),
      .captures = nir->xfb_info,
   };
   lay_out_table(&source->table, &nir->info);
   mydrv_foreach_bit(i, source->captures ? nir->xfb_info->buffers_written : 0) {
      source->capture_strides[i] = nir->xfb_info->buffers[i].stride / sizeof(uint32_t);
      source->capture_streams[i] = nir->xfb_info->buffer_to_stream[i];
   }

   /* gl_VertexID becomes a sum only with the options for ACO. */
   nir->options = &container_of(nir->options, struct mydrv_amd_compiler, for_mesa)->for_aco;
   mydrv_amd_lower_io(nir);
   nir_shader_gather_info(nir, nir_shader_get_entrypoint(nir));
   nir_shader_intrinsics_pass(nir, note_intrinsic, nir_metadata_all, source);
   source->reads_base_vertex = mydrv_amd_reads(nir, SYSTEM_VALUE_BASE_VERTEX);
   source->reads_draw_id = mydrv_amd_reads(nir, SYSTEM_VALUE_DRAW_ID);
   source->reads_primitive_id = nir->info.inputs_read & VARYING_BIT_PRIMITIVE_ID;
   source->reads_colors = nir->info.inputs_read & (VARYING_BIT_COL0 | VARYING_BIT_COL1);

   blob_init(&source->nir);
   nir_serialize(&source->nir, nir, true);
   _mesa_sha1_compute(source->nir.data, source->nir.size, source->hash);
   ralloc_free(nir);
   return !source->nir.out_of_memory;
}
