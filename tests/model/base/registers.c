/* SPDX-License-Identifier: MIT */
#include "base/registers.h"

#include "ac_shadowed_regs.h"
#include "base/vouch.h"
#include "util/u_dynarray.h"

struct register_file registers;

static struct {
   uint16_t entry; /* in register_table, plus one */
   bool is_pending, is_checked;
   uint32_t checked_value;
} notes[REGISTER_SLOTS];

/* Addresses written since the last draw, and since the last dispatch. */
static struct util_dynarray pending[2];

static const struct register_info *
find(unsigned address)
{
   static bool indexed;
   for (unsigned i = 0; !indexed && register_table[i].name; i++) {
      if (register_table[i].address / 4 < REGISTER_SLOTS)
         notes[register_table[i].address / 4].entry = i + 1;
   }
   indexed = true;

   if (address / 4 >= REGISTER_SLOTS || !notes[address / 4].entry)
      return NULL;
   return &register_table[notes[address / 4].entry - 1];
}

const char *
reg_name(unsigned address)
{
   const struct register_info *info = find(address);
   if (!info)
      stop(RULE_UNKNOWN, "there is no register at %#x", address);
   return info->name;
}

static const char *
value_name(const struct field *field, unsigned value)
{
   for (const struct named_value *named = field->values; named && named->name; named++) {
      if (named->value == value)
         return named->name;
   }
   return NULL;
}

const char *
reg_value_name(unsigned address, unsigned shift, unsigned width, unsigned value)
{
   for (const struct field *field = find(address)->fields; field->name; field++) {
      if (field->shift == shift && field->width == width && value_name(field, value))
         return value_name(field, value);
   }
   stop(RULE_UNKNOWN, "%s has no value %u at bit %u", reg_name(address), value, shift);
}

static bool
is_compute(unsigned address)
{
   return (address >= mmCOMPUTE_DISPATCH_INITIATOR && address < SI_SH_REG_END) ||
          address == mmTA_CS_BC_BASE_ADDR || address == mmTA_CS_BC_BASE_ADDR_HI;
}

static void
check_stray_bits(const struct register_info *info, uint32_t value)
{
   uint32_t stray = value;
   for (const struct field *field = info->fields; field->name; field++)
      stray &= ~BITFIELD_RANGE(field->shift, field->width);
   if (stray)
      stop(RULE_UNKNOWN, "%s = %#x has bits %#x, which are in no field", info->name, value, stray);
}

static void
store(unsigned address, uint32_t value)
{
   const unsigned slot = address / 4;
   if (reg_is_set(address) && registers.slots[slot].value == value)
      return;

   registers.slots[slot].value = value;
   registers.slots[slot].set_in = place.submission;
   registers.context_changes += address >= SI_CONTEXT_REG_OFFSET && address < SI_CONTEXT_REG_END;
   if (!notes[slot].is_pending)
      util_dynarray_append(&pending[is_compute(address)], unsigned, address);
   notes[slot].is_pending = true;
}

void
reg_write(unsigned address, uint32_t value)
{
   const char *name = reg_name(address);
   if (trace_file())
      fprintf(trace_file(), "   %s = %#x\n", name, value);
   check_stray_bits(find(address), value);
   store(address, value);

#if !IS_GFX10
   /* These set the same user SGPR of every stage. */
   static const unsigned stages[] = {mmSPI_SHADER_USER_DATA_PS_0, mmSPI_SHADER_USER_DATA_VS_0,
                                     mmSPI_SHADER_USER_DATA_ES_0, mmSPI_SHADER_USER_DATA_LS_0};
   if (address >= mmSPI_SHADER_USER_DATA_COMMON_0 && address <= mmSPI_SHADER_USER_DATA_COMMON_31) {
      for (unsigned i = 0; i < ARRAY_SIZE(stages); i++)
         store(stages[i] + address - mmSPI_SHADER_USER_DATA_COMMON_0, value);
   }
#endif
}

void
reg_forget(unsigned address)
{
   registers.slots[address / 4].set_in = 0;
}

static void
store_defaults(struct radeon_cmdbuf *unused, unsigned first, unsigned count, const uint32_t *values)
{
   for (unsigned i = 0; i < count; i++) {
      if (find(first + 4 * i))
         store(first + 4 * i, values[i]);
   }
}

void
reg_clear_state(void)
{
   static const struct radeon_info chip = {.gfx_level = IS_GFX10 ? GFX10_3 : GFX9};
   ac_emulate_clear_state(&chip, NULL, store_defaults);
}

static void
vouch_fields(unsigned address, uint32_t word)
{
   const struct register_info *info = find(address);
   if (notes[address / 4].is_checked && notes[address / 4].checked_value == word)
      return;
   if (!notes[address / 4].is_checked)
      vouch("register %s", info->family);
   notes[address / 4].is_checked = true;
   notes[address / 4].checked_value = word;

   for (struct field *field = info->fields; field->name && field->width < 32; field++) {
      const unsigned value = bits(word, field->shift, field->width);
      const unsigned key = field->is_choice ? value : value != 0;
      const char *name;

      /* Registers of one layout share their fields, so the note holds for one of them. */
      if (field->noted_for != info->family)
         field->vouched_values = 0;
      field->noted_for = info->family;
      if (key < 64 && (field->vouched_values & BITFIELD64_BIT(key)))
         continue;
      field->vouched_values |= key < 64 ? BITFIELD64_BIT(key) : 0;

      if ((name = value_name(field, value)))
         vouch("field %s.%s = %s", info->family, field->family, name);
      else if (field->is_choice)
         vouch("field %s.%s = %u", info->family, field->family, value);
      else if (value)
         vouch("field %s.%s > 0", info->family, field->family);
   }
}

void
reg_check_fields(unsigned address, uint32_t value)
{
   if (notes[address / 4].is_checked && notes[address / 4].checked_value == value)
      return;
   check_stray_bits(find(address), value);
   vouch_fields(address, value);
}

static void
dump(FILE *file, bool compute)
{
   fprintf(file, "%s: submission %u, dword %u\n", place.packet, place.submission, place.dword);
   for (const struct register_info *info = register_table; info->name; info++) {
      if (info != find(info->address) || !reg_is_set(info->address) ||
          is_compute(info->address) != compute)
         continue;

      fprintf(file, "   %s", info->name);
      for (const struct field *field = info->fields; field->name; field++) {
         const unsigned value = bits(reg_read(info->address), field->shift, field->width);
         if (value_name(field, value))
            fprintf(file, " %s=%s", field->name, value_name(field, value));
         else
            fprintf(file, " %s=%#x", field->name, value);
      }
      fputc('\n', file);
   }
   fflush(file);
}

void
reg_commit(bool compute)
{
   static FILE *dump_file;
   static bool opened;
   if (!opened)
      dump_file = open_setting("GPU_MODEL_REGISTERS", "ae");
   opened = true;
   if (dump_file)
      dump(dump_file, compute);

   util_dynarray_foreach(&pending[compute], unsigned, address) {
      notes[*address / 4].is_pending = false;
      if (reg_is_set(*address))
         vouch_fields(*address, reg_read(*address));
   }
   util_dynarray_clear(&pending[compute]);
}
