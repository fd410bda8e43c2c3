/* SPDX-License-Identifier: MIT */
#include "amd/chip/generation.h"

#include "mydrv/log.h"

static const struct {
   enum radeon_family family;
   unsigned oldest_firmware; /* that has SET_UCONFIG_REG_INDEX */
   const struct mydrv_amd_generation *generation;
} chips[] = {
   {CHIP_RAVEN, 26, &mydrv_amd_gfx9},     {CHIP_RAVEN2, 26, &mydrv_amd_gfx9},
   {CHIP_RENOIR, 26, &mydrv_amd_gfx9},    {CHIP_VANGOGH, 0, &mydrv_amd_gfx10},
   {CHIP_REMBRANDT, 0, &mydrv_amd_gfx10}, {CHIP_RAPHAEL_MENDOCINO, 0, &mydrv_amd_gfx10},
};

const struct mydrv_amd_generation *
mydrv_amd_generation_of(const struct radeon_info *chip)
{
   for (unsigned i = 0; i < ARRAY_SIZE(chips); i++) {
      if (chips[i].family != chip->family)
         continue;
      if (chip->me_fw_version >= chips[i].oldest_firmware)
         return chips[i].generation;

      mydrv_error("the GPU's firmware is too old: install a newer firmware-amd-graphics");
      return NULL;
   }
   mydrv_error("this GPU is %s%s, and the AMD back end drives only the APUs Raven, Renoir, Van "
               "Gogh, Rembrandt and Raphael: run the program without --amd",
               chip->name, chip->has_dedicated_vram ? ", with memory of its own" : "");
   return NULL;
}

/* The standard patterns of Vulkan and Direct3D. That for N samples starts at N - 1. */
const struct mydrv_amd_sample *
mydrv_amd_sample_pattern(unsigned samples)
{
   static const struct mydrv_amd_sample patterns[] = {
      {0, 0},  {4, 4}, {-4, -4}, {-2, -6}, {6, -2},  {-6, 2}, {2, 6},  {1, -3},
      {-1, 3}, {5, 1}, {-3, -5}, {-5, 5},  {-7, -1}, {3, 7},  {7, -7},
   };
   return &patterns[MAX2(samples, 1) - 1];
}
