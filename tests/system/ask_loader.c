/* SPDX-License-Identifier: MIT */

/* Asks one of mydrv's libraries, as the system's loader would, whether it takes the display.
 *
 *   ask_loader egl|glx|gbm [LIBRARY]
 */
#include <dlfcn.h>
#include <epoxy/glx.h>
#include <fcntl.h>
#include <glvnd/libglxabi.h>
#include <stdio.h>
#include <string.h>

#include "gbm/main/gbm_backend_abi.h"
#include "glutil.h"

static void *
entry_point(const char *path, const char *name)
{
   void *library = dlopen(path, RTLD_LAZY);
   void *function = library ? dlsym(library, name) : NULL;
   if (!function)
      glutil_die("%s", dlerror());
   return function;
}

/* The environment names mydrv as the only vendor. */
static bool
egl_takes(void)
{
   const PFNEGLGETPLATFORMDISPLAYPROC get = entry_point("libEGL.so.1", "eglGetPlatformDisplay");
   return get(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL) != EGL_NO_DISPLAY;
}

static bool
glx_takes(const char *path)
{
   static __GLXapiExports exports;
   static __GLXapiImports imports;
   const __PFNGLXMAINPROC start = entry_point(path, "__glx_Main");
   if (!start(GLX_VENDOR_ABI_VERSION, &exports, NULL, &imports))
      glutil_die("%s is no vendor's library for this version of glvnd", path);
   return imports.isScreenSupported(NULL, 0);
}

static bool
gbm_takes(const char *path)
{
   static const struct gbm_core core = {.v0.core_version = GBM_BACKEND_ABI_VERSION};
   const GBM_GET_BACKEND_PROC_PTR get = entry_point(path, GBM_GET_BACKEND_PROC_NAME);
   return get(&core)->v0.create_device(open("/dev/zero", O_RDWR), GBM_BACKEND_ABI_VERSION);
}

int
main(int argc, char **argv)
{
   bool takes;
   if (argc == 2 && !strcmp(argv[1], "egl"))
      takes = egl_takes();
   else if (argc == 3 && !strcmp(argv[1], "glx"))
      takes = glx_takes(argv[2]);
   else if (argc == 3 && !strcmp(argv[1], "gbm"))
      takes = gbm_takes(argv[2]);
   else
      glutil_die("usage: ask_loader egl | glx LIBRARY | gbm LIBRARY");
   puts(takes ? "takes" : "declines");
   return 0;
}
