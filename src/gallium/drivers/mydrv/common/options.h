/* SPDX-License-Identifier: MIT */

/* The driver's own driconf options. As with Mesa's, a variable of the same name overrides drirc. */
#pragma once

#include <stdbool.h>

struct mydrv_options {
   bool anisotropic_filtering;
};

struct mydrv_options mydrv_read_options(void);
