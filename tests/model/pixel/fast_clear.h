/* SPDX-License-Identifier: MIT */

/* Fast clears, as far as radeonsi uses them on a tiled image that is not compressed.
 *
 * It zeroes the whole CMASK, which marks every tile as having the clear colour. The chip writes
 * that colour out tile by tile. The model writes all of it at the first draw, and reads and
 * changes only CMASK's first word.
 */
#pragma once

#include "pixel/fragment.h"

void fast_clear_expand(const struct target *target, uint64_t cmask, uint64_t color, unsigned bytes);
