/* SPDX-License-Identifier: MIT */

/* GFX10.3, or RDNA 2: Van Gogh, Rembrandt and Raphael.
 * It runs here as GFX9 does: with waves of 64 lanes, and the classic geometry stages.
 */
#include "amd/chip/generation.h"

#define LOW  MYDRV_AMD_LOW
#define HIGH MYDRV_AMD_HIGH

/* Both of the shaders' own caches read through a new one, level 1. */
#define DATA_CACHES (S_586_GLK_INV(1) | S_586_GLV_INV(1) | S_586_GL1_INV(1))

/* The chip itself forgets its instructions as a submission starts. */
#define OTHER_CACHES (S_586_GL2_INV(1) | S_586_GL2_WB(1) | S_586_GLM_INV(1) | S_586_GLM_WB(1))

static void
add_fixed_registers(struct ac_pm4_state *pm4, const struct radeon_info *chip)
{
   ac_pm4_set_reg(pm4, R_028010_DB_RENDER_OVERRIDE2, S_028010_CENTROID_COMPUTATION_MODE(1));
   ac_pm4_set_reg(pm4, R_02803C_DB_DEPTH_INFO, S_02803C_RESOURCE_LEVEL(1));
   ac_pm4_set_reg(pm4, R_028424_CB_DCC_CONTROL,
                  S_028424_OVERWRITE_COMBINER_WATERMARK(6) |
                     S_028424_DISABLE_CONSTANT_ENCODE_REG(chip->has_dcc_constant_encode));
   ac_pm4_set_reg(pm4, R_028708_SPI_SHADER_IDX_FORMAT,
                  S_028708_IDX0_EXPORT_FORMAT(V_028708_SPI_SHADER_1COMP));
   ac_pm4_set_reg(pm4, R_028838_PA_CL_NGG_CNTL, S_028838_VERTEX_REUSE_DEPTH(30));

   /* Every pixel is shaded, and every sample if the state says so. */
   ac_pm4_set_reg(pm4, R_028064_DB_VRS_OVERRIDE_CNTL, 0);
   ac_pm4_set_reg(pm4, R_028848_PA_CL_VRS_CNTL,
                  S_028848_VERTEX_RATE_COMBINER_MODE(V_028848_SC_VRS_COMB_MODE_OVERRIDE) |
                     S_028848_SAMPLE_ITER_COMBINER_MODE(V_028848_SC_VRS_COMB_MODE_OVERRIDE));

   /* Even with binning off it wants a size. 128 by 64 pixels suits any format. */
   ac_pm4_set_reg(pm4, R_028C44_PA_SC_BINNER_CNTL_0,
                  S_028C44_BINNING_MODE(V_028C44_DISABLE_BINNING_USE_NEW_SC) |
                     S_028C44_BIN_SIZE_X_EXTEND(2) | S_028C44_BIN_SIZE_Y_EXTEND(1) |
                     S_028C44_DISABLE_START_OF_PRIM(1) | S_028C44_FPOVS_PER_BATCH(63) |
                     S_028C44_OPTIMAL_BIN_SELECTION(1) | S_028C44_FLUSH_ON_BINNING_TRANSITION(1));

   /* With an index, the kernel's own choice of compute units applies too. */
   ac_pm4_set_reg_idx3(pm4, R_00B118_SPI_SHADER_PGM_RSRC3_VS,
                       S_00B118_CU_EN(0xffff) | S_00B118_WAVE_LIMIT(0x3f));
   ac_pm4_set_reg_idx3(pm4, R_00B21C_SPI_SHADER_PGM_RSRC3_GS,
                       S_00B21C_CU_EN(0xffff) | S_00B21C_WAVE_LIMIT(0x3f));
   ac_pm4_set_reg_idx3(pm4, R_00B204_SPI_SHADER_PGM_RSRC4_GS, S_00B204_CU_EN_GFX10(0xffff));
   ac_pm4_set_reg(pm4, R_00B8A0_COMPUTE_PGM_RSRC3, 0);
   ac_pm4_set_reg(pm4, R_030980_GE_PC_ALLOC, 0);
}

static struct mydrv_amd_color_registers
place_color(const struct ac_cb_surface *target)
{
   return (struct mydrv_amd_color_registers){
      .row_length = 14,
      .row = {LOW(target->cb_color_base), 0, 0, target->cb_color_view, target->cb_color_info,
              target->cb_color_attrib, target->cb_dcc_control, LOW(target->cb_color_cmask), 0,
              LOW(target->cb_color_fmask)},
      .single_count = 5,
      .singles = {{R_028E40_CB_COLOR0_BASE_EXT, HIGH(target->cb_color_base)},
                  {R_028E60_CB_COLOR0_CMASK_BASE_EXT, HIGH(target->cb_color_cmask)},
                  {R_028E80_CB_COLOR0_FMASK_BASE_EXT, HIGH(target->cb_color_fmask)},
                  {R_028EC0_CB_COLOR0_ATTRIB2, target->cb_color_attrib2},
                  {R_028EE0_CB_COLOR0_ATTRIB3, target->cb_color_attrib3}},
   };
}

