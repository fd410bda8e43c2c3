/* SPDX-License-Identifier: MIT */

/* The back end for AMD's APUs of GFX9 and GFX10.3. docs/amd.md is its guide.
 *
 * The screen and the context fill in Gallium's tables and own the parts. Each
 * folder below is a layer, and is handed only the start of either that it needs.
 */
#pragma once

#include "amd/resource/resource.h"

struct mydrv_amd_screen {
   struct mydrv_amd_gpu gpu;
   char name[64];
};

void mydrv_amd_init_caps(struct mydrv_amd_screen *screen);
struct pipe_context *mydrv_amd_context_create(struct pipe_screen *screen, void *priv,
                                              unsigned flags);
