/* SPDX-License-Identifier: MIT */

/* Built into the EGL, GLX and GBM libraries. All three must agree: Mesa's EGL
 * reaches into the GBM device, so the two have to come from one build.
 */
#include "mydrv/loader.h"

#include <dlfcn.h>
#include <stdio.h>
#include <sys/mman.h>

#include "gbm/main/gbmint.h"
#include "mydrv/virtio_gpu_probe.h"
#include "util/u_atomic.h"
#include "util/u_debug.h"

#define EGL_PLATFORM_GBM 0x31D7
#define TRIAL_BYTES      4096

static bool
asked_for_by_name(void)
{
   return !strcmp(debug_get_option("GALLIUM_DRIVER", ""), "mydrv") ||
          debug_get_bool_option("MYDRV_CHOSEN", false) || mydrv_amd_is_asked_for();
}

static bool
another_driver_is_asked_for(void)
{
   return debug_get_bool_option("LIBGL_ALWAYS_SOFTWARE", false) ||
          debug_get_option("MESA_LOADER_DRIVER_OVERRIDE", NULL);
}

/* A GPU's own driver is much faster than any that goes through the renderer's OpenGL. A Mesa that
 * lacks that driver turns to virgl by itself. Its library stays open, as it is about to be used.
 */
static bool
is_for_a_native_driver(int fd)
{
   return mydrv_offers_native_context(fd) &&
          (dlopen("libEGL_mesa.so.0", RTLD_LAZY) || dlopen("libGLX_mesa.so.0", RTLD_LAZY));
}

/* Asks the kernel for what a screen needs to start: a context, a resource and its mapping.
 * Closing the file frees them. Returns 0 or an errno.
 */
static int
try_to_start(int fd)
{
   struct drm_virtgpu_resource_create buffer = {
      .format = VIRGL_FORMAT_R8_UNORM,
      .bind = VIRGL_BIND_CUSTOM,
      .width = TRIAL_BYTES,
      .height = 1,
      .depth = 1,
      .array_size = 1,
      .size = TRIAL_BYTES,
   };
   if (drmIoctl(fd, DRM_IOCTL_VIRTGPU_RESOURCE_CREATE, &buffer))
      return errno;

   struct drm_virtgpu_map map = {.handle = buffer.bo_handle};
   if (drmIoctl(fd, DRM_IOCTL_VIRTGPU_MAP, &map))
      return errno;
   void *memory = mmap(NULL, TRIAL_BYTES, PROT_READ, MAP_SHARED, fd, (off_t)map.offset);
   return memory == MAP_FAILED || munmap(memory, TRIAL_BYTES) ? errno : 0;
}

/* The loaders cannot turn to another driver once a display is claimed, so the trial comes first. */
static bool
can_start(int fd)
{
   static bool has_started, has_explained;
   const int error = p_atomic_read(&has_started) ? 0 : try_to_start(fd);
   if (!error)
      p_atomic_set(&has_started, true);
   else if (!p_atomic_xchg(&has_explained, true))
      fprintf(stderr,
              "mydrv: the virtio-gpu device refuses to work (%s), so this program gets the "
              "distribution's driver: see mydrv-run --check\n",
              strerror(error));
   return !error;
}

bool
mydrv_claims_displays(void)
{
   if (asked_for_by_name())
      return true;
   if (another_driver_is_asked_for())
      return false;

   bool other_gpus;
   const int fd = mydrv_open_virtio_gpu(&other_gpus);
   if (fd < 0)
      return false;

   /* A display may turn out to be on the other GPU, when it is too late to decline. */
   const bool claims = !other_gpus && !is_for_a_native_driver(fd) && can_start(fd);
   close(fd);
   return claims;
}

bool
mydrv_claims_gbm_device(int fd)
{
#ifdef MYDRV_BESIDE_OTHER_DRIVERS
   /* One of those may drive the device. */
   if (asked_for_by_name())
      return true;
#endif
   return mydrv_amd_is_asked_for() || (mydrv_is_virtio_gpu_3d(fd) && mydrv_claims_displays());
}

bool
mydrv_claims_egl_display(unsigned platform, void *native_display)
{
   if (platform == EGL_PLATFORM_GBM && native_display)
      return !strcmp(((struct gbm_device *)native_display)->v0.name, "mydrv");
   return mydrv_claims_displays();
}
