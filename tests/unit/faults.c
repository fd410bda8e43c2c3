/* SPDX-License-Identifier: MIT */
#include "faults.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

static unsigned steps, chosen;

void
fail_at_step(unsigned step)
{
   steps = 0;
   chosen = step;
}

bool
step_fails(void)
{
   return chosen && ++steps == chosen;
}

bool
chosen_step_was_reached(void)
{
   return chosen && steps >= chosen;
}

/* The list of these is in meson.build too. */
#define WRAP(type, name, failure, parameters, arguments)                                           \
   type __wrap_##name parameters;                                                                  \
   type __wrap_##name parameters                                                                   \
   {                                                                                               \
      return step_fails() ? (errno = ENOMEM, failure) : name arguments;                            \
   }

WRAP(void *, malloc, NULL, (size_t size), (size))
WRAP(void *, calloc, NULL, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, NULL, (void *old, size_t size), (old, size))
WRAP(char *, strdup, NULL, (const char *text), (text))
WRAP(int, posix_memalign, ENOMEM, (void **out, size_t alignment, size_t size),
     (out, alignment, size))
WRAP(void *, mmap64, MAP_FAILED, (void *at, size_t size, int access, int flags, int fd, off_t from),
     (at, size, access, flags, fd, from))
