/* SPDX-License-Identifier: MIT */

/* What the libFuzzer targets share. */
#pragma once

#include <stdint.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

struct input {
   const uint8_t *data;
   size_t size;
};

/* Returns how many bytes were left to give. The rest of `out` stays as it was. */
static inline size_t
take_bytes(struct input *input, void *out, size_t size)
{
   size = size < input->size ? size : input->size;
   memcpy(out, input->data, size);
   input->data += size;
   input->size -= size;
   return size;
}

static inline uint8_t
take_byte(struct input *input)
{
   uint8_t byte = 0;
   take_bytes(input, &byte, sizeof(byte));
   return byte;
}
