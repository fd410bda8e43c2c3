/* SPDX-License-Identifier: MIT */
#include "isa/decode.h"

#include <string.h>

#include "base/registers.h"
#include "util/u_math.h"

enum { SDWA = 249, DPP = 250, NO_SCALAR_ADDRESS = 127, NULL_SGPR = 125 };

/* The top six bits of the encodings that have moved. */
enum {
   SMEM = IS_GFX10 ? 0x3d : 0x30,
   EXP = IS_GFX10 ? 0x3e : 0x31,
   VOP3 = IS_GFX10 ? 0x35 : 0x34,
   VINTRP = IS_GFX10 ? 0x32 : 0x35,
   MIMG = 0x3c,
};

/* Names the bits from `high` down to `low` of the instruction's 64. */
#define AT(high, low) ((uint32_t)((code >> (low)) & BITFIELD64_MASK((high) - (low) + 1)))
#define BIT(n)        AT(n, n)

static struct operand
any(unsigned code, unsigned dwords)
{
   return (struct operand){IS_GFX10 && code == NULL_SGPR ? FIRST_CONSTANT : code, dwords};
}

static struct operand
result_in(unsigned code, unsigned dwords)
{
   return (struct operand){IS_GFX10 && code == NULL_SGPR ? DISCARDED : code, dwords};
}

static struct operand
vgpr(unsigned index, unsigned dwords)
{
   return any(FIRST_VGPR + index, dwords);
}

/* The encoding, or ENCODING_COUNT, and the opcode's number within it. */
static enum encoding
classify(uint64_t code, unsigned *number)
{
   const struct {
      bool matches;
      enum encoding encoding;
      unsigned number;
   } candidates[] = {
      {AT(31, 25) == 0x3f, ENCODING_VOP1, AT(16, 9)},
      {AT(31, 25) == 0x3e, ENCODING_VOPC, AT(24, 17)},
      {BIT(31) == 0, ENCODING_VOP2, AT(30, 25)},
      {AT(31, 23) == 0x17d, ENCODING_SOP1, AT(15, 8)},
      {AT(31, 23) == 0x17e, ENCODING_SOPC, AT(22, 16)},
      {AT(31, 23) == 0x17f, ENCODING_SOPP, AT(22, 16)},
      {AT(31, 28) == 0xb, ENCODING_SOPK, AT(27, 23)},
      {AT(31, 30) == 2, ENCODING_SOP2, AT(29, 23)},
      {AT(31, 23) == (IS_GFX10 ? 0x198 : 0x1a7), ENCODING_VOP3P, AT(22, 16)},
      {AT(31, 26) == SMEM, ENCODING_SMEM, AT(25, 18)},
      {AT(31, 26) == EXP, ENCODING_EXP, 0},
      {AT(31, 26) == VOP3, ENCODING_VOP3, AT(25, 16)},
      {AT(31, 26) == VINTRP, ENCODING_VINTRP, AT(17, 16)},
      {AT(31, 26) == 0x36, ENCODING_DS, IS_GFX10 ? AT(25, 18) : AT(24, 17)},
      {AT(31, 26) == 0x37 && AT(15, 14) == 1, ENCODING_SCRATCH, AT(24, 18)},
      {AT(31, 26) == 0x37 && AT(15, 14) == 2, ENCODING_GLOBAL, AT(24, 18)},
      {AT(31, 26) == 0x38, ENCODING_MUBUF, AT(24 + IS_GFX10, 18)},
      {AT(31, 26) == 0x3a, ENCODING_MTBUF, IS_GFX10 ? AT(18, 16) | BIT(53) << 3 : AT(18, 15)},
      {AT(31, 26) == MIMG, ENCODING_MIMG, AT(24, 18) | (IS_GFX10 && BIT(0)) << 7},
   };
   for (unsigned i = 0; i < ARRAY_SIZE(candidates); i++) {
      *number = candidates[i].number;
      if (candidates[i].matches)
         return candidates[i].encoding;
   }
   return ENCODING_COUNT;
}

static bool
multiplies_by_literal(const struct opcode_info *info)
{
   return info->base == v_madmk_f32 || info->base == v_fmamk_f32;
}

static bool
adds_literal(const struct opcode_info *info)
{
   return info->base == v_madak_f32 || info->base == v_fmaak_f32;
}

