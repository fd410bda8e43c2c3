/* SPDX-License-Identifier: MIT */

/* The virtio back end starts here. A screen is what all contexts of one display share.
 *
 * It and the context only own the parts, and fill in Gallium's tables. The work
 * is done in the folders below, each a layer that includes only lower ones.
 */
#pragma once

#include "virtio/copy/copy.h"

void mydrv_init_caps(struct mydrv_screen *screen);
struct pipe_context *mydrv_context_create(struct pipe_screen *pscreen, void *priv, unsigned flags);
