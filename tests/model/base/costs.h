/* SPDX-License-Identifier: MIT */

/* What would cost a real GPU time, counted for each submission into the file GPU_MODEL_COSTS. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct costs {
   uint64_t idle_waits;    /* partial flushes, and waits for the end of the pipeline */
   uint64_t cache_flushes; /* packets that write back or invalidate a cache */
   uint64_t context_rolls; /* draws that follow a write to a context register */
   uint64_t copied_bytes;  /* read and written by CP DMA and by compute shaders */
   uint64_t drawn_bytes;   /* read and written by draws */
   bool context_written;
};

extern struct costs costs;

void costs_end_submission(void);
