/* SPDX-License-Identifier: MIT */

/* Prints any words as packets. */
#include <stdlib.h>

#include "fuzz.h"
#include "virtio/protocol/decode.h"

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
   static FILE *nowhere;
   if (!nowhere)
      nowhere = fopen("/dev/null", "w");

   /* Exactly as large as the words, so that the sanitizer sees any read past them. */
   const size_t count = size / sizeof(uint32_t);
   uint32_t *words = malloc(count * sizeof(uint32_t));
   memcpy(words, data, count * sizeof(uint32_t));
   mydrv_print_packets(nowhere, words, count, true);
   free(words);
   return 0;
}
