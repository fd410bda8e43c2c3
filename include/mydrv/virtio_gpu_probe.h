/* SPDX-License-Identifier: MIT */

/* Finds virtio-gpu devices. Inline, because the loaders and the driver are
 * separate libraries.
 */
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>
#include <xf86drm.h>

#include "drm-uapi/virtgpu_drm.h"
#include "virtio/virtio-gpu/drm_hw.h"
#include "virtio/virtio-gpu/virgl_hw.h"

#define MYDRV_CAPSET_VIRGL  1
#define MYDRV_CAPSET_VIRGL2 2
#define MYDRV_CAPSET_DRM    6
#define MYDRV_OLDEST_GLSL   130

static inline int
mydrv_virtio_gpu_param(int fd, uint64_t param)
{
   int value = 0;
   struct drm_virtgpu_getparam request = {.param = param, .value = (uintptr_t)&value};
   return drmIoctl(fd, DRM_IOCTL_VIRTGPU_GETPARAM, &request) ? 0 : value;
}

static inline bool
mydrv_is_virtio_gpu_3d(int fd)
{
   drmVersionPtr version = drmGetVersion(fd);
   const bool is_virtio_gpu = version && !strcmp(version->name, "virtio_gpu");
   drmFreeVersion(version);
   return is_virtio_gpu && mydrv_virtio_gpu_param(fd, VIRTGPU_PARAM_3D_FEATURES);
}

/* Fills in as much of `caps` as the host has. Returns 0 or a negative errno. */
static inline int
mydrv_virtio_gpu_caps(int fd, void *caps, size_t size)
{
   struct drm_virtgpu_get_caps request = {
      .cap_set_id = MYDRV_CAPSET_VIRGL2,
      .addr = (uintptr_t)caps,
      .size = size,
   };

   /* Kernels without the fix mishandle every set but the first. */
   if (mydrv_virtio_gpu_param(fd, VIRTGPU_PARAM_CAPSET_QUERY_FIX)) {
      if (!drmIoctl(fd, DRM_IOCTL_VIRTGPU_GET_CAPS, &request))
         return 0;
      if (errno != EINVAL)
         return -errno;
   }

   request.cap_set_id = MYDRV_CAPSET_VIRGL;
   if (size > sizeof(struct virgl_caps_v1))
      request.size = sizeof(struct virgl_caps_v1);
   return drmIoctl(fd, DRM_IOCTL_VIRTGPU_GET_CAPS, &request) ? -errno : 0;
}

/* A device with 3D may offer only Vulkan or a real GPU's own interface, or too old an OpenGL. */
static inline bool
mydrv_can_drive(int fd)
{
   struct virgl_caps_v1 caps = {0};
   return mydrv_is_virtio_gpu_3d(fd) && !mydrv_virtio_gpu_caps(fd, &caps, sizeof(caps)) &&
          caps.glsl_level >= MYDRV_OLDEST_GLSL;
}

/* Whether a GPU's own driver could run in this guest. Such a driver chooses its kind of context,
 * and maps the host's memory. A renderer with no GPU to offer lists the set too, full of zeros.
 */
static inline bool
mydrv_offers_native_context(int fd)
{
   struct virgl_renderer_capset_drm caps = {0};
   struct drm_virtgpu_get_caps request = {
      .cap_set_id = MYDRV_CAPSET_DRM,
      .addr = (uintptr_t)&caps,
      .size = sizeof(caps),
   };
   return !drmIoctl(fd, DRM_IOCTL_VIRTGPU_GET_CAPS, &request) && caps.context_type &&
          mydrv_virtio_gpu_param(fd, VIRTGPU_PARAM_CONTEXT_INIT) &&
          mydrv_virtio_gpu_param(fd, VIRTGPU_PARAM_RESOURCE_BLOB) &&
          mydrv_virtio_gpu_param(fd, VIRTGPU_PARAM_HOST_VISIBLE);
}

/* Opens the first device that mydrv can drive, or returns -1. `other_gpus` says
 * whether the machine also has a render node of another kind.
 */
static inline int
mydrv_open_virtio_gpu(bool *other_gpus)
{
   drmDevicePtr devices[32];
   const int count = drmGetDevices2(0, devices, sizeof(devices) / sizeof(devices[0]));
   int found = -1;

   *other_gpus = false;
   for (int i = 0; i < count; i++) {
      if (!(devices[i]->available_nodes & (1 << DRM_NODE_RENDER)))
         continue;

      const int fd = open(devices[i]->nodes[DRM_NODE_RENDER], O_RDWR | O_CLOEXEC);
      if (fd < 0)
         continue;

      const bool usable = mydrv_can_drive(fd);
      *other_gpus |= !usable;
      if (usable && found < 0)
         found = fd;
      else
         close(fd);
   }
   if (count > 0)
      drmFreeDevices(devices, count);
   return found;
}
