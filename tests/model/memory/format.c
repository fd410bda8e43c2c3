/* SPDX-License-Identifier: MIT */
#include "memory/format.h"

#include <math.h>
#include <string.h>

#include "base/registers.h"
#include "util/format/format_utils.h"
#include "util/format/u_format.h"
#include "util/format_r11g11b10f.h"
#include "util/format_rgb9e5.h"
#include "util/format_srgb.h"
#include "util/half_float.h"
#include "util/u_math.h"

#define DATA(name) V_008F14_IMG_DATA_FORMAT_##name

static const uint8_t plain_widths[64][4] = {
   [DATA(8)] = {8},
   [DATA(16)] = {16},
   [DATA(8_8)] = {8, 8},
   [DATA(32)] = {32},
   [DATA(16_16)] = {16, 16},
   [DATA(10_11_11)] = {11, 11, 10},
   [DATA(10_10_10_2)] = {2, 10, 10, 10},
   [DATA(2_10_10_10)] = {10, 10, 10, 2},
   [DATA(8_8_8_8)] = {8, 8, 8, 8},
   [DATA(32_32)] = {32, 32},
   [DATA(16_16_16_16)] = {16, 16, 16, 16},
   [DATA(32_32_32)] = {32, 32, 32},
   [DATA(32_32_32_32)] = {32, 32, 32, 32},
   [DATA(5_6_5)] = {5, 6, 5},
   [DATA(1_5_5_5)] = {5, 5, 5, 1},
   [DATA(5_5_5_1)] = {1, 5, 5, 5},
   [DATA(4_4_4_4)] = {4, 4, 4, 4},
   [DATA(8_24)] = {24, 8},
   [DATA(24_8)] = {8, 24},
   [DATA(X24_8_32)] = {32, 8, 24},
   [DATA(5_9_9_9)] = {9, 9, 14},
   [DATA(S8_16)] = {8},
   [DATA(S8_32)] = {8},
};

static enum pipe_format
compressed_format(unsigned data, enum number number)
{
   const bool is_signed = number == NUMBER_SNORM;
   switch (data) {
   case DATA(BC1):
      return PIPE_FORMAT_DXT1_RGBA;
   case DATA(BC2):
      return PIPE_FORMAT_DXT3_RGBA;
   case DATA(BC3):
      return PIPE_FORMAT_DXT5_RGBA;
   case DATA(BC4):
      return is_signed ? PIPE_FORMAT_RGTC1_SNORM : PIPE_FORMAT_RGTC1_UNORM;
   case DATA(BC5):
      return is_signed ? PIPE_FORMAT_RGTC2_SNORM : PIPE_FORMAT_RGTC2_UNORM;
   case DATA(BC6):
      return is_signed ? PIPE_FORMAT_BPTC_RGB_FLOAT : PIPE_FORMAT_BPTC_RGB_UFLOAT;
   case DATA(BC7):
      return PIPE_FORMAT_BPTC_RGBA_UNORM;
   default:
      return PIPE_FORMAT_NONE;
   }
}

struct format
format_of(unsigned data, unsigned number)
{
   struct format format = {
      .data = data, .number = number, .compressed = compressed_format(data, number)};
   unsigned total = 0;
   for (unsigned i = 0; i < 4 && plain_widths[data][i]; i++, format.channels++)
      total += format.widths[i] = plain_widths[data][i];
   format.bytes = total / 8;

   if (format.compressed) {
      format.compressed =
         number == NUMBER_SRGB ? util_format_srgb(format.compressed) : format.compressed;
      format.bytes = util_format_get_blocksize(format.compressed);
      format.channels = 4;
   }
   if (!format.bytes || (number > NUMBER_SINT && number != NUMBER_FLOAT && number != NUMBER_SRGB))
      stop(RULE_UNKNOWN, "data format %u with number format %u is not modelled", data, number);
   return format;
}

static ALWAYS_INLINE uint32_t
unpack_channel(enum number number, uint32_t raw, unsigned width, bool is_alpha)
{
   switch (number) {
   case NUMBER_SRGB:
      if (!is_alpha)
         return fui(util_format_srgb_8unorm_to_linear_float(raw));
      FALLTHROUGH;
   case NUMBER_UNORM:
      return fui((float)raw / (float)u_uintN_max(width));
   case NUMBER_SNORM:
      return fui(MAX2((float)util_sign_extend(raw, width) / (float)u_intN_max(width), -1));
   case NUMBER_USCALED:
      return fui(raw);
   case NUMBER_SSCALED:
      return fui(util_sign_extend(raw, width));
   case NUMBER_SINT:
      return util_sign_extend(raw, width);
   case NUMBER_FLOAT:
      return width == 16 ? fui(_mesa_half_to_float(raw)) : raw;
   default:
      return raw;
   }
}

/* Copies of a constant size need no call. */
static ALWAYS_INLINE void
copy_element(void *to, const void *from, unsigned bytes)
{
   if (bytes == 4)
      memcpy(to, from, 4);
   else if (bytes == 16)
      memcpy(to, from, 16);
   else
      memcpy(to, from, bytes);
}

