/* SPDX-License-Identifier: MIT */

/* One translation unit, so that an entry point's constants reach its checks and its lowering. */

/* NOLINTBEGIN(bugprone-suspicious-include) */
#include "draw_call_api.c"
#include "draw_call_lower.c"
#include "draw_call_validate.c"
/* NOLINTEND(bugprone-suspicious-include) */
