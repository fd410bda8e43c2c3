/* SPDX-License-Identifier: MIT */

/* For tests of glthread itself, which must have it however the suite is run. */
#pragma once

#include <glob.h>

#include "harness.h"
#include "mydrv/loader.h"

/* Mesa names the thread of a queue after the program and the queue, which is "gl". */
static inline size_t
count_glthreads(void)
{
   glob_t files;
   size_t count = 0;
   assert_int_equal(glob("/proc/self/task/*/comm", 0, NULL, &files), 0);
   for (size_t i = 0; i < files.gl_pathc; i++) {
      char name[32] = "";
      FILE *file = fopen(files.gl_pathv[i], "r");
      if (file) {
         count += fgets(name, sizeof(name), file) && strstr(name, ":gl0");
         fclose(file);
      }
   }
   globfree(&files);
   return count;
}

static inline EGLContext
open_context_with_glthread(void)
{
   const bool was_set = getenv("mesa_glthread");
   const size_t before = count_glthreads();
   setenv("mesa_glthread", "true", true);
   EGLContext context = glutil_open_context(GLUTIL_COMPAT);
   if (!was_set)
      unsetenv("mesa_glthread");

   /* The AMD back end does not let Mesa start the thread. */
   if (!mydrv_amd_is_asked_for())
      assert_int_equal(count_glthreads(), before + 1);
   return context;
}
