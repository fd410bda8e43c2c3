/* SPDX-License-Identifier: MIT */

/* The hardware's "PS" stage. The shader interpolates its own
 * inputs, and packs its colours for the formats of the targets.
 */
#include "amd/compiler/stage.h"

#define STIPPLE_SIDE 32

/* The bits of SPI_PS_INPUT_ENA, which are also the order of the VGPRs. */
enum input {
   PERSPECTIVE_SAMPLE,
   PERSPECTIVE_CENTER,
   PERSPECTIVE_CENTROID,
   PULL_MODEL,
   LINEAR_SAMPLE,
   LINEAR_CENTER,
   LINEAR_CENTROID,
   LINE_STIPPLE,
   POSITION,
   FRONT_FACE = POSITION + 4,
   ANCILLARY,
   COVERAGE,
   PIXEL,
   INPUT_COUNT,
};

static void
add_stipple(nir_shader *nir, unsigned faces)
{
   nir_function_impl *impl = nir_shader_get_entrypoint(nir);
   nir_builder builder = nir_builder_at(nir_before_impl(impl)), *b = &builder;

   nir_def *zero = nir_imm_int(b, 0);
   nir_def *place = nir_umod_imm(b, nir_u2u32(b, nir_load_pixel_coord(b)), STIPPLE_SIDE);
   nir_def *row = nir_load_buffer_amd(b, 1, 32, nir_load_polygon_stipple_buffer_amd(b),
                                      nir_imul_imm(b, nir_channel(b, place, 1), 4), zero, zero);

   /* The leftmost pixel has the highest bit. */
   nir_def *in_gap = nir_ige(b, nir_ishl(b, row, nir_channel(b, place, 0)), zero);
   if (faces != PIPE_FACE_FRONT_AND_BACK) {
      nir_def *is_front = nir_load_front_face(b, 1);
      in_gap = nir_iand(b, in_gap, faces == PIPE_FACE_FRONT ? is_front : nir_inot(b, is_front));
   }
   nir_demote_if(b, in_gap);
   nir_metadata_preserve(impl, nir_metadata_control_flow);
}

static bool
lower_point_coordinate(nir_builder *b, nir_intrinsic_instr *load, void *unused)
{
   if (load->intrinsic != nir_intrinsic_load_point_coord_maybe_flipped)
      return false;

   b->cursor = nir_before_instr(&load->instr);
   nir_def_replace(&load->def, nir_load_interpolated_input(
                                  b, 2, 32, load->src[0].ssa, nir_imm_int(b, 0),
                                  .io_semantics = {.location = VARYING_SLOT_PNTC, .num_slots = 1}));
   return true;
}

/* NIR has no load for this, so driver_values.c supplies one that nothing else here uses. */
static nir_def *
load_alpha_test(nir_builder *b)
{
   return nir_load_user_data_amd(b);
}

static void
apply_key(const union mydrv_amd_key *key, nir_shader *nir)
{
   if (key->fragment.two_sided)
      NIR_PASS_V(nir, nir_lower_two_sided_color, true);
   if (key->fragment.stippled_faces)
      add_stipple(nir, key->fragment.stippled_faces);
   if (key->fragment.smooth_edges)
      NIR_PASS_V(nir, nir_lower_poly_line_smooth, MYDRV_AMD_SMOOTH_SAMPLES);
   if (key->fragment.smooth_points) {
      NIR_PASS_V(nir, nir_lower_point_smooth, true);
      nir_shader_intrinsics_pass(nir, lower_point_coordinate, nir_metadata_control_flow, NULL);
   }

   if (key->fragment.tests_alpha)
      mydrv_lower_alpha_test(nir, load_alpha_test);

   const ac_nir_lower_ps_early_options early = {
      .optimize_frag_coord = true,
      .frag_coord_is_center = true,
      .load_sample_positions_always_loads_current_ones = true,
      .force_center_interp_no_msaa = key->fragment.samples == 1,
      .kill_samplemask = key->fragment.samples == 1,
      .ps_iter_samples = key->fragment.invocations,
      .fbfetch_msaa = key->fragment.reads_multisampled_target,
      .fbfetch_layered = key->fragment.reads_layered_target,
      .alpha_func = COMPARE_FUNC_ALWAYS,
      .spi_shader_col_format_hint = key->fragment.export_formats,
   };
   NIR_PASS_V(nir, ac_nir_lower_ps_early, &early);
   NIR_PASS_V(nir, nir_lower_fragcoord_wtrans);
   mydrv_amd_optimize(nir);
   NIR_PASS_V(nir, nir_recompute_io_bases, nir_var_shader_in);
   nir_shader_gather_info(nir, nir_shader_get_entrypoint(nir));
}

