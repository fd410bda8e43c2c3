/* SPDX-License-Identifier: MIT */
#include "pixel/export.h"

#include <string.h>

#include "base/registers.h"
#include "util/u_memset.h"

#define FORMAT(name) V_028714_SPI_SHADER_##name

unsigned
export_format(unsigned target)
{
   if (target == TARGET_DEPTH)
      return REG(SPI_SHADER_Z_FORMAT, Z_EXPORT_FORMAT);
   return bits(reg_read(mmSPI_SHADER_COL_FORMAT), 4 * target, 4);
}

static bool
is_compressed(unsigned format)
{
   return format >= FORMAT(FP16_ABGR) && format <= FORMAT(SINT16_ABGR);
}

void
export_check(const struct exports *exports)
{
   /* GFX10 needs none from a shader that does not discard. */
   if (IS_GFX10 && !exports->written && !REG(DB_SHADER_CONTROL, KILL_ENABLE))
      return;
   if (!exports->done || !exports->has_valid)
      stop(RULE_HANG, "the pixel shader ends without an export marked done and valid");

   for (unsigned target = TARGET_COLOR; target <= TARGET_DEPTH; target++) {
      const unsigned format = export_format(target);
      if (!(exports->written >> target & 1))
         continue;
      if (!format || is_compressed(format) != (exports->compressed >> target & 1)) {
         stop(RULE_UNSET, "the pixel shader's export to target %u does not fit its format %u in %s",
              target, format,
              target == TARGET_DEPTH ? "SPI_SHADER_Z_FORMAT" : "SPI_SHADER_COL_FORMAT");
      }
   }
}

#define UNPACK_EACH(value)                                                                         \
   for (unsigned lane = 0; lane < LANES; lane++) {                                                 \
      const uint16_t half = pairs[lane] >> shift;                                                  \
      values[lane] = (value);                                                                      \
   }                                                                                               \
   return

static void
unpack_halves(unsigned format, const uint32_t *restrict pairs, unsigned shift,
              uint32_t *restrict values)
{
   switch (format) {
   case FORMAT(FP16_ABGR):
      UNPACK_EACH(widen_half(half));
   case FORMAT(UNORM16_ABGR):
      UNPACK_EACH(fui(half / 65535.0f));
   case FORMAT(SNORM16_ABGR):
      UNPACK_EACH(fui(MAX2((int16_t)half / 32767.0f, -1)));
   case FORMAT(SINT16_ABGR):
      UNPACK_EACH((int16_t)half);
   default:
      UNPACK_EACH(half);
   }
}

void
export_unpack(const struct exports *exports, unsigned target, uint32_t one,
              uint32_t components[4][LANES])
{
   const unsigned format = export_format(target);
   const bool has_all = format == FORMAT(32_ABGR);
   const unsigned alpha_at = IS_GFX10 && format == FORMAT(32_AR) ? 1 : 3;
   const bool present[4] = {format, has_all || format == FORMAT(32_GR), has_all,
                            has_all || format == FORMAT(32_AR)};
   for (unsigned i = 0; i < 4; i++) {
      if (is_compressed(format))
         unpack_halves(format, exports->data[target][i / 2], 16 * (i % 2), components[i]);
      else if (present[i])
         memcpy(components[i], exports->data[target][i == 3 ? alpha_at : i], sizeof(components[i]));
      else
         util_memset32(components[i], i == 3 ? one : 0, LANES);
   }
}
