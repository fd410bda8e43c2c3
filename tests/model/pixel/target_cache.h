/* SPDX-License-Identifier: MIT */

/* The colour and depth blocks cache a target in a form that depends on some of their registers.
 * So those may change, for one image, only across a flush of that block.
 */
#pragma once

#include "pixel/fragment.h"

/* Before a draw's pixels reach `target`. `form` stands for the registers that `what` names. */
void target_cache_check(const struct target *target, uint64_t form, const char *what);
