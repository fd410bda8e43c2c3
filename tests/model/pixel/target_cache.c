/* SPDX-License-Identifier: MIT */
#include "pixel/target_cache.h"

struct cached {
   uint64_t base, form;
   const struct layout *layout;
   unsigned submission, first_slice;
   uint32_t time;
};

void
target_cache_check(const struct target *target, uint64_t form, const char *what)
{
   static struct cached recent[61];
   struct cached *cached = &recent[(target->base >> 8) % ARRAY_SIZE(recent)];

   if (cached->submission == place.submission && cached->base == target->base &&
       cached->layout == target->layout && cached->first_slice == target->first_slice &&
       cached->form != form && !hazards_is_done(target->unit, cached->time)) {
      stop(RULE_UNFLUSHED, "the %s target at %#" PRIx64 " gets %s: a flush of its block is missing",
           target->name, target->base, what);
   }
   *cached = (struct cached){target->base,        form,       target->layout, place.submission,
                             target->first_slice, hazards.now};
}