static unsigned
size_of_long_instruction(uint64_t code)
{
   if (IS_GFX10 && AT(31, 26) == MIMG)
      return 2 + AT(2, 1);
   if (IS_GFX10 && (AT(31, 26) == VOP3 || AT(31, 26) == 0x33))
      return 2 + (AT(40, 32) == LITERAL || AT(49, 41) == LITERAL || AT(58, 50) == LITERAL);
   return AT(31, 26) == VINTRP ? 1 : 2;
}

unsigned
instruction_size(const uint32_t words[2])
{
   const uint64_t code = words[0] | (uint64_t)words[1] << 32;
   if (!BIT(31)) {
      const struct opcode_info *info = &opcode_table[opcode_by_number[ENCODING_VOP2][AT(30, 25)]];
      return 1 + (AT(8, 0) == LITERAL || AT(8, 0) == SDWA || AT(8, 0) == DPP ||
                  multiplies_by_literal(info) || adds_literal(info));
   }
   if (BIT(30))
      return size_of_long_instruction(code);
   if (AT(31, 23) == 0x17d)
      return 1 + (AT(7, 0) == LITERAL);
   if (AT(31, 28) == 0xb && AT(31, 23) != 0x17e)
      return 1 + (opcode_by_number[ENCODING_SOPK][AT(27, 23)] == s_setreg_imm32_b32);
   return 1 + (AT(7, 0) == LITERAL || AT(15, 8) == LITERAL);
}

static void
decode_scalar(struct instruction *in, uint64_t code)
{
   const struct opcode_info *info = in->info;
   in->result = result_in(AT(22, 16), info->results[0]);
   if (info->encoding == ENCODING_SOPK || info->encoding == ENCODING_SOPP) {
      in->immediate = (int16_t)AT(15, 0);
      if (info->encoding == ENCODING_SOPK && in->op != s_setreg_imm32_b32)
         in->sources[0] = any(AT(22, 16), info->sources[0]);
      return;
   }
   in->sources[0] = any(AT(7, 0), info->sources[0]);
   if (info->encoding != ENCODING_SOP1)
      in->sources[1] = any(AT(15, 8), info->sources[1]);
}

static bool
decode_scalar_memory(struct instruction *in, uint64_t code)
{
   const bool is_buffer = in->info->number & 8;
   in->result = any(AT(12, 6), in->info->transfer.bytes / 4);
   in->sources[SOURCE_RESOURCE] = any(AT(5, 0) * 2, is_buffer ? 4 : 2);
   in->coherent = BIT(16);
   in->passes_level_1 = IS_GFX10 && BIT(14);
   if (IS_GFX10 || BIT(17))
      in->immediate = is_buffer ? (int32_t)AT(51, 32) : util_sign_extend(AT(52, 32), 21);
   if (IS_GFX10)
      in->sources[SOURCE_OFFSET] = any(AT(63, 57), AT(63, 57) != NULL_SGPR);
   else if (BIT(14) || !BIT(17))
      in->sources[SOURCE_OFFSET] = any(BIT(14) ? AT(63, 57) : AT(38, 32), 1);
   return in->info->transfer.kind == TRANSFER_LOAD;
}

static bool
has_scalar_result(const struct instruction *in)
{
   return in->info->encoding == ENCODING_VOPC || in->op == v_readfirstlane_b32 ||
          in->op == v_readlane_b32;
}

static void
decode_sdwa(struct instruction *in, uint64_t code)
{
   in->is_sdwa = true;
   in->sources[0].code = AT(39, 32) + (BIT(55) ? 0 : FIRST_VGPR);
   in->sources[1].code -= BIT(63) ? FIRST_VGPR : 0;
   in->parts[0] = AT(50, 48);
   in->parts[1] = AT(58, 56);
   in->sign_extend = BIT(51) | BIT(59) << 1;
   in->negate = BIT(52) | BIT(60) << 1;
   in->absolute = BIT(53) | BIT(61) << 1;
   if (in->info->encoding == ENCODING_VOPC) {
      in->result.code = BIT(47) ? AT(46, 40) : VCC;
      return;
   }
   in->result_part = AT(42, 40);
   in->result_rest = AT(44, 43);
   in->clamp = BIT(45);
   in->omod = AT(47, 46);
}

