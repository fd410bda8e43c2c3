/* SPDX-License-Identifier: MIT */
#include "shader/arithmetic.h"

#include <math.h>

#include "texture/cube.h"
#include "util/half_float.h"

/* These give the other value for a NaN. */
static inline float
minimum(float x, float y)
{
   return x < y || y != y ? x : y;
}

static inline float
maximum(float x, float y)
{
   return x > y || y != y ? x : y;
}

static inline float
median(float x, float y, float z)
{
   if (x != x || y != y || z != z)
      return minimum(minimum(x, y), z);
   return maximum(minimum(x, y), minimum(maximum(x, y), z));
}

#define MEDIAN(a, b, c) MAX2(MIN2(a, b), MIN2(MAX2(a, b), c))

/* Zero times anything is zero. */
static inline float
legacy_product(float x, float y)
{
   return x == 0 || y == 0 ? 0 : x * y;
}

static inline int32_t
to_int(float x)
{
   return x != x ? 0 : x >= 0x1p31f ? INT32_MAX : x <= -0x1p31f ? INT32_MIN : (int32_t)x;
}

static inline uint32_t
to_unsigned(float x)
{
   return x >= 0x1p32f ? UINT32_MAX : x > 0 ? (uint32_t)x : 0;
}

static inline int32_t
low24(uint32_t a)
{
   return (int32_t)(a << 8) >> 8;
}

static inline uint32_t
halves(uint32_t low, uint32_t high)
{
   return (low & 0xffff) | high << 16;
}

/* Without branches, since every pixel that is exported as half floats comes through here. */
static inline uint32_t
half_toward_zero(uint32_t a)
{
   const uint32_t magnitude = a & 0x7fffffff;
   const uint32_t normal = MIN2((magnitude - 0x38000000) >> 13, 0x7bff);
   const uint32_t denormal = (int32_t)(uif(MIN2(magnitude, 0x38800000)) * 0x1p24f);
   const uint32_t special = magnitude > 0x7f800000 ? 0x7e00 : 0x7c00;
   const uint32_t finite = magnitude < 0x38800000 ? denormal : normal;
   return (a >> 16 & 0x8000) | (magnitude >= 0x7f800000 ? special : finite);
}

static inline uint32_t
to_unorm16(float x)
{
   return (uint32_t)rint((double)SATURATE(x) * 65535);
}

static inline int32_t
to_snorm16(float x)
{
   return x != x ? 0 : (int32_t)rint((double)CLAMP(x, -1, 1) * 32767);
}

static inline uint32_t
extract_signed(int32_t value, unsigned offset, unsigned width)
{
   return width ? (uint32_t)util_sign_extend(bits(value >> offset, 0, width), width) : 0;
}

static uint32_t
permute_bytes(uint64_t bytes, uint32_t selectors)
{
   uint32_t result = 0;
   for (unsigned i = 0; i < 4; i++) {
      const unsigned selector = bits(selectors, 8 * i, 8);
      uint8_t byte = selector == 12 ? 0 : 0xff;
      if (selector < 8)
         byte = bytes >> 8 * selector;
      else if (selector < 12)
         byte = -(bytes >> (16 * (selector - 8) + 15) & 1);
      result |= (uint32_t)byte << 8 * i;
   }
   return result;
}

static float
cube_part(float x, float y, float z, unsigned part)
{
   const float direction[3] = {x, y, z};
   const unsigned face = cube_face(direction);
   float parts[4] = {[3] = face};
   cube_project(face, direction, parts);
   parts[2] = 2 * direction[face / 2];
   return parts[part];
}

static float
mantissa(float x, int *exponent)
{
   *exponent = 0;
   return isfinite(x) ? frexpf(x, exponent) : x;
}

static inline int64_t
saturate_if(bool clamps, int64_t value, int64_t low, int64_t high)
{
   return clamps ? CLAMP(value, low, high) : value;
}

#define U32(value) saturate_if(clamps, value, 0, UINT32_MAX)
#define I32(value) saturate_if(clamps, value, INT32_MIN, INT32_MAX)
#define U16(value) saturate_if(clamps, value, 0, UINT16_MAX)
#define I16(value) saturate_if(clamps, value, INT16_MIN, INT16_MAX)

/* In `value`, the sources are a, b, c as unsigned, i, j, k as signed, and x, y, z as floats. */
#define EACH_LANE(statement)                                                                       \
   for (size_t lane = 0; lane < lanes; lane++) {                                                   \
      UNUSED const uint32_t a = first[lane], b = second[lane], c = third[lane];                    \
      UNUSED const int32_t i = a, j = b, k = c;                                                    \
      UNUSED const float x = uif(a), y = uif(b), z = uif(c);                                       \
      statement;                                                                                   \
   }
