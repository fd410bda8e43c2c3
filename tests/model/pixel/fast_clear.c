/* SPDX-License-Identifier: MIT */
#include "pixel/fast_clear.h"

#include <string.h>

void
fast_clear_expand(const struct target *target, uint64_t cmask, uint64_t color, unsigned bytes)
{
   const struct layout *layout = target->layout;
   const uint32_t state = *(const uint32_t *)memory_read(cmask, 4, target->unit, CACHE_L2);
   if (state == UINT32_MAX)
      return;
   if (state || target->samples > 1 || bytes > sizeof(color))
      stop(RULE_UNKNOWN, "CMASK = %#x for pixels of %u bytes is not modelled", state, bytes);

   for (unsigned slice = 0; slice < layout->slices; slice++) {
      for (unsigned y = 0; y < layout->height; y++) {
         for (unsigned x = 0; x < layout->width; x++) {
            const uint64_t address = layout_address(layout, target->base, x, y, slice, 0);
            memcpy(memory_write(address, bytes, target->unit), &color, bytes);
         }
      }
   }
   *(uint32_t *)memory_write(cmask, 4, target->unit) = UINT32_MAX;
}
