/* SPDX-License-Identifier: MIT */
#include "common/out_of_memory.h"

#include "pipe/p_screen.h"
#include "util/u_atomic.h"

/* The frontend finds the current context by itself, so one function serves all screens. */
static void (*frontend_callback)(void);

static void
set_out_of_memory_callback(struct pipe_screen *screen, void (*callback)(void))
{
   p_atomic_set(&frontend_callback, callback);
}

void
mydrv_report_out_of_memory(void)
{
   void (*callback)(void) = p_atomic_read(&frontend_callback);
   if (callback)
      callback();
}

void
mydrv_init_out_of_memory(struct pipe_screen *screen)
{
   screen->set_out_of_memory_callback = set_out_of_memory_callback;
}
