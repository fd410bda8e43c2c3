/* SPDX-License-Identifier: MIT */

/* Machine code to instructions. It has no state, and stops on nothing. */
#pragma once

#include "isa/opcodes.h"

/* The codes of operands. */
enum {
   SGPR_COUNT = IS_GFX10 ? 106 : 102,
   VCC = 106,
   DISCARDED = 108, /* a pair of the trap handler's, for results that go nowhere */
   FLAT_SCRATCH = IS_GFX10 ? 110 : 102, /* GFX10's is no SGPR, so it borrows another */
   M0 = 124,
   EXEC = 126,
   FIRST_CONSTANT = 128,
   VCCZ = 251,
   EXECZ = 252,
   SCC = 253,
   LITERAL = 255,
   FIRST_VGPR = 256,
};

/* SDWA's parts of a register. */
enum { PART_BYTE_0, PART_WORD_0 = 4, PART_WORD_1, PART_DWORD };

struct operand {
   uint16_t code;
   uint8_t dwords; /* 0 if there is none */
   bool is_mask;   /* with a bit for each lane */
};

/* Which of `sources` a memory instruction uses for what. */
enum { SOURCE_ADDRESS, SOURCE_RESOURCE, SOURCE_OFFSET, SOURCE_SAMPLER = 2, SOURCE_DATA };

struct instruction {
   enum opcode op; /* OPCODE_NONE if the words are no instruction that the model knows */
   const struct opcode_info *info;
   struct operand result, carry, sources[4];
   uint32_t literal;
   int32_t immediate; /* or a memory offset */

   /* Vector arithmetic. The masks have a bit for each source. */
   uint8_t negate, absolute, high, omod; /* bit 3 of `high` is the result's */
   uint8_t negate_second, high_second;   /* for the upper half of packed arithmetic */
   bool clamp;

   bool is_sdwa;
   uint8_t parts[2], sign_extend, result_part, result_rest;

   bool is_dpp, zero_unbound, fetches_inactive;
   uint16_t dpp_control;
   uint8_t row_mask, bank_mask;

   /* Memory, interpolation and exports. */
   bool has_index, has_offset, coherent, is_array, unnormalized, a16, d16;
   bool passes_level_1;
   uint8_t format, mask; /* GFX9's format is a data format, below a number format */
   uint8_t dimensions;   /* on GFX10 the instruction says what its addresses are */
   bool is_multisampled, has_address_list;
   uint8_t address_list[13];
   uint8_t attribute, channel, target;
   bool compressed, done, valid_mask;
};

enum { MAX_INSTRUCTION_DWORDS = IS_GFX10 ? 5 : 2 };

/* In dwords. If the second word is not known yet and is 0 here, the result may still grow. */
unsigned instruction_size(const uint32_t words[2]);
struct instruction decode(const uint32_t words[MAX_INSTRUCTION_DWORDS], unsigned lanes);
