/* SPDX-License-Identifier: MIT */

/* Reads an instruction's dwords from each line, in hexadecimal. Prints its size in dwords and
 * what the decoder makes of it, or a question mark and the opcode that it refuses, if any.
 */
#include <stdlib.h>

#include "isa/print.h"

int
main(void)
{
   for (char line[100]; fgets(line, sizeof(line), stdin);) {
      uint32_t words[MAX_INSTRUCTION_DWORDS];
      char *rest = line;
      for (unsigned i = 0; i < MAX_INSTRUCTION_DWORDS; i++)
         words[i] = strtoul(rest, &rest, 16);
      const struct instruction in = decode(words, 64);
      printf("%u ", instruction_size(words));
      if (in.op)
         print_instruction(stdout, &in);
      else
         printf("? %s\n", in.info->name ? in.info->name : "");
   }
   return 0;
}
