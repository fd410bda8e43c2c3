/* SPDX-License-Identifier: MIT */
#include "base/chip.h"

const struct amdgpu_device *
chip(void)
{
   const struct amdgpu_device *device = amdgpu_devices;
   while (device->radeon_family != MODELLED_CHIP)
      device++;
   return device;
}
