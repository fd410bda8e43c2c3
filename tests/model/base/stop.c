/* SPDX-License-Identifier: MIT */
#include "base/stop.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct place place;

/* The program's exit handlers would wait for the thread that is submitting. */
static _Noreturn void
end_process(void)
{
   fflush(NULL);
   _exit(STOP_STATUS);
}

void
stop(enum rule rule, const char *format, ...)
{
   static const char *const names[] = {
      [RULE_UNKNOWN] = "unknown",   [RULE_UNVOUCHED] = "unvouched",
      [RULE_OUTSIDE] = "outside",   [RULE_UNSET] = "unset",
      [RULE_UNWAITED] = "unwaited", [RULE_UNFLUSHED] = "unflushed",
      [RULE_HANG] = "hang",         [RULE_OVERWRITTEN] = "overwritten",
   };
   va_list arguments;
   va_start(arguments, format);
   fprintf(stderr, "gpu model: %s: ", names[rule]);
   vfprintf(stderr, format, arguments);
   va_end(arguments);

   if (place.packet) {
      fprintf(stderr, " [submission %u, dword %u: %s at %#" PRIx64, place.submission, place.dword,
              place.packet, place.packet_address);
      if (place.stage)
         fprintf(stderr, "; %s shader: %s at %#" PRIx64, place.stage, place.instruction, place.pc);
      fputc(']', stderr);
   }
   fputc('\n', stderr);
   end_process();
}

FILE *
open_or_end(const char *path, const char *mode, const char *variable)
{
   FILE *file = fopen(path, mode);
   if (!file) {
      fprintf(stderr, "gpu model: cannot open %s: %s: correct %s\n", path, strerror(errno),
              variable);
      end_process();
   }
   return file;
}

FILE *
open_setting(const char *variable, const char *mode)
{
   const char *path = getenv(variable);
   return path && *path ? open_or_end(path, mode, variable) : NULL;
}

FILE *
trace_file(void)
{
   static FILE *file;
   static bool opened;
   if (!opened)
      file = open_setting("GPU_MODEL_TRACE", "ae");
   opened = true;
   return file;
}

void *
allocate(size_t count, size_t size)
{
   void *memory = calloc(MAX2(count, 1), size);
   if (!memory) {
      fputs("gpu model: out of memory\n", stderr);
      end_process();
   }
   return memory;
}
