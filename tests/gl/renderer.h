/* SPDX-License-Identifier: MIT */

/* A renderer that the test owns, so that it can end it or look at it. */
#pragma once

#include <sys/types.h>

/* Sets VTEST_SOCKET_NAME, so the first call comes before any use of EGL. */
pid_t renderer_start(void);
void renderer_kill(void);
