/* SPDX-License-Identifier: MIT */
#pragma once

#include "util/u_dynarray.h"

/* Mesa's util_dynarray_foreach() adds to the null pointer of an empty array, which C forbids. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `element` is declared here. */
#define mydrv_dynarray_foreach(array, type, element)                                               \
   for (type *element = (array)->data; element && element < (type *)util_dynarray_end(array);      \
        element++)
/* NOLINTEND(bugprone-macro-parentheses) */
