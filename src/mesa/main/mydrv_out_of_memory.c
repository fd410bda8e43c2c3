/* SPDX-License-Identifier: MIT */
#include "main/context.h"
#include "main/errors.h"
#include "mydrv/log.h"

void
mydrv_report_out_of_memory(void)
{
   GET_CURRENT_CONTEXT(ctx);
   if (ctx)
      _mesa_error(ctx, GL_OUT_OF_MEMORY, "mydrv");
}
