/* SPDX-License-Identifier: MIT */

/* Where the elements of an image lie, as addrlib says. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* What registers and descriptors say of an image. Sizes are level 0's, in elements. */
struct shape {
   uint32_t swizzle_mode, element_bytes;
   uint32_t width, height, slices;
   uint32_t levels, samples;
   uint32_t epitch; /* on GFX10, 0 for the usual pitch */
   uint32_t is_3d;
};

/* One level. Addrlib takes too long to ask for each element. But an address is a sum of what
 * each coordinate gives above the tile, and their exclusive or within it, so tables do.
 */
struct layout {
   uint32_t width, height, slices;
   uint64_t tile_mask, origin;
   uint64_t *x, *y, *slice, sample[16];
};

/* The result lasts until layouts_trim(). */
const struct layout *layout_of(const struct shape *shape, unsigned level);
void layouts_trim(void);

/* The bits of `base` within a tile are the image's pipe and bank swizzle. */
static inline uint64_t
layout_address(const struct layout *layout, uint64_t base, unsigned x, unsigned y, unsigned slice,
               unsigned sample)
{
   const uint64_t a = layout->x[x], b = layout->y[y], c = layout->slice[slice];
   const uint64_t low = layout->tile_mask, high = ~low;
   return (base & high) + (layout->origin & high) + (a & high) + (b & high) + (c & high) +
          ((base ^ layout->origin ^ a ^ b ^ c ^ layout->sample[sample]) & low);
}
