/* SPDX-License-Identifier: MIT */

/* What the kernel reported of a real chip, as Mesa keeps it. */
#pragma once

#include "amd/drm-shim/amdgpu_devices.h"

const struct amdgpu_device *chip(void);

/* The only register that a driver may read, GB_ADDR_CONFIG. */
static inline uint32_t
chip_address_config(void)
{
   return chip()->mmr_regs[2];
}