static void
decode_dpp(struct instruction *in, uint64_t code)
{
   in->is_dpp = true;
   in->sources[0].code = FIRST_VGPR + AT(39, 32);
   in->dpp_control = AT(48, 40);
   in->fetches_inactive = IS_GFX10 && BIT(50);
   in->zero_unbound = BIT(51);
   in->negate = BIT(52) | BIT(54) << 1;
   in->absolute = BIT(53) | BIT(55) << 1;
   in->bank_mask = AT(59, 56);
   in->row_mask = AT(63, 60);
}

/* These add to their own result. */
static bool
accumulates(const struct instruction *in)
{
   return in->info->base == v_mac_f32 || in->info->base == v_fmac_f32 ||
          in->op == v_fmac_legacy_f32 || in->op == v_writelane_b32;
}

static void
decode_short_vector(struct instruction *in, uint64_t code)
{
   const struct opcode_info *info = in->info;
   const unsigned result = info->encoding == ENCODING_VOPC ? VCC : AT(24, 17);
   in->result = any(result + (has_scalar_result(in) ? 0 : FIRST_VGPR), info->results[0]);
   in->carry = any(VCC, info->results[1]);
   in->sources[0] = any(AT(8, 0), info->sources[0]);
   if (info->encoding != ENCODING_VOP1) {
      in->sources[1] = vgpr(AT(16, 9), info->sources[1]);
      in->sources[2] = accumulates(in) ? in->result : any(VCC, info->sources[2]);
   }

   if (multiplies_by_literal(info)) {
      in->sources[2] = in->sources[1];
      in->sources[1] = any(LITERAL, 1);
   } else if (adds_literal(info)) {
      in->sources[2] = any(LITERAL, 1);
   }

   if (AT(8, 0) == SDWA)
      decode_sdwa(in, code);
   else if (AT(8, 0) == DPP)
      decode_dpp(in, code);
}

static void
decode_long_vector(struct instruction *in, uint64_t code)
{
   const struct opcode_info *info = in->info;
   in->result = result_in(AT(7, 0) + (has_scalar_result(in) ? 0 : FIRST_VGPR), info->results[0]);
   for (unsigned i = 0; i < 3; i++)
      in->sources[i] = any(AT(40 + 9 * i, 32 + 9 * i), info->sources[i]);
   if (accumulates(in))
      in->sources[2] = in->result;
   in->clamp = BIT(15);
   in->negate = AT(63, 61);

   if (info->encoding == ENCODING_VOP3P) {
      in->negate_second = AT(10, 8);
      in->high = AT(13, 11);
      in->high_second = AT(60, 59) | BIT(14) << 2;
      return;
   }
   in->omod = AT(60, 59);
   if (info->results[1]) {
      in->carry = result_in(AT(14, 8), 2);
   } else {
      in->absolute = AT(10, 8);
      in->high = AT(14, 11);
   }
}

static void
decode_interpolation(struct instruction *in, uint64_t code)
{
   in->result = vgpr(AT(25, 18), 1);
   in->attribute = AT(15, 10);
   in->channel = AT(9, 8);
   if (in->op == v_interp_mov_f32)
      in->immediate = AT(7, 0);
   else
      in->sources[0] = vgpr(AT(7, 0), 1);
}

static unsigned
data_dwords(const struct transfer *transfer)
{
   if (transfer->channels)
      return DIV_ROUND_UP(transfer->channels, transfer->d16 ? 2 : 1);
   return DIV_ROUND_UP(transfer->bytes, 4);
}

/* An atomic returns its old value if GLC is set. */
static bool
decode_data(struct instruction *in, unsigned data, unsigned result, unsigned dwords)
{
   const struct transfer *transfer = &in->info->transfer;
   const bool is_atomic = transfer->kind == TRANSFER_ATOMIC;
   const bool compares = is_atomic && transfer->atomic == ATOMIC_COMPARE_SWAP;
   if (transfer->kind == TRANSFER_STORE || is_atomic)
      in->sources[SOURCE_DATA] = vgpr(data, compares ? 2 : dwords);
   if (transfer->kind == TRANSFER_LOAD || (is_atomic && in->coherent))
      in->result = vgpr(result, is_atomic ? 1 : dwords);
   return transfer->kind != TRANSFER_NONE;
}

