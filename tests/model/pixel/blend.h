/* SPDX-License-Identifier: MIT */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct blend_inputs {
   float source[4], second_source[4], destination[4], constant[4];
};

/* `control` is the value of a CB_BLENDn_CONTROL. */
void blend(uint32_t control, const struct blend_inputs *inputs, float result[4]);
bool blend_has_second_source(uint32_t control);
bool blend_takes_extreme(uint32_t control);

uint32_t raster_operation(unsigned rop3, uint32_t source, uint32_t destination);