static enum mydrv_amd_interpolation
interpolation_of(nir_intrinsic_instr *load)
{
   if (load->intrinsic == nir_intrinsic_load_input)
      return MYDRV_AMD_FLAT;

   const uint64_t colors =
      VARYING_BIT_COL0 | VARYING_BIT_COL1 | VARYING_BIT_BFC0 | VARYING_BIT_BFC1;
   const nir_intrinsic_instr *weights = nir_src_as_intrinsic(load->src[0]);
   return (colors & BITFIELD64_BIT(nir_intrinsic_io_semantics(load).location)) && weights &&
                nir_intrinsic_interp_mode(weights) == INTERP_MODE_NONE
             ? MYDRV_AMD_BY_SHADE_MODEL
             : MYDRV_AMD_SMOOTH;
}

static void
note_varying(struct mydrv_amd_program *program, nir_intrinsic_instr *load)
{
   const unsigned number = MIN2(nir_intrinsic_base(load), MYDRV_AMD_MAX_VARYINGS - 1);
   program->input_count = MAX2(program->input_count, number + 1);
   program->inputs[number].slot = nir_intrinsic_io_semantics(load).location;

   /* A value that is the same at all vertices may share its vector with one that is not. */
   program->inputs[number].interpolation =
      MAX2(program->inputs[number].interpolation, interpolation_of(load));
}

static uint32_t
weights_bit(const nir_intrinsic_instr *load, enum input perspective, enum input linear)
{
   return 1u << (nir_intrinsic_interp_mode(load) == INTERP_MODE_NOPERSPECTIVE ? linear
                                                                              : perspective);
}

static uint32_t
inputs_for(nir_intrinsic_instr *load)
{
   switch (load->intrinsic) {
   case nir_intrinsic_load_barycentric_pixel:
      return weights_bit(load, PERSPECTIVE_CENTER, LINEAR_CENTER);
   case nir_intrinsic_load_barycentric_centroid:
      return weights_bit(load, PERSPECTIVE_CENTROID, LINEAR_CENTROID);
   case nir_intrinsic_load_barycentric_sample:
      return weights_bit(load, PERSPECTIVE_SAMPLE, LINEAR_SAMPLE);
   case nir_intrinsic_load_frag_coord:
      return nir_def_components_read(&load->def) << POSITION;
   case nir_intrinsic_load_front_face:
   case nir_intrinsic_load_front_face_fsign:
      return 1u << FRONT_FACE;
   case nir_intrinsic_load_layer_id:
   case nir_intrinsic_load_sample_id:
      return 1u << ANCILLARY;
   case nir_intrinsic_load_sample_mask_in:
      return 1u << COVERAGE;
   case nir_intrinsic_load_pixel_coord:
      return 1u << PIXEL;
   default:
      return 0;
   }
}

static bool
note_input(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   struct mydrv_amd_stage *stage = data;
   if (load->intrinsic == nir_intrinsic_load_input ||
       load->intrinsic == nir_intrinsic_load_interpolated_input)
      note_varying(stage->build->program, load);
   stage->info.ps.spi_ps_input_ena |= inputs_for(load);
   return false;
}

static uint32_t
add_arguments(struct mydrv_amd_stage *stage, nir_shader *nir)
{
   struct ac_shader_args *args = &stage->args;
   struct ac_arg *const vgprs[INPUT_COUNT] = {
      &args->persp_sample,  &args->persp_center,  &args->persp_centroid,  NULL,
      &args->linear_sample, &args->linear_center, &args->linear_centroid, NULL,
      &args->frag_pos[0],   &args->frag_pos[1],   &args->frag_pos[2],     &args->frag_pos[3],
      &args->front_face,    &args->ancillary,     &args->sample_coverage, &args->pos_fixed_pt,
   };
   nir_shader_intrinsics_pass(nir, note_input, nir_metadata_all, stage);

   /* The GPU hangs with no weights at all, and W needs the perspective ones. */
   uint32_t inputs = stage->info.ps.spi_ps_input_ena;
   const unsigned usable = G_0286CC_POS_W_FLOAT_ENA(inputs) ? PULL_MODEL : LINE_STIPPLE;
   if (!(inputs & BITFIELD_MASK(usable)))
      inputs |= 1u << PERSPECTIVE_CENTER;

   mydrv_amd_add_common_sgprs(stage);
   mydrv_amd_add_sgprs(stage, 1, &args->prim_mask);
   mydrv_amd_add_sgprs(stage, 1, &args->scratch_offset);
   for (unsigned i = 0; i < INPUT_COUNT; i++)
      mydrv_amd_add_vgprs(stage, i < LINE_STIPPLE ? 2 : 1, vgprs[i]);
   ac_compact_ps_vgpr_args(args, inputs);

   stage->info.ps.spi_ps_input_ena = stage->info.ps.spi_ps_input_addr = inputs;
   stage->info.ps.num_inputs = stage->build->program->input_count;
   return inputs;
}

/* Targets without an export are left out of this register. */
static uint32_t
without_gaps(uint32_t formats)
{
   uint32_t packed = 0;
   for (unsigned shift = 0; formats; formats >>= 4) {
      packed |= (formats & 0xf) << shift;
      shift += formats & 0xf ? 4 : 0;
   }
   return packed;
}