static bool
decode_local(struct instruction *in, uint64_t code)
{
   const struct transfer *transfer = &in->info->transfer;
   const unsigned dwords = data_dwords(transfer);
   const bool is_atomic = transfer->kind == TRANSFER_ATOMIC;
   const bool is_global = BIT(16 + IS_GFX10);
   in->immediate = AT(15, 0);
   in->sources[SOURCE_ADDRESS] = vgpr(AT(39, 32), 1);

   if (in->op == ds_swizzle_b32 || in->op == ds_bpermute_b32) {
      in->sources[1] = vgpr(AT(47, 40), in->op == ds_bpermute_b32);
      in->result = vgpr(AT(63, 56), 1);
      return !is_global;
   }
   if (transfer->kind == TRANSFER_LOAD || transfer->returns)
      in->result = vgpr(AT(63, 56), transfer->pair_stride ? 2 * dwords : dwords);
   if (transfer->kind != TRANSFER_LOAD) {
      in->sources[1] = vgpr(AT(47, 40), dwords);
      if (transfer->pair_stride || (is_atomic && transfer->atomic == ATOMIC_COMPARE_SWAP))
         in->sources[2] = vgpr(AT(55, 48), dwords);
   }
   return transfer->kind != TRANSFER_NONE && !is_global;
}

static bool
decode_buffer(struct instruction *in, uint64_t code)
{
   if (in->op == buffer_wbinvl1 || in->op == buffer_wbinvl1_vol || in->op == buffer_gl0_inv ||
       in->op == buffer_gl1_inv)
      return true;

   const bool is_typed = in->info->encoding == ENCODING_MTBUF;
   in->immediate = AT(11, 0);
   in->has_offset = BIT(12);
   in->has_index = BIT(13);
   in->coherent = BIT(14);
   in->passes_level_1 = IS_GFX10 && BIT(15);
   in->format = AT(25, 19);
   in->sources[SOURCE_ADDRESS] = vgpr(AT(39, 32), in->has_index + in->has_offset);
   in->sources[SOURCE_RESOURCE] = any(AT(52, 48) * 4, 4);
   in->sources[SOURCE_OFFSET] = any(AT(63, 56), 1);
   return decode_data(in, AT(47, 40), AT(47, 40), data_dwords(&in->info->transfer)) && !BIT(55) &&
          (is_typed || !BIT(16));
}

static void
decode_dimensions(struct instruction *in, uint64_t code)
{
   enum { DIM_1D, DIM_2D, DIM_3D, DIM_CUBE, DIM_1D_ARRAY, DIM_2D_ARRAY, DIM_MSAA, DIM_MSAA_ARRAY };
   const unsigned dim = AT(5, 3);
   in->dimensions = dim == DIM_3D ? 3 : dim == DIM_1D || dim == DIM_1D_ARRAY ? 1 : 2;
   in->is_array = dim >= DIM_CUBE && dim != DIM_MSAA;
   in->is_multisampled = dim >= DIM_MSAA;
   in->has_address_list = AT(2, 1);
   in->address_list[0] = AT(39, 32);
   in->passes_level_1 = BIT(7);
}

/* How many address registers follow the first is found when it runs. */
static bool
decode_image(struct instruction *in, uint64_t code)
{
   const unsigned number = in->info->number;
   const bool samples = number >= opcode_table[image_sample].number;
   const bool gathers =
      number >= opcode_table[image_gather4].number && number < opcode_table[image_get_lod].number;
   in->mask = AT(11, 8);
   in->unnormalized = BIT(12);
   in->coherent = BIT(13);
   in->is_array = BIT(14);
   in->a16 = BIT(IS_GFX10 ? 62 : 15);
   if (IS_GFX10)
      decode_dimensions(in, code);
   in->d16 = BIT(63);
   in->sources[SOURCE_ADDRESS] = vgpr(AT(39, 32), 1);
   in->sources[SOURCE_RESOURCE] = any(AT(52, 48) * 4, 8);
   in->sources[SOURCE_SAMPLER] = any(AT(57, 53) * 4, samples ? 4 : 0);

   const unsigned dwords = DIV_ROUND_UP(gathers ? 4 : util_bitcount(in->mask), in->d16 ? 2 : 1);
   if (AT(17, 16) || (IS_GFX10 && BIT(15)) || !in->mask ||
       number > opcode_table[image_get_lod].number)
      return false;
   if (!samples && in->op != image_get_resinfo)
      return decode_data(in, AT(47, 40), AT(47, 40), dwords);
   in->result = vgpr(AT(47, 40), dwords);
   return true;
}

