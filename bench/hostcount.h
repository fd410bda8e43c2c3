/* SPDX-License-Identifier: MIT */

/* What the renderer has asked of its GPU. hostcount.c adds it up in the file that HOSTCOUNT_FILE
 * names, which bench/counted makes. counts.py has the columns' names, in this order.
 */
#pragma once

#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum host_count {
   ORDERED_WRITES,
   BARRIERS,
   SUBMISSIONS,
   UPLOADED_TEXELS,
   COPIED_TEXELS,
   LINKS,
   HOST_COUNTS,
};

/* Returns NULL if there is no such file. */
static inline _Atomic uint64_t *
map_host_counts(void)
{
   const size_t size = sizeof(uint64_t[HOST_COUNTS]);
   const char *name = getenv("HOSTCOUNT_FILE");
   const int file = name ? open(name, O_RDWR | O_CLOEXEC) : -1;
   if (file < 0)
      return NULL;

   void *counts = MAP_FAILED;
   if (!ftruncate(file, (off_t)size))
      counts = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
   close(file);
   return counts == MAP_FAILED ? NULL : counts;
}
