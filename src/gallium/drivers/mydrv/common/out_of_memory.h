/* SPDX-License-Identifier: MIT */
#pragma once

struct pipe_screen;

void mydrv_init_out_of_memory(struct pipe_screen *screen);

/* Has the frontend raise GL_OUT_OF_MEMORY, for the Gallium calls that have no way to fail. */
void mydrv_report_out_of_memory(void);
