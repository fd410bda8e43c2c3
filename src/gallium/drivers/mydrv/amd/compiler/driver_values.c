/* SPDX-License-Identifier: MIT */

/* Supplies the values that Mesa's lowerings leave to the driver. */
#include "amd/compiler/stage.h"

#include "ac_descriptors.h"

#define EXTRA(member) offsetof(struct mydrv_amd_extras, member)

static nir_def *
load_extra(nir_builder *b, const struct mydrv_amd_stage *stage, unsigned offset, unsigned words)
{
   nir_def *extras = mydrv_amd_load_arg(b, stage, stage->args.ring_offsets);
   return nir_load_smem_amd(b, words, nir_channel(b, extras, 0), nir_imm_int(b, offset));
}

/* The ring has a wave's streams one after another, and interleaves the output of 16 lanes
 * word by word. The hardware does that for the writer, given the size of one lane's output.
 */
static nir_def *
ring_for_writing(nir_builder *b, const struct mydrv_amd_stage *stage, nir_def *ring,
                 unsigned stream)
{
   const unsigned bytes_per_word = b->shader->info.gs.vertices_out * sizeof(uint32_t);
   const struct ac_buffer_state lanes = {
      .format = PIPE_FORMAT_R32_FLOAT,
      .swizzle = {PIPE_SWIZZLE_X, PIPE_SWIZZLE_Y, PIPE_SWIZZLE_Z, PIPE_SWIZZLE_W},
      .stride = stage->stream_words[stream] * bytes_per_word,
      .size = MYDRV_AMD_WAVE_LANES,
      .add_tid = true,
      .swizzle_enable = true,
      .index_stride = 1,
      .element_size = 1,
      .gfx10_oob_select = V_008F0C_OOB_SELECT_DISABLED,
   };
   uint32_t words[4];
   ac_build_buffer_descriptor(mydrv_amd_stage_generation(stage)->level, &lanes, words);

   nir_def *address = nir_pack_64_2x32(b, nir_trim_vector(b, ring, 2));
   for (unsigned earlier = 0; earlier < stream; earlier++)
      address = nir_iadd_imm(b, address,
                             (uint64_t)stage->stream_words[earlier] * bytes_per_word *
                                MYDRV_AMD_WAVE_LANES);

   return nir_ior(b, nir_pad_vector_imm_int(b, nir_unpack_64_2x32(b, address), 0, 4),
                  nir_imm_ivec4(b, 0, words[1], words[2], words[3]));
}

static nir_def *
sample_position(nir_builder *b, unsigned samples, nir_def *sample)
{
   const struct mydrv_amd_sample *pattern = mydrv_amd_sample_pattern(samples);
   uint32_t sixteenths[2] = {0};
   for (unsigned i = 0; i < MAX2(samples, 1); i++) {
      sixteenths[0] |= (pattern[i].x + 8u) << 4 * i;
      sixteenths[1] |= (pattern[i].y + 8u) << 4 * i;
   }
   nir_def *all = nir_imm_ivec2(b, sixteenths[0], sixteenths[1]);
   nir_def *own = nir_iand_imm(b, nir_ushr(b, all, nir_imul_imm(b, sample, 4)), 0xf);
   return nir_fmul_imm(b, nir_u2f32(b, own), 1.0 / 16);
}

static nir_def *
tessellation_value(nir_builder *b, nir_intrinsic_instr *load, const struct mydrv_amd_stage *stage)
{
   const struct mydrv_amd_build *build = stage->build;

   switch (load->intrinsic) {
   case nir_intrinsic_load_patch_vertices_in:
      return nir_imm_int(b, b->shader->info.stage == MESA_SHADER_TESS_EVAL
                               ? build->patch_output_vertices
                               : build->key->vertex.patch_vertices);
   case nir_intrinsic_load_lshs_vertex_stride_amd:
      return nir_imm_int(b, stage->passed_words * sizeof(uint32_t));
   case nir_intrinsic_load_tcs_num_patches_amd:
      return nir_imm_int(b, build->groups.patches);
   case nir_intrinsic_load_hs_out_patch_data_offset_amd:
      return nir_imm_int(b, build->patch_data_offset);
   case nir_intrinsic_load_tcs_primitive_mode_amd:
      return nir_imm_int(b, b->shader->info.tess._primitive_mode);
   case nir_intrinsic_load_tcs_tess_levels_to_tes_amd:
      return nir_imm_true(b); /* those that it reads, if any */
   case nir_intrinsic_load_tess_level_outer_default:
      return load_extra(b, stage, EXTRA(default_levels[0]), 4);
   case nir_intrinsic_load_tess_level_inner_default:
      return load_extra(b, stage, EXTRA(default_levels[1]), 2);
   case nir_intrinsic_load_ring_tess_offchip_amd:
      return load_extra(b, stage, EXTRA(patch_ring), 4);
   case nir_intrinsic_load_ring_tess_factors_amd:
      return load_extra(b, stage, EXTRA(level_ring), 4);
   default:
      return NULL;
   }
}

static nir_def *
lower_value(nir_builder *b, nir_instr *instr, void *data)
{
   const struct mydrv_amd_stage *stage = data;
   if (instr->type != nir_instr_type_intrinsic)
      return NULL;

   nir_intrinsic_instr *load = nir_instr_as_intrinsic(instr);
   switch (load->intrinsic) {
   case nir_intrinsic_load_base_vertex:
      return nir_iand(b, nir_load_first_vertex(b), mydrv_amd_load_arg(b, stage, stage->indexed));
   case nir_intrinsic_load_workgroup_size:
      return mydrv_amd_load_arg(b, stage, stage->workgroup_size);
   case nir_intrinsic_load_sample_mask_in:
      return mydrv_amd_load_arg(b, stage, stage->args.sample_coverage);
   case nir_intrinsic_load_sample_positions_amd:
      return sample_position(b, stage->build->key->fragment.samples, load->src[0].ssa);
   case nir_intrinsic_load_clamp_vertex_color_amd:
      return nir_imm_false(b); /* the state tracker has done it */
   case nir_intrinsic_load_poly_line_smooth_enabled:
      return nir_imm_true(b);
   case nir_intrinsic_load_esgs_vertex_stride_amd:
      return nir_imm_int(b, stage->passed_words);
   case nir_intrinsic_load_polygon_stipple_buffer_amd:
      return load_extra(b, stage, EXTRA(stipple), 4);
   case nir_intrinsic_load_fbfetch_image_desc_amd:
      return load_extra(b, stage, EXTRA(first_target), 8);
   case nir_intrinsic_load_user_data_amd:
      return nir_pad_vector(b, load_extra(b, stage, EXTRA(alpha_test), 4),
                            load->def.num_components);
   case nir_intrinsic_load_streamout_buffer_amd:
      return load_extra(b, stage, EXTRA(capture) + nir_intrinsic_base(load) * sizeof(uint32_t[4]),
                        4);
   case nir_intrinsic_load_ring_gsvs_amd: {
      nir_def *ring = load_extra(b, stage, EXTRA(vertex_ring), 4);
      return b->shader->info.stage == MESA_SHADER_GEOMETRY
                ? ring_for_writing(b, stage, ring, nir_intrinsic_stream_id(load))
                : ring;
   }
   default:
      return tessellation_value(b, load, stage);
   }
}

void
mydrv_amd_lower_driver_values(const struct mydrv_amd_stage *stage, nir_shader *nir)
{
   nir_shader_lower_instructions(nir, NULL, lower_value, (void *)stage);
}
