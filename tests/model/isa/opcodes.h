/* SPDX-License-Identifier: MIT */

/* What gen_opcodes.py says of each opcode. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "opcode_names.h"

enum encoding {
   ENCODING_SOP1,
   ENCODING_SOP2,
   ENCODING_SOPK,
   ENCODING_SOPC,
   ENCODING_SOPP,
   ENCODING_SMEM,
   ENCODING_VOP1,
   ENCODING_VOP2,
   ENCODING_VOPC,
   ENCODING_VOP3,
   ENCODING_VOP3P,
   ENCODING_VINTRP,
   ENCODING_DS,
   ENCODING_MUBUF,
   ENCODING_MTBUF,
   ENCODING_MIMG,
   ENCODING_GLOBAL,
   ENCODING_SCRATCH,
   ENCODING_EXP,
   ENCODING_COUNT,
};

enum type {
   TYPE_B16,
   TYPE_U16,
   TYPE_I16,
   TYPE_F16,
   TYPE_B32,
   TYPE_U32,
   TYPE_I32,
   TYPE_F32,
   TYPE_B64,
   TYPE_U64,
   TYPE_I64,
   TYPE_F64,
};

enum atomic {
   ATOMIC_SWAP,
   ATOMIC_COMPARE_SWAP,
   ATOMIC_ADD,
   ATOMIC_SUB,
   ATOMIC_AND,
   ATOMIC_OR,
   ATOMIC_XOR,
   ATOMIC_MIN,
   ATOMIC_MAX,
   ATOMIC_MIN_SIGNED,
   ATOMIC_MAX_SIGNED,
};

struct transfer {
   enum { TRANSFER_NONE, TRANSFER_LOAD, TRANSFER_STORE, TRANSFER_ATOMIC } kind;
   enum atomic atomic;
   uint8_t bytes;       /* of raw data, or else */
   uint8_t channels;    /* through a format */
   uint8_t pair_stride; /* with two addresses, the unit of their offsets, in elements */
   bool is_signed, d16, high, returns;
};

struct opcode_info {
   const char *name;
   enum encoding encoding;
   uint16_t number; /* GFX9's, if it has the opcode */
   uint16_t base;   /* the opcode that does the arithmetic, after packing and half floats */
   enum type result_type, source_type;
   uint8_t results[2], sources[4]; /* dwords, for arithmetic */
   struct transfer transfer;
};

extern const struct opcode_info opcode_table[OPCODE_COUNT];
extern const uint16_t opcode_by_number[ENCODING_COUNT][1024];