#define INTEGER(op, value)                                                                         \
   case op:                                                                                        \
      EACH_LANE(result[lane] = (value))                                                            \
      return
#define FLOAT(op, value) INTEGER(op, fui(value))

void
compute_lanes(const struct instruction *in, const struct sources *sources,
              uint32_t *restrict result)
{
   const uint32_t *first = sources->values[0], *second = sources->values[1];
   const uint32_t *third = sources->values[2];
   const size_t lanes = (size_t)sources->blocks * LANE_BLOCK;
   const bool clamps = in->clamp;
   int exponent;

   switch (in->info->base) {
   case v_cvt_f16_f32:
   case v_cvt_f32_f16:
      INTEGER(v_mov_b32, a);
      INTEGER(v_cndmask_b32, c ? b : a);

      FLOAT(v_add_f32, x + y);
      FLOAT(v_sub_f32, x - y);
      FLOAT(v_subrev_f32, y - x);
      FLOAT(v_mul_f32, x * y);
      FLOAT(v_mul_legacy_f32, legacy_product(x, y));
      FLOAT(v_mad_legacy_f32, legacy_product(x, y) + z);
   case v_mac_f32:
   case v_madmk_f32:
   case v_madak_f32:
      FLOAT(v_mad_f32, x * y + z);
   case v_fmac_f32:
   case v_fmamk_f32:
   case v_fmaak_f32:
   case v_fma_mix_f32:
   case v_fma_mixlo_f16:
   case v_fma_mixhi_f16:
      FLOAT(v_fma_f32, fmaf(x, y, z));
   case v_fmac_legacy_f32:
      FLOAT(v_fma_legacy_f32, x == 0 || y == 0 ? 0 + z : fmaf(x, y, z));
      FLOAT(v_min_f32, minimum(x, y));
      FLOAT(v_max_f32, maximum(x, y));
      FLOAT(v_min3_f32, minimum(minimum(x, y), z));
      FLOAT(v_max3_f32, maximum(maximum(x, y), z));
      FLOAT(v_med3_f32, median(x, y, z));
      FLOAT(v_fract_f32, x - floorf(x) >= 1 ? 0x1.fffffep-1f : x - floorf(x));
      FLOAT(v_trunc_f32, truncf(x));
      FLOAT(v_ceil_f32, ceilf(x));
      FLOAT(v_floor_f32, floorf(x));
      FLOAT(v_rndne_f32, rintf(x));
      FLOAT(v_exp_f32, exp2f(x));
      FLOAT(v_log_f32, log2f(x));
   case v_rcp_iflag_f32:
      FLOAT(v_rcp_f32, 1 / x);
      FLOAT(v_rsq_f32, 1 / sqrt((double)x));
      FLOAT(v_sqrt_f32, sqrtf(x));
      FLOAT(v_sin_f32, sin(2 * M_PI * (x - rintf(x))));
      FLOAT(v_cos_f32, cos(2 * M_PI * (x - rintf(x))));
      FLOAT(v_ldexp_f32, ldexpf(x, j));
      FLOAT(v_frexp_mant_f32, mantissa(x, &exponent));
      INTEGER(v_frexp_exp_i32_f32, (mantissa(x, &exponent), exponent));
      FLOAT(v_cubesc_f32, cube_part(x, y, z, 0));
      FLOAT(v_cubetc_f32, cube_part(x, y, z, 1));
      FLOAT(v_cubema_f32, cube_part(x, y, z, 2));
      FLOAT(v_cubeid_f32, cube_part(x, y, z, 3));

   case v_cvt_f16_i16:
      FLOAT(v_cvt_f32_i32, i);
   case v_cvt_f16_u16:
      FLOAT(v_cvt_f32_u32, a);
      FLOAT(v_cvt_f32_ubyte0, bits(a, 0, 8));
      FLOAT(v_cvt_f32_ubyte1, bits(a, 8, 8));
      FLOAT(v_cvt_f32_ubyte2, bits(a, 16, 8));
      FLOAT(v_cvt_f32_ubyte3, bits(a, 24, 8));
      FLOAT(v_cvt_off_f32_i4, util_sign_extend(a & 15, 4) / 16.0f);
      INTEGER(v_cvt_i32_f32, to_int(x));
      INTEGER(v_cvt_u32_f32, to_unsigned(x));
      INTEGER(v_cvt_i16_f16, CLAMP(to_int(x), INT16_MIN, INT16_MAX));
      INTEGER(v_cvt_u16_f16, MIN2(to_unsigned(x), UINT16_MAX));
      INTEGER(v_cvt_flr_i32_f32, to_int(floorf(x)));
      INTEGER(v_cvt_rpi_i32_f32, to_int(floorf(x + 0.5f)));
   case v_pack_b32_f16:
      INTEGER(v_cvt_pkrtz_f16_f32, halves(half_toward_zero(a), half_toward_zero(b)));
   case v_cvt_pknorm_u16_f16:
      INTEGER(v_cvt_pknorm_u16_f32, halves(to_unorm16(x), to_unorm16(y)));
   case v_cvt_pknorm_i16_f16:
      INTEGER(v_cvt_pknorm_i16_f32, halves(to_snorm16(x), to_snorm16(y)));
      INTEGER(v_cvt_pk_u16_u32, halves(MIN2(a, UINT16_MAX), MIN2(b, UINT16_MAX)));
      INTEGER(v_cvt_pk_i16_i32, halves(CLAMP(i, -32768, 32767), CLAMP(j, -32768, 32767)));

      INTEGER(v_add_u32, clamps && a + b < a ? UINT32_MAX : a + b);
      INTEGER(v_sub_u32, clamps && b > a ? 0 : a - b);
      INTEGER(v_subrev_u32, clamps && a > b ? 0 : b - a);
      INTEGER(v_add_i32, I32((int64_t)i + j));
      INTEGER(v_sub_i32, I32((int64_t)i - j));
      INTEGER(v_add_u16, U16(i + j));
      INTEGER(v_sub_u16, U16(i - j));
      INTEGER(v_subrev_u16, U16(j - i));
      INTEGER(v_add_i16, I16(i + j));
      INTEGER(v_sub_i16, I16(i - j));
      INTEGER(v_add3_u32, a + b + c);
      INTEGER(v_sad_u32, U32((int64_t)(MAX2(a, b) - MIN2(a, b)) + c));
   case v_mul_lo_u16:
      INTEGER(v_mul_lo_u32, a * b);
   case v_mad_legacy_u16:
      INTEGER(v_mad_u16, U16((int64_t)a * b + c));
   case v_mad_legacy_i16:
      INTEGER(v_mad_i16, I16(i * j + k));
      INTEGER(v_mad_u32_u16, a * b + c);
      INTEGER(v_mul_hi_u32, (uint64_t)a * b >> 32);
      INTEGER(v_mul_hi_i32, (int64_t)i * j >> 32);
      INTEGER(v_mul_u32_u24, bits(a, 0, 24) * bits(b, 0, 24));
      INTEGER(v_mul_i32_i24, (uint32_t)low24(a) * low24(b));
      INTEGER(v_mul_hi_u32_u24, (uint64_t)bits(a, 0, 24) * bits(b, 0, 24) >> 32);
      INTEGER(v_mad_u32_u24, bits(a, 0, 24) * bits(b, 0, 24) + c);
      INTEGER(v_mad_i32_i24, (uint32_t)low24(a) * low24(b) + c);
   case v_min_i16:
      INTEGER(v_min_i32, MIN2(i, j));
   case v_max_i16:
      INTEGER(v_max_i32, MAX2(i, j));
   case v_min_u16:
      INTEGER(v_min_u32, MIN2(a, b));
   case v_max_u16:
      INTEGER(v_max_u32, MAX2(a, b));
   case v_min3_i16:
      INTEGER(v_min3_i32, MIN3(i, j, k));
   case v_max3_i16:
      INTEGER(v_max3_i32, MAX3(i, j, k));
   case v_min3_u16:
      INTEGER(v_min3_u32, MIN3(a, b, c));
   case v_max3_u16:
      INTEGER(v_max3_u32, MAX3(a, b, c));
   case v_med3_i16:
      INTEGER(v_med3_i32, MEDIAN(i, j, k));
   case v_med3_u16:
      INTEGER(v_med3_u32, MEDIAN(a, b, c));

      INTEGER(v_and_b32, a & b);
      INTEGER(v_or_b32, a | b);
      INTEGER(v_xor_b32, a ^ b);
      INTEGER(v_xnor_b32, ~(a ^ b));
      INTEGER(v_xor3_b32, a ^ b ^ c);
      INTEGER(v_not_b32, ~a);
      INTEGER(v_or3_b32, a | b | c);
      INTEGER(v_and_or_b32, (a & b) | c);
      INTEGER(v_xad_u32, (a ^ b) + c);
      INTEGER(v_lshlrev_b32, b << a % 32);
      INTEGER(v_lshrrev_b32, b >> a % 32);
      INTEGER(v_ashrrev_i32, j >> a % 32);
      INTEGER(v_lshlrev_b16, b << a % 16);
      INTEGER(v_lshrrev_b16, b >> a % 16);
      INTEGER(v_ashrrev_i16, j >> a % 16);
      INTEGER(v_lshl_add_u32, (a << b % 32) + c);
      INTEGER(v_add_lshl_u32, (a + b) << c % 32);
      INTEGER(v_lshl_or_b32, a << b % 32 | c);
      INTEGER(v_bfe_u32, a >> b % 32 & ((1u << c % 32) - 1));
      INTEGER(v_bfe_i32, extract_signed(i, b % 32, c % 32));
      INTEGER(v_bfi_b32, (a & b) | (~a & c));
      INTEGER(v_bfm_b32, ((1u << a % 32) - 1) << b % 32);
      INTEGER(v_bfrev_b32, util_bitreverse(a));
      INTEGER(v_alignbit_b32, ((uint64_t)a << 32 | b) >> c % 32);
      INTEGER(v_alignbyte_b32, ((uint64_t)a << 32 | b) >> 8 * (c % 4));
      INTEGER(v_perm_b32, permute_bytes((uint64_t)a << 32 | b, c));
      INTEGER(v_ffbl_b32, ffs(i) - 1);
      INTEGER(v_ffbh_u32, a ? 32 - util_last_bit(a) : UINT32_MAX);
      INTEGER(v_ffbh_i32, i && ~i ? 32 - util_last_bit_signed(i) : UINT32_MAX);
      INTEGER(v_bcnt_u32_b32, util_bitcount(a) + b);
      INTEGER(v_mbcnt_lo_u32_b32, util_bitcount(a & BITFIELD64_MASK(lane)) + b);
      INTEGER(v_mbcnt_hi_u32_b32, util_bitcount(a & BITFIELD64_MASK(lane) >> 32) + b);
   default:
      stop_unmodelled(in);
   }
}

