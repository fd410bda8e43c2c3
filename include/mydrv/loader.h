/* SPDX-License-Identifier: MIT */

/* Whether mydrv takes a display, or leaves it to the distribution's driver. */
#pragma once

#include <stdbool.h>

bool mydrv_claims_displays(void);
bool mydrv_claims_egl_display(unsigned platform, void *native_display);
bool mydrv_claims_gbm_device(int fd);