static void
place_depth(struct mydrv_amd_registers *registers, const struct ac_ds_surface *target)
{
   const uint64_t depth = target->db_depth_base, stencil = target->db_stencil_base;
   mydrv_amd_add_row(registers, R_028040_DB_Z_INFO, target->db_z_info, target->db_stencil_info,
                     LOW(depth), LOW(stencil), LOW(depth), LOW(stencil));
   mydrv_amd_add_row(registers, R_028068_DB_Z_READ_BASE_HI, HIGH(depth), HIGH(stencil), HIGH(depth),
                     HIGH(stencil));
}

/* One field is a volume's last slice, or else the view's last layer. */
static void
complete_texture(struct ac_texture_state *texture, bool is_one_level)
{
   const bool is_volume = texture->type == V_008F1C_SQ_RSRC_IMG_3D;
   texture->gfx10.uav3d = is_volume && is_one_level;
   texture->depth = is_volume && !is_one_level ? texture->depth - 1 : texture->last_layer;
}

static uint32_t
group(struct mydrv_amd_registers *registers, const struct mydrv_amd_groups *groups)
{
   const bool has_geometry = groups->geometry_primitives;

   /* It can hang if it reuses vertices between those two stages. */
   mydrv_amd_add_register(registers, R_028AB4_VGT_REUSE_OFF, groups->patches && has_geometry);

   /* Tessellated vertices are grouped by the geometry shader's register, even without one. */
   if (groups->patches && !has_geometry)
      mydrv_amd_add_register(registers, R_028A44_VGT_GS_ONCHIP_CNTL,
                             S_028A44_ES_VERTS_PER_SUBGRP(250) | S_028A44_GS_PRIMS_PER_SUBGRP(126) |
                                S_028A44_GS_INST_PRIMS_IN_SUBGRP(126));
   if (groups->patches)
      return S_03096C_PRIM_GRP_SIZE_GFX10(groups->patches) |
             S_03096C_BREAK_WAVE_AT_EOI(groups->numbers_patches);
   return S_03096C_PRIM_GRP_SIZE_GFX10(has_geometry ? groups->geometry_primitives : 128) |
          S_03096C_VERT_GRP_SIZE(groups->geometry_vertices);
}

const struct mydrv_amd_generation mydrv_amd_gfx10 = {
   .level = GFX10_3,

   .hull_address = R_00B520_SPI_SHADER_PGM_LO_LS,
   .geometry_address = R_00B320_SPI_SHADER_PGM_LO_ES,
   .geometry_user_sgprs = R_00B230_SPI_SHADER_USER_DATA_GS_0,
   .depth_info = R_028040_DB_Z_INFO,
   .level_ring_high = R_030984_VGT_TF_MEMORY_BASE_HI,
   .grouping = R_03096C_GE_CNTL,

   /* ACO counts on loads returning in order. */
   .resources_1 = {[AC_HW_HULL_SHADER] = S_00B428_MEM_ORDERED(1),
                   [AC_HW_LEGACY_GEOMETRY_SHADER] = S_00B228_MEM_ORDERED(1),
                   [AC_HW_VERTEX_SHADER] = S_00B128_MEM_ORDERED(1),
                   [AC_HW_PIXEL_SHADER] = S_00B028_MEM_ORDERED(1),
                   [AC_HW_COMPUTE_SHADER] = S_00B848_MEM_ORDERED(1)},
   .vertex_outputs = S_02881C_BYPASS_VTX_RATE_COMBINER(1) | S_02881C_BYPASS_PRIM_RATE_COMBINER(1),
   .no_varyings = S_0286C4_NO_PC_EXPORT(1),
   .polygon_mode = S_028814_KEEP_TOGETHER_ENABLE(1),
   .sample_counting = S_028004_DISABLE_CONSERVATIVE_ZPASS_COUNTS(1),
   .multisampling = S_028BE0_COVERED_CENTROID_IS_CENTER(1),

   .instance_vgpr = 3,
   .hull_instance_vgpr = 3,
   .hull_local_memory_block = S_00B42C_LDS_SIZE_GFX10(1),
   .attribute_alignment = PIPE_VERTEX_INPUT_ALIGNMENT_4BYTE,
   .distances_use_side_bus = true,

   .bytes_format = MYDRV_AMD_XYZW | S_008F0C_FORMAT_GFX10(V_008F0C_GFX10_FORMAT_32_FLOAT) |
                   S_008F0C_OOB_SELECT(V_008F0C_OOB_SELECT_RAW) | S_008F0C_RESOURCE_LEVEL(1),

   .acquire_length = 7,
   .acquire = {{MYDRV_AMD_IN_ENGINE, MYDRV_AMD_EVERYWHERE, DATA_CACHES},
               {MYDRV_AMD_IN_ENGINE, MYDRV_AMD_EVERYWHERE, DATA_CACHES | OTHER_CACHES}},

   .add_fixed_registers = add_fixed_registers,
   .place_color = place_color,
   .place_depth = place_depth,
   .complete_texture = complete_texture,
   .group = group,
};