/* In the order of v_cmp_class's bits. */
static unsigned
float_class(uint32_t a, bool is_half)
{
   const bool is_tiny = is_half && uif(a) != 0 && fabsf(uif(a)) < 0x1p-14f;
   const int kind = is_tiny ? FP_SUBNORMAL : fpclassify(uif(a));
   if (kind == FP_NAN)
      return a >> 22 & 1;
   const unsigned rank = kind == FP_ZERO ? 0 : kind == FP_SUBNORMAL ? 1 : kind == FP_NORMAL ? 2 : 3;
   return a >> 31 ? 5 - rank : 6 + rank;
}

/* The low bits of an opcode are the outcomes that make it true: less, equal, greater, unordered. */
#define OUTCOME(p, q) (((p) < (q)) | ((p) == (q)) << 1 | ((p) > (q)) << 2)

uint64_t
compare_lanes(const struct instruction *in, const struct sources *sources)
{
   const uint32_t *first = sources->values[0], *second = sources->values[1], *third = first;
   const size_t lanes = (size_t)sources->blocks * LANE_BLOCK;
   const enum type type = in->info->source_type;
   const unsigned wanted = in->info->number % (type == TYPE_F16 || type == TYPE_F32 ? 16 : 8);
   uint32_t outcomes[LANES];

   if (in->op == v_cmp_class_f32 || in->op == v_cmp_class_f16 || in->op == v_cmpx_class_f32 ||
       in->op == v_cmpx_class_f16) {
      EACH_LANE(outcomes[lane] = b >> float_class(a, type == TYPE_F16) & 1)
   } else if (in->info->number < opcode_table[v_cmp_f_f16].number) {
      stop_unmodelled(in);
   } else if (type == TYPE_F16 || type == TYPE_F32) {
      EACH_LANE(outcomes[lane] = (OUTCOME(x, y) | isunordered(x, y) << 3) & wanted)
   } else if (type == TYPE_I16 || type == TYPE_I32) {
      EACH_LANE(outcomes[lane] = OUTCOME(i, j) & wanted)
   } else {
      EACH_LANE(outcomes[lane] = OUTCOME(a, b) & wanted)
   }

   uint64_t mask = 0;
   for (size_t lane = 0; lane < lanes; lane++)
      mask |= (uint64_t)(outcomes[lane] != 0) << lane;
   return mask;
}
