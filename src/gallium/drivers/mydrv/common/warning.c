/* SPDX-License-Identifier: MIT */
#include "common/warning.h"

#include "util/simple_mtx.h"
#include "util/u_atomic.h"

static void
print_once(struct mydrv_warning *warning)
{
   static simple_mtx_t lock = SIMPLE_MTX_INITIALIZER;
   static unsigned count;

   simple_mtx_lock(&lock);
   if (!warning->number) {
      mesa_log(warning->level, "mydrv", "%s", warning->text);
      p_atomic_set(&warning->number, ++count);
   }
   simple_mtx_unlock(&lock);
}

void
mydrv_warn(struct mydrv_warnings *warnings, struct mydrv_warning *warning)
{
   if (!p_atomic_read(&warning->number))
      print_once(warning);

   assert(warning->number <= 64);
   const uint64_t bit = BITFIELD64_BIT(warning->number - 1);
   if (warnings->callback.debug_message && !(warnings->sent & bit)) {
      warnings->sent |= bit;
      _util_debug_message(&warnings->callback, &warning->message_id, UTIL_DEBUG_TYPE_CONFORMANCE,
                          "%s", warning->text);
   }
}
