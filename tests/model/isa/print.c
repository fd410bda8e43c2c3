/* SPDX-License-Identifier: MIT */
#include "isa/print.h"

static void
print_operand(FILE *file, const struct instruction *in, struct operand operand)
{
   const unsigned index = operand.code % FIRST_VGPR;
   const char bank = operand.code >= FIRST_VGPR ? 'v' : 's';
   if (!operand.dwords)
      return;

   if (operand.code == LITERAL)
      fprintf(file, " %#x", in->literal);
   else if (bank == 's' && index >= FIRST_CONSTANT)
      fprintf(file, " const%u", index);
   else if (operand.dwords == 1)
      fprintf(file, " %c%u", bank, index);
   else
      fprintf(file, " %c[%u:%u]", bank, index, index + operand.dwords - 1);
}

static void
print_modifier(FILE *file, const char *name, int value)
{
   if (value)
      fprintf(file, " %s=%d", name, value);
}

#define MODIFIER(field) print_modifier(file, #field, in->field)

void
print_instruction(FILE *file, const struct instruction *in)
{
   fputs(in->info->name, file);
   print_operand(file, in, in->result);
   print_operand(file, in, in->carry);
   for (unsigned i = 0; i < 4; i++)
      print_operand(file, in, in->sources[i]);

   fputs(" ;", file);
   MODIFIER(immediate), MODIFIER(negate), MODIFIER(absolute), MODIFIER(high), MODIFIER(omod);
   MODIFIER(negate_second), MODIFIER(high_second), MODIFIER(clamp);
   MODIFIER(is_sdwa), MODIFIER(parts[0]), MODIFIER(parts[1]), MODIFIER(sign_extend);
   MODIFIER(result_part), MODIFIER(result_rest);
   MODIFIER(is_dpp), MODIFIER(dpp_control), MODIFIER(zero_unbound);
   MODIFIER(row_mask), MODIFIER(bank_mask), MODIFIER(fetches_inactive);
   MODIFIER(passes_level_1), MODIFIER(dimensions), MODIFIER(is_multisampled);
   MODIFIER(has_index), MODIFIER(has_offset), MODIFIER(coherent), MODIFIER(is_array);
   MODIFIER(unnormalized), MODIFIER(a16), MODIFIER(d16), MODIFIER(mask);
   MODIFIER(attribute), MODIFIER(channel);
   MODIFIER(target), MODIFIER(compressed), MODIFIER(done), MODIFIER(valid_mask);
   if (in->info->encoding == ENCODING_MTBUF)
      MODIFIER(format);
   fputc('\n', file);
}
