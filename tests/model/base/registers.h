/* SPDX-License-Identifier: MIT */

/* The register file. Another process may run between two submissions, so each starts with
 * nothing set, and reading a register that is not set stops the model.
 */
#pragma once

#include "base/stop.h"
#include "register_names.h"
#include "sid.h"

struct named_value {
   const char *name;
   unsigned value;
};

struct field {
   const char *name, *family;
   const struct named_value *values;
   uint8_t shift, width;
   bool is_choice; /* each value is a feature of its own, and not a quantity */
   const char *noted_for;
   uint64_t vouched_values;
};

struct register_info {
   const char *name, *family;
   struct field *fields;
   unsigned address;
};

extern const struct register_info register_table[];

/* By GFX10's number for a format. */
extern const struct split_format {
   uint8_t data, number;
} split_formats[];

enum { REGISTER_SLOTS = CIK_UCONFIG_REG_END / 4 };

struct register_file {
   struct {
      uint32_t value;
      unsigned set_in; /* which submission */
   } slots[REGISTER_SLOTS];
   uint64_t context_changes; /* lets a block keep what it derives from context registers */
};

extern struct register_file registers;

static inline uint32_t
bits(uint32_t word, unsigned shift, unsigned width)
{
   return (word >> shift) & (uint32_t)((UINT64_C(1) << width) - 1);
}

const char *reg_name(unsigned address);
const char *reg_value_name(unsigned address, unsigned shift, unsigned width, unsigned value);

static inline bool
reg_is_set(unsigned address)
{
   return registers.slots[address / 4].set_in == place.submission;
}

static inline uint32_t
reg_read(unsigned address)
{
   if (unlikely(!reg_is_set(address)))
      stop(RULE_UNSET, "%s is needed, and this submission has not set it", reg_name(address));
   return registers.slots[address / 4].value;
}

/* An address in units of 256 bytes, whose top byte is in another register. */
static inline uint64_t
reg_address(unsigned low, unsigned high)
{
   return (uint64_t)reg_read(low) << 8 | (uint64_t)(reg_read(high) & 0xff) << 40;
}

#define FIELD(word, reg, field) bits(word, reg##__##field)
#define REG(reg, field)         bits(reg_read(mm##reg), reg##__##field)

/* For what the chip has and the model lacks: stops unless the field has the modelled value. */
#define ONLY(word, reg, field, modelled)                                                           \
   do {                                                                                            \
      if (FIELD(word, reg, field) != (modelled))                                                   \
         stop(RULE_UNKNOWN, #reg "." #field " = %u is not modelled", FIELD(word, reg, field));     \
   } while (0)
#define REG_ONLY(reg, field, modelled) ONLY(reg_read(mm##reg), reg, field, modelled)

void reg_write(unsigned address, uint32_t value);
void reg_forget(unsigned address);
void reg_clear_state(void);

/* Checks the fields of a word that is laid out as that register, such as a descriptor's. */
void reg_check_fields(unsigned address, uint32_t value);

/* A draw or a dispatch starts: vouches for its registers, and dumps them if asked to. */
void reg_commit(bool compute);
