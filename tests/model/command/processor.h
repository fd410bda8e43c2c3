/* SPDX-License-Identifier: MIT */

/* The command processor: runs a submission's packets, one after the other, to the end. */
#pragma once

#include "memory/memory.h"

enum { MAX_INDIRECT_BUFFERS = 4 };

struct submission {
   struct mapping *mappings;
   unsigned mapping_count;
   struct indirect_buffer {
      uint64_t address;
      uint32_t dwords;
      uint32_t kernel_invalidates; /* the kernel's own packet before it invalidates the caches */
   } buffers[MAX_INDIRECT_BUFFERS];
   unsigned buffer_count;
   unsigned overlapped; /* how many submissions before it may still be in the pipeline */
};

void run_submission(struct submission *submission);
