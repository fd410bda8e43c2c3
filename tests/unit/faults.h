/* SPDX-License-Identifier: MIT */

/* Makes one chosen step fail. A step is a call to the transport or an
 * allocation in mydrv's own code; the linker sends those here.
 */
#pragma once

#include <stdbool.h>

/* Steps count from 1, so 0 lets all succeed. */
void fail_at_step(unsigned step);

/* Takes a step, and says whether it is the one to fail. */
bool step_fails(void);

bool chosen_step_was_reached(void);
