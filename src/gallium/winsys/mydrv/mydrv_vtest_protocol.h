/* SPDX-License-Identifier: MIT */

/* The socket's protocol, with the timelines of its version 3. */
#pragma once

#include <stdint.h>

#define VIRGL_RENDERER_UNSTABLE_APIS
#include "virtio/vtest/vtest_protocol.h"
