/* SPDX-License-Identifier: MIT */
#include "common/debug.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util/log.h"
#include "util/simple_mtx.h"
#include "util/u_atomic.h"
#include "util/u_call_once.h"
#include "util/u_debug.h"

static const struct debug_named_value flag_names[] = {
   {"packets", MYDRV_DEBUG_PACKETS, "Print each submission in readable form"},
   {"stats", MYDRV_DEBUG_STATS, "Print draws, packets, bytes and flushes by reason at exit"},
   {"host", MYDRV_DEBUG_HOST, "Print the transport and what the host can do"},
   {"nofold", MYDRV_DEBUG_NO_FOLD, "Do not fold separate draw calls into one packet"},
   {"notable", MYDRV_DEBUG_NO_TABLE, "Do not fold draws between which uniforms or meshes change"},
   {"nomesh", MYDRV_DEBUG_NO_MESH, "Do not copy small meshes into one buffer to fold their draws"},
   {"norename", MYDRV_DEBUG_NO_RENAME, "Do not give a busy buffer new storage when it is written"},
   {"noreuse", MYDRV_DEBUG_NO_REUSE, "Do not reuse the storage of freed buffers"},
   {"nounsync", MYDRV_DEBUG_NO_UNSYNC, "Order every write to a program's buffer behind the GPU"},
   {"nolazy", MYDRV_DEBUG_NO_LAZY, "Upload buffers and zero textures when they are first written"},
   {"noclear", MYDRV_DEBUG_NO_CLEAR, "Zero new textures by uploads, not by clears"},
   {"nodefer", MYDRV_DEBUG_NO_DEFER,
    "Flush at each fence, and ask for each query's result at once"},
   {"nounfenced", MYDRV_DEBUG_NO_UNFENCED, "Make the host flush its OpenGL after each submission"},
   {"nolog", MYDRV_DEBUG_NO_WRITE_LOG,
    "Fetch all of a mapped storage buffer that a shader may write"},
   {"notrack", MYDRV_DEBUG_NO_TRACK,
    "Find writes to persistent mappings without the kernel's help"},
   {"nomultidraw", MYDRV_DEBUG_NO_MULTI_DRAW, "Treat the host as lacking multi-draw-indirect"},
   {"nocount", MYDRV_DEBUG_NO_COUNT, "Treat the host as lacking count buffers"},
   {"nostaging", MYDRV_DEBUG_NO_STAGING, "Treat the host as lacking staged transfers"},
   {"nocompute", MYDRV_DEBUG_NO_COMPUTE, "Treat the host as lacking compute shaders"},
   {"noblob", MYDRV_DEBUG_NO_BLOB, "Treat the device as lacking blob resources"},
   DEBUG_NAMED_VALUE_END,
};

static uint64_t flags;
static uint64_t totals[MYDRV_COUNTER_COUNT];
static uint64_t flushes[MYDRV_FLUSH_REASON_COUNT];

const char *
mydrv_flush_reason_name(enum mydrv_flush_reason reason)
{
   static const char *const names[MYDRV_FLUSH_REASON_COUNT] = {
      [MYDRV_FLUSH_REQUESTED] = "requested", [MYDRV_FLUSH_FULL] = "full",
      [MYDRV_FLUSH_READ_BACK] = "read-back", [MYDRV_FLUSH_QUERY] = "query",
      [MYDRV_FLUSH_MAPPING] = "mapping",     [MYDRV_FLUSH_SETUP] = "set-up",
   };
   return names[reason];
}

const char *
mydrv_counter_name(enum mydrv_counter counter)
{
   static const char *const names[MYDRV_COUNTER_COUNT] = {
      [MYDRV_COUNT_DRAWS] = "draws",
      [MYDRV_COUNT_DRAW_PACKETS] = "draw-packets",
      [MYDRV_COUNT_PACKETS] = "packets",
      [MYDRV_COUNT_PACKET_BYTES] = "packet-bytes",
      [MYDRV_COUNT_UPLOADED_BYTES] = "uploaded-bytes",
      [MYDRV_COUNT_DOWNLOADED_BYTES] = "downloaded-bytes",
      [MYDRV_COUNT_FLUSHES] = "flushes",
   };
   return names[counter];
}

static void
print_stats(void)
{
   fputs("mydrv: stats:", stderr);
   for (unsigned i = 0; i < MYDRV_COUNTER_COUNT; i++)
      fprintf(stderr, " %s=%" PRIu64, mydrv_counter_name(i), p_atomic_read(&totals[i]));
   fputs("\nmydrv: flushes by reason:", stderr);
   for (unsigned i = 0; i < MYDRV_FLUSH_REASON_COUNT; i++)
      fprintf(stderr, " %s=%" PRIu64, mydrv_flush_reason_name(i), p_atomic_read(&flushes[i]));
   fputc('\n', stderr);
}

static void
read_flags(void)
{
   flags = debug_get_flags_option("MYDRV_DEBUG", flag_names, 0);

   /* Many programs exit without destroying their context. */
   if (flags & MYDRV_DEBUG_STATS)
      atexit(print_stats);
}

uint64_t
mydrv_debug_flags(void)
{
   static util_once_flag once = UTIL_ONCE_FLAG_INIT;
   util_call_once(&once, read_flags);
   return flags;
}

void
mydrv_stats_add(const uint64_t counts[MYDRV_COUNTER_COUNT], enum mydrv_flush_reason reason)
{
   for (unsigned i = 0; i < MYDRV_COUNTER_COUNT; i++)
      p_atomic_add(&totals[i], counts[i]);
   p_atomic_inc(&flushes[reason]);
}

void
mydrv_error(const char *format, ...)
{
   static simple_mtx_t lock = SIMPLE_MTX_INITIALIZER;
   static char last[512];
   char line[sizeof(last)];

   va_list arguments;
   va_start(arguments, format);
   vsnprintf(line, sizeof(line), format, arguments);
   va_end(arguments);

   simple_mtx_lock(&lock);
   if (strcmp(line, last) != 0)
      mesa_log(MESA_LOG_ERROR, "mydrv", "%s", line);
   memcpy(last, line, sizeof(last));
   simple_mtx_unlock(&lock);
}