void
format_unpack(const struct format *format, const void *element, uint32_t channels[4])
{
   uint32_t words[4] = {0};
   copy_element(words, element, format->bytes);
   channels[1] = channels[2] = 0;
   channels[3] = format_one(format);

   if (format->data == DATA(5_9_9_9) ||
       (format->data == DATA(10_11_11) && format->number == NUMBER_FLOAT)) {
      float rgb[3];
      (format->data == DATA(5_9_9_9) ? rgb9e5_to_float3 : r11g11b10f_to_float3)(words[0], rgb);
      memcpy(channels, rgb, sizeof(rgb));
      return;
   }

   /* The commonest format, in a form that compiles to a few instructions. */
   if (format->data == DATA(8_8_8_8) && format->number == NUMBER_UNORM) {
      for (unsigned i = 0; i < 4; i++)
         channels[i] = unpack_channel(NUMBER_UNORM, bits(words[0], 8 * i, 8), 8, false);
      return;
   }

   for (unsigned i = 0, at = 0; i < format->channels; at += format->widths[i++]) {
      const uint32_t raw = bits(words[at / 32], at % 32, format->widths[i]);
      channels[i] = unpack_channel(format->number, raw, format->widths[i], i == 3);
   }
}

void
format_unpack_block(const struct format *format, const void *block, unsigned x, unsigned y,
                    uint32_t channels[4])
{
   float texel[4];
   util_format_fetch_rgba_func(format->compressed)(texel, block, x, y);
   memcpy(channels, texel, sizeof(texel));
}

static inline float
clamp_signed(float value)
{
   return isnan(value) ? 0 : CLAMP(value, -1, 1);
}

float
format_clamp(const struct format *format, float value)
{
   if (format->number == NUMBER_UNORM || format->number == NUMBER_SRGB)
      return SATURATE(value);
   if (format->number == NUMBER_SNORM)
      return clamp_signed(value);
   return value;
}

#define PACK_EACH(value)                                                                           \
   for (size_t i = 0; i < count; i++)                                                              \
   words[i] |= ((uint32_t)(value)&mask) << shift

static void
pack_channel(enum number number, const uint32_t *restrict values, uint32_t *restrict words,
             unsigned shift, unsigned width, size_t count)
{
   const uint32_t mask = u_uintN_max(width);
   const int32_t high = u_intN_max(width), low = u_intN_min(width);
   if (number == NUMBER_UNORM && width < 32)
      PACK_EACH((int32_t)rint((double)SATURATE(uif(values[i])) * (int32_t)mask));
   else if (number == NUMBER_SNORM)
      PACK_EACH((int32_t)rint((double)clamp_signed(uif(values[i])) * high));
   else if (number == NUMBER_SRGB)
      PACK_EACH(util_format_linear_float_to_srgb_8unorm(uif(values[i])));
   else if (number == NUMBER_UINT)
      PACK_EACH(MIN2(values[i], mask));
   else if (number == NUMBER_SINT)
      PACK_EACH(CLAMP((int32_t)values[i], low, high));
   else if (number == NUMBER_FLOAT && width == 16)
      PACK_EACH(_mesa_float_to_half(uif(values[i])));
   else if (number == NUMBER_FLOAT)
      PACK_EACH(values[i]);
   else
      stop(RULE_UNKNOWN, "a store of %u bits with number format %u is not modelled", width, number);
}

void
format_pack(const struct format *format, const uint32_t *const channels[4], unsigned count,
            struct packed *packed)
{
   const bool shares_exponent = format->data == DATA(5_9_9_9);
   if (format->compressed || (shares_exponent && !IS_GFX10))
      stop(RULE_UNKNOWN, "data format %u cannot be stored", format->data);
   memset(packed->words, 0, DIV_ROUND_UP(format->bytes, 4) * sizeof(packed->words[0]));

   if (shares_exponent || (format->data == DATA(10_11_11) && format->number == NUMBER_FLOAT)) {
      for (unsigned i = 0; i < count; i++) {
         const float rgb[3] = {uif(channels[0][i]), uif(channels[1][i]), uif(channels[2][i])};
         packed->words[0][i] = shares_exponent ? float3_to_rgb9e5(rgb) : float3_to_r11g11b10f(rgb);
      }
      return;
   }
   for (unsigned i = 0, at = 0; i < format->channels; at += format->widths[i++]) {
      const bool is_linear = format->number == NUMBER_SRGB && i == 3;
      pack_channel(is_linear ? NUMBER_UNORM : format->number, channels[i], packed->words[at / 32],
                   at % 32, format->widths[i], count);
   }
}

void
format_select(const struct format *format, unsigned selects, uint32_t values[4])
{
   const uint32_t choices[8] = {0,         format_one(format), 0,         0,
                                values[0], values[1],          values[2], values[3]};
   for (unsigned i = 0; i < 4; i++)
      values[i] = choices[bits(selects, 3 * i, 3)];
}

void
format_unselect(unsigned selects, const uint32_t *values[4])
{
   static const uint32_t zeros[LANES];
   const uint32_t *choices[8] = {[4] = zeros, zeros, zeros, zeros};
   for (unsigned i = 4; i--;)
      choices[bits(selects, 3 * i, 3)] = values[i];
   memcpy(values, &choices[V_008F0C_SQ_SEL_X], 4 * sizeof(*values));
}
