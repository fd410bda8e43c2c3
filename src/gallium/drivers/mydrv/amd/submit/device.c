/* SPDX-License-Identifier: MIT */

/* Opens the GPU, and builds the packets that start every batch. */
#include "amd/submit/submit.h"

#include "ac_cmdbuf.h"
#include "ac_surface.h"

#define PREAMBLE_WORDS 320

/* What mydrv never changes. Binning, the render back ends' fast paths and
 * compression only save bandwidth, and stay off.
 */
static void
add_fixed_registers(struct ac_pm4_state *pm4, const struct radeon_info *chip)
{
   ac_pm4_set_reg(pm4, R_028000_DB_RENDER_CONTROL, 0);
   ac_pm4_set_reg(pm4, R_028234_PA_SU_HARDWARE_SCREEN_OFFSET, 0);
   for (unsigned offset = R_028754_SX_PS_DOWNCONVERT; offset <= R_02877C_SX_MRT7_BLEND_OPT;
        offset += 4)
      ac_pm4_set_reg(pm4, offset, 0);
   ac_pm4_set_reg(pm4, R_028818_PA_CL_VTE_CNTL,
                  S_028818_VPORT_X_SCALE_ENA(1) | S_028818_VPORT_X_OFFSET_ENA(1) |
                     S_028818_VPORT_Y_SCALE_ENA(1) | S_028818_VPORT_Y_OFFSET_ENA(1) |
                     S_028818_VPORT_Z_SCALE_ENA(1) | S_028818_VPORT_Z_OFFSET_ENA(1) |
                     S_028818_VTX_W0_FMT(1));
   ac_pm4_set_reg(pm4, R_02882C_PA_SU_PRIM_FILTER_CNTL,
                  S_02882C_XMAX_RIGHT_EXCLUSION(1) | S_02882C_YMAX_BOTTOM_EXCLUSION(1));
   ac_pm4_set_reg(pm4, R_028C4C_PA_SC_CONSERVATIVE_RASTERIZATION_CNTL,
                  S_028C4C_NULL_SQUAD_AA_MASK_ENABLE(1));

   /* Code lies in the 32-bit range, so the upper part of its address is fixed. */
   ac_pm4_set_reg(pm4, R_00B024_SPI_SHADER_PGM_HI_PS, S_00B024_MEM_BASE(chip->address32_hi >> 8));
   ac_pm4_set_reg(pm4, R_00B124_SPI_SHADER_PGM_HI_VS, S_00B124_MEM_BASE(chip->address32_hi >> 8));
   ac_pm4_set_reg(pm4, R_00B11C_SPI_SHADER_LATE_ALLOC_VS, 0);
}

static struct ac_pm4_state *
create_preamble(const struct mydrv_amd_device *device)
{
   const struct radeon_info *chip = &device->chip;
   struct ac_pm4_state *pm4 = ac_pm4_create_sized(chip, false, PREAMBLE_WORDS, false);
   if (!pm4)
      return NULL;

   /* Another process has had the GPU. Neither restore nor save registers; reset them. */
   const uint32_t reset[] = {
      PKT3(PKT3_CONTEXT_CONTROL, 1, 0),
      CC0_UPDATE_LOAD_ENABLES(1),
      CC1_UPDATE_SHADOW_ENABLES(1),
      PKT3(PKT3_CLEAR_STATE, 0, 0),
      0,
   };
   for (unsigned i = 0; i < ARRAY_SIZE(reset); i++)
      ac_pm4_cmd_add(pm4, reset[i]);

   const struct ac_preamble_state common = {.border_color_va = device->border_colors->address};
   ac_init_compute_preamble_state(&common, pm4);
   ac_init_graphics_preamble_state(&common, pm4);
   add_fixed_registers(pm4, chip);
   device->generation->add_fixed_registers(pm4, chip);
   ac_pm4_finalize(pm4);
   return pm4;
}

bool
mydrv_amd_device_init(struct mydrv_amd_device *device, struct mydrv_amd_winsys *ws,
                      const struct radeon_info *chip, const struct mydrv_amd_generation *generation)
{
   device->generation = generation;
   device->ws = ws;
   device->chip = *chip;

   const bool has_timeline = mydrv_amd_timeline_init(&device->timeline, device->ws);
   mydrv_amd_allocator_init(&device->allocator, &device->timeline);
   simple_mtx_init(&device->border_lock, mtx_plain);
   device->addrlib = ac_addrlib_create(&device->chip, &device->chip.max_alignment);
   device->border_colors = mydrv_amd_allocate_mapped(
      &device->allocator, MYDRV_AMD_BORDER_COLORS * sizeof(uint32_t[4]), MYDRV_AMD_HEAP_READABLE);
   if (device->border_colors)
      device->preamble = create_preamble(device);

   if (!has_timeline || !device->addrlib || !device->preamble) {
      mydrv_error("out of memory while opening the GPU: close other programs");
      mydrv_amd_device_finish(device);
      return false;
   }
   return true;
}

void
mydrv_amd_device_finish(struct mydrv_amd_device *device)
{
   ac_pm4_free_state(device->preamble);
   if (device->addrlib)
      ac_addrlib_destroy(device->addrlib);
   mydrv_amd_release(device->border_colors);
   simple_mtx_destroy(&device->border_lock);
   mydrv_amd_allocator_finish(&device->allocator);
   mydrv_amd_timeline_finish(&device->timeline);
   mydrv_amd_winsys_destroy(device->ws);
}
