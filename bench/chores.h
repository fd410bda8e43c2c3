/* SPDX-License-Identifier: MIT */

/* Everyday work that is nearly free on a software host, and costly on a GPU if it is done badly.
 * Each chore adds known values to the first pixel of a float target.
 */
#pragma once

#include "glutil.h"

enum { CHORE_TARGET_SIDE = 512 };

struct chore {
   const char *name;
   void (*prepare)(void);
   void (*frame)(int number);
   const char *extension;  /* that it needs beyond OpenGL 4.3, or NULL */
   bool (*is_right)(void); /* checks more than the first pixel, or NULL */
};

/* The last has no name. */
extern const struct chore chores[];

/* What the first pixel should hold. */
extern double chore_sum;
