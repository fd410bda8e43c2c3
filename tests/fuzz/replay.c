/* SPDX-License-Identifier: MIT */

/* Runs a target on saved inputs, for a debugger and without libFuzzer. */
#include <stdio.h>
#include <stdlib.h>

#include "util/os_file.h"
#include "fuzz.h"

int
main(int argc, char **argv)
{
   for (int i = 1; i < argc; i++) {
      size_t size;
      char *data = os_read_file(argv[i], &size);
      if (!data) {
         perror(argv[i]);
         return 1;
      }
      LLVMFuzzerTestOneInput((const uint8_t *)data, size);
      free(data);
   }
   return 0;
}
