/* SPDX-License-Identifier: MIT */
#include "base/costs.h"

#include "base/stop.h"

struct costs costs;

void
costs_end_submission(void)
{
   static FILE *file;
   if (file || (file = open_setting("GPU_MODEL_COSTS", "ae"))) {
      fprintf(file,
              "submissions=1 idle-waits=%" PRIu64 " cache-flushes=%" PRIu64
              " context-rolls=%" PRIu64 " copied-bytes=%" PRIu64 " drawn-bytes=%" PRIu64 "\n",
              costs.idle_waits, costs.cache_flushes, costs.context_rolls, costs.copied_bytes,
              costs.drawn_bytes);
      fflush(file);
   }
   costs = (struct costs){0};
}