static bool
decode_flat(struct instruction *in, uint64_t code)
{
   const bool has_scalar =
      AT(54, 48) != NO_SCALAR_ADDRESS && !(IS_GFX10 && AT(54, 48) == NULL_SGPR);
   const bool has_no_address = IS_GFX10 && AT(54, 48) == NO_SCALAR_ADDRESS;
   const unsigned address_dwords = in->info->encoding == ENCODING_GLOBAL ? 2 : !has_no_address;
   in->immediate = IS_GFX10 ? util_sign_extend(AT(11, 0), 12) : util_sign_extend(AT(12, 0), 13);
   in->passes_level_1 = IS_GFX10 && BIT(12);
   in->coherent = BIT(16);
   in->sources[SOURCE_ADDRESS] = vgpr(AT(39, 32), address_dwords - has_scalar);
   in->sources[SOURCE_RESOURCE] = any(AT(54, 48), has_scalar ? address_dwords : 0);
   return decode_data(in, AT(47, 40), AT(63, 56), data_dwords(&in->info->transfer)) && !BIT(13);
}

static void
decode_export(struct instruction *in, uint64_t code)
{
   in->mask = AT(3, 0);
   in->target = AT(9, 4);
   in->compressed = BIT(10);
   in->done = BIT(11);
   in->valid_mask = BIT(12);
   for (unsigned i = 0; i < 4; i++) {
      const unsigned channels = in->compressed ? 3 << 2 * i : 1 << i;
      in->sources[i] = vgpr(AT(39 + 8 * i, 32 + 8 * i), (in->mask & channels) != 0);
   }
}

static bool
decode_operands(struct instruction *in, enum encoding encoding, uint64_t code)
{
   switch (encoding) {
   case ENCODING_SMEM:
      return in->op == s_dcache_inv || decode_scalar_memory(in, code);
   case ENCODING_VOP1:
   case ENCODING_VOP2:
   case ENCODING_VOPC:
      decode_short_vector(in, code);
      return true;
   case ENCODING_VOP3:
   case ENCODING_VOP3P:
      decode_long_vector(in, code);
      return in->info->number < opcode_table[v_interp_p1ll_f16].number ||
             in->info->number > opcode_table[v_interp_p2_f16].number;
   case ENCODING_VINTRP:
      decode_interpolation(in, code);
      return true;
   case ENCODING_DS:
      return decode_local(in, code);
   case ENCODING_MUBUF:
   case ENCODING_MTBUF:
      return decode_buffer(in, code);
   case ENCODING_MIMG:
      return decode_image(in, code);
   case ENCODING_GLOBAL:
   case ENCODING_SCRATCH:
      return decode_flat(in, code);
   case ENCODING_EXP:
      decode_export(in, code);
      return true;
   default:
      decode_scalar(in, code);
      return true;
   }
}

static void
make_mask(struct operand *operand, unsigned lanes)
{
   operand->is_mask = operand->dwords;
   operand->dwords = operand->dwords ? lanes / 32 : 0;
}

static void
find_masks(struct instruction *in, unsigned lanes)
{
   make_mask(&in->carry, lanes);
   if (in->info->encoding == ENCODING_VOPC)
      make_mask(&in->result, lanes);
   if (in->op == v_cndmask_b32 || in->op == v_addc_co_u32 || in->op == v_subb_co_u32 ||
       in->op == v_subbrev_co_u32)
      make_mask(&in->sources[2], lanes);
}

struct instruction
decode(const uint32_t words[MAX_INSTRUCTION_DWORDS], unsigned lanes)
{
   const uint64_t code = words[0] | (uint64_t)words[1] << 32;
   unsigned number;
   const enum encoding encoding = classify(code, &number);
   const enum opcode op =
      encoding == ENCODING_COUNT ? OPCODE_NONE : opcode_by_number[encoding][number];

   struct instruction in = {.op = op, .info = &opcode_table[op]};
   in.literal = words[instruction_size(words) - 1];
   memcpy(in.address_list + 1, words + 2, (MAX_INSTRUCTION_DWORDS - 2) * sizeof(*words));
   if (op && !decode_operands(&in, encoding, code))
      in.op = OPCODE_NONE;
   find_masks(&in, lanes);
   return in;
}