static uint32_t
test_order(const shader_info *info)
{
   if (info->fs.early_fragment_tests) {
      return S_02880C_Z_ORDER(V_02880C_EARLY_Z_THEN_LATE_Z) | S_02880C_DEPTH_BEFORE_SHADER(1) |
             S_02880C_EXEC_ON_NOOP(info->writes_memory);
   }

   /* The stores of a hidden fragment must happen all the same. */
   if (info->writes_memory)
      return S_02880C_Z_ORDER(V_02880C_LATE_Z) | S_02880C_EXEC_ON_HIER_FAIL(1);
   return S_02880C_Z_ORDER(V_02880C_EARLY_Z_THEN_LATE_Z);
}

static void
add_output_registers(struct mydrv_amd_stage *stage, const shader_info *info)
{
   struct mydrv_amd_registers *registers = &stage->build->program->registers;
   const uint32_t colors = stage->build->key->fragment.export_formats;
   const bool depth = info->outputs_written & BITFIELD64_BIT(FRAG_RESULT_DEPTH);
   const bool stencil = info->outputs_written & BITFIELD64_BIT(FRAG_RESULT_STENCIL);
   const bool mask = info->outputs_written & BITFIELD64_BIT(FRAG_RESULT_SAMPLE_MASK);
   const uint32_t depth_format = ac_get_spi_shader_z_format(depth, stencil, mask, false);

   /* Without room for some export, the hardware would not learn of discarded fragments. */
   const bool must_export =
      info->fs.uses_discard || mydrv_amd_stage_generation(stage)->needs_pixel_export;
   mydrv_amd_add_register(registers, R_028714_SPI_SHADER_COL_FORMAT,
                          colors || depth_format || !must_export ? without_gaps(colors)
                                                                 : V_028714_SPI_SHADER_32_R);
   mydrv_amd_add_register(registers, R_028710_SPI_SHADER_Z_FORMAT, depth_format);
   mydrv_amd_add_register(registers, R_02823C_CB_SHADER_MASK, ac_get_cb_shader_mask(colors));
   mydrv_amd_add_register(registers, R_02880C_DB_SHADER_CONTROL,
                          test_order(info) | S_02880C_Z_EXPORT_ENABLE(depth) |
                             S_02880C_STENCIL_TEST_VAL_EXPORT_ENABLE(stencil) |
                             S_02880C_MASK_EXPORT_ENABLE(mask) |
                             S_02880C_KILL_ENABLE(info->fs.uses_discard));
}

bool
mydrv_amd_compile_fragment(struct mydrv_amd_build *build)
{
   struct mydrv_amd_stage hardware = {build, .info.hw_stage = AC_HW_PIXEL_SHADER},
                          *stage = &hardware;
   struct mydrv_amd_registers *registers = &build->program->registers;
   const union mydrv_amd_key *key = build->key;
   nir_shader *nir = build->shaders[MESA_SHADER_FRAGMENT];

   apply_key(key, nir);
   add_output_registers(stage, &nir->info);
   const uint32_t inputs = add_arguments(stage, nir);

   /* Given both, the hardware leaves out the centroid of a wave whose pixels are all covered. */
   const ac_nir_lower_ps_late_options late = {
      .gfx_level = build->compiler->generation->level,
      .family = build->compiler->chip->family,
      .use_aco = true,
      .bc_optimize_for_persp =
         G_0286CC_PERSP_CENTER_ENA(inputs) && G_0286CC_PERSP_CENTROID_ENA(inputs),
      .bc_optimize_for_linear =
         G_0286CC_LINEAR_CENTER_ENA(inputs) && G_0286CC_LINEAR_CENTROID_ENA(inputs),
      .uses_discard = nir->info.fs.uses_discard,
      .spi_shader_col_format = key->fragment.export_formats,
      .color_is_int8 = key->fragment.is_int8,
      .color_is_int10 = key->fragment.is_int10,
      .alpha_to_one = key->fragment.alpha_to_one,
   };
   NIR_PASS_V(nir, ac_nir_lower_ps_late, &late);

   stage->info.workgroup_size = MYDRV_AMD_WAVE_LANES;
   mydrv_amd_lower_for_aco(stage, nir);
   if (!mydrv_amd_run_aco(stage, nir, NULL, R_00B020_SPI_SHADER_PGM_LO_PS,
                          R_00B030_SPI_SHADER_USER_DATA_PS_0))
      return false;

   mydrv_amd_add_register(registers, R_0286CC_SPI_PS_INPUT_ENA, inputs);
   mydrv_amd_add_register(registers, R_0286D0_SPI_PS_INPUT_ADDR, inputs);
   mydrv_amd_add_register(registers, R_0286D8_SPI_PS_IN_CONTROL,
                          S_0286D8_NUM_INTERP(stage->build->program->input_count));
   mydrv_amd_add_register(registers, R_00B028_SPI_SHADER_PGM_RSRC1_PS,
                          mydrv_amd_resources_1(stage));
   mydrv_amd_add_register(registers, R_00B02C_SPI_SHADER_PGM_RSRC2_PS,
                          mydrv_amd_resources_2(stage, MYDRV_AMD_COMMON_SGPRS));
   return true;
}
