/* SPDX-License-Identifier: MIT */

/* Asks the kernel which pages a program wrote, with userfaultfd's asynchronous
 * write protection (Linux 6.7). The kernel resolves those faults itself: no
 * signal is raised, and system calls can write to the pages.
 */
#pragma once

#include <stdbool.h>

#include "common/range.h"

struct mydrv_page_tracker {
   bool tried;
   int faults, pagemap; /* -1 where the kernel lacks the feature or forbids it */
};

void mydrv_page_tracker_finish(struct mydrv_page_tracker *tracker);

/* `memory` must be whole anonymous pages. Returns false if they cannot be tracked. */
bool mydrv_page_tracker_watch(struct mydrv_page_tracker *tracker, void *memory, uint32_t size);
void mydrv_page_tracker_forget(struct mydrv_page_tracker *tracker, void *memory, uint32_t size);

/* Visits each range written since the last scan. If the kernel fails, that is all of them. */
void mydrv_page_tracker_scan(struct mydrv_page_tracker *tracker, void *memory, uint32_t size,
                             void (*visit)(void *data, struct mydrv_range range), void *data);
