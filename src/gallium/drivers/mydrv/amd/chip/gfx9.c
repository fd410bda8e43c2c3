/* SPDX-License-Identifier: MIT */

/* GFX9: Raven and Renoir. */
#include "amd/chip/generation.h"

#define LOW  MYDRV_AMD_LOW
#define HIGH MYDRV_AMD_HIGH

#define DATA_CACHES (S_0301F0_SH_KCACHE_ACTION_ENA(1) | S_0301F0_TCL1_ACTION_ENA(1))
#define OTHER_CACHES                                                                               \
   (S_0301F0_SH_ICACHE_ACTION_ENA(1) | S_0301F0_TC_ACTION_ENA(1) | S_0301F0_TC_WB_ACTION_ENA(1))

static void
add_fixed_registers(struct ac_pm4_state *pm4, const struct radeon_info *chip)
{
   ac_pm4_set_reg(pm4, R_028010_DB_RENDER_OVERRIDE2, 0);
   ac_pm4_set_reg(pm4, R_028424_CB_DCC_CONTROL,
                  S_028424_OVERWRITE_COMBINER_MRT_SHARING_DISABLE(1) |
                     S_028424_OVERWRITE_COMBINER_WATERMARK(4) |
                     S_028424_DISABLE_CONSTANT_ENCODE_REG(chip->has_dcc_constant_encode));
   ac_pm4_set_reg(pm4, R_028830_PA_SU_SMALL_PRIM_FILTER_CNTL,
                  S_028830_SMALL_PRIM_FILTER_ENABLE(!chip->has_small_prim_filter_sample_loc_bug));
   ac_pm4_set_reg(pm4, R_028C44_PA_SC_BINNER_CNTL_0,
                  S_028C44_BINNING_MODE(V_028C44_DISABLE_BINNING_USE_LEGACY_SC) |
                     S_028C44_DISABLE_START_OF_PRIM(1) |
                     S_028C44_FLUSH_ON_BINNING_TRANSITION(chip->family != CHIP_RAVEN));
   ac_pm4_set_reg(pm4, R_00B118_SPI_SHADER_PGM_RSRC3_VS,
                  S_00B118_CU_EN(0xffff) | S_00B118_WAVE_LIMIT(0x3f));
   ac_pm4_set_reg(pm4, R_00B21C_SPI_SHADER_PGM_RSRC3_GS,
                  S_00B21C_CU_EN(0xffff) | S_00B21C_WAVE_LIMIT(0x3f));
}

/* The rest of the row is for fast clears and compression. */
static struct mydrv_amd_color_registers
place_color(const struct ac_cb_surface *target)
{
   return (struct mydrv_amd_color_registers){
      .row_length = 15,
      .row = {LOW(target->cb_color_base), HIGH(target->cb_color_base), target->cb_color_attrib2,
              target->cb_color_view, target->cb_color_info, target->cb_color_attrib,
              target->cb_dcc_control, LOW(target->cb_color_cmask), HIGH(target->cb_color_cmask),
              LOW(target->cb_color_fmask), HIGH(target->cb_color_fmask)},
      .single_count = 1,
      .singles = {{R_0287A0_CB_MRT0_EPITCH, target->cb_mrt_epitch}},
   };
}

static void
place_depth(struct mydrv_amd_registers *registers, const struct ac_ds_surface *target)
{
   const uint64_t depth = target->db_depth_base, stencil = target->db_stencil_base;
   mydrv_amd_add_row(registers, R_028038_DB_Z_INFO, target->db_z_info, target->db_stencil_info,
                     LOW(depth), HIGH(depth), LOW(stencil), HIGH(stencil), LOW(depth), HIGH(depth),
                     LOW(stencil), HIGH(stencil));
   mydrv_amd_add_row(registers, R_028068_DB_Z_INFO2, target->u.gfx6.db_z_info2,
                     target->u.gfx6.db_stencil_info2);
}

static void
complete_texture(struct ac_texture_state *texture, bool is_one_level)
{
   /* Mesa's helper works out the rest for this generation. */
}

/* Patches are numbered right only if no workgroup spans two instances. */
static uint32_t
group(struct mydrv_amd_registers *registers, const struct mydrv_amd_groups *groups)
{
   const unsigned usual = groups->geometry_primitives ? 64 : 128;
   if (groups->geometry_primitives)
      mydrv_amd_add_register(registers, R_028A94_VGT_GS_MAX_PRIMS_PER_SUBGROUP,
                             groups->geometry_emitted);
   return S_030960_PRIMGROUP_SIZE((groups->patches ? groups->patches : usual) - 1) |
          S_030960_WD_SWITCH_ON_EOP(1) | S_030960_SWITCH_ON_EOI(groups->numbers_patches) |
          S_030960_EN_INST_OPT_BASIC(1) | S_030960_EN_INST_OPT_ADV(1);
}

const struct mydrv_amd_generation mydrv_amd_gfx9 = {
   .level = GFX9,

   .hull_address = R_00B410_SPI_SHADER_PGM_LO_LS,
   .geometry_address = R_00B210_SPI_SHADER_PGM_LO_ES,
   .geometry_user_sgprs = R_00B330_SPI_SHADER_USER_DATA_ES_0,
   .depth_info = R_028038_DB_Z_INFO,
   .level_ring_high = R_030944_VGT_TF_MEMORY_BASE_HI,
   .grouping = R_030960_IA_MULTI_VGT_PARAM,
   .grouping_index = 4,
   .primitive_type_index = 1,

   .whole_draws = S_030960_SWITCH_ON_EOP(1),

   .instance_vgpr = 1,
   .hull_instance_vgpr = 2,
   .hull_local_memory_block = S_00B42C_LDS_SIZE_GFX9(1),
   .allocates_sgprs = true,
   .needs_pixel_export = true,
   .rotates_odd_triangles = true,

   .bytes_format = MYDRV_AMD_XYZW | S_008F0C_NUM_FORMAT(V_008F0C_BUF_NUM_FORMAT_FLOAT) |
                   S_008F0C_DATA_FORMAT(V_008F0C_BUF_DATA_FORMAT_32),

   .acquire_length = 6,
   .acquire = {{MYDRV_AMD_IN_ENGINE | DATA_CACHES, MYDRV_AMD_EVERYWHERE},
               {MYDRV_AMD_IN_ENGINE | DATA_CACHES | OTHER_CACHES, MYDRV_AMD_EVERYWHERE}},

   /* Shaders see stencil and multisampled targets only after level 2 is flushed as well. */
   .release_for_shaders = EVENT_TC_ACTION_ENA | EVENT_TC_WB_ACTION_ENA,
   .dumps_counters_before_release = true, /* or it can hang */

   .add_fixed_registers = add_fixed_registers,
   .place_color = place_color,
   .place_depth = place_depth,
   .complete_texture = complete_texture,
   .group = group,
};
