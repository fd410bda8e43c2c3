/* SPDX-License-Identifier: MIT */

/* Finds virtio-gpu devices. Inline, because the loaders and the driver are
 * separate libraries.
 */
#pragma once

#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>
#include <xf86drm.h>

#include "drm-uapi/virtgpu_drm.h"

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

/* Opens the first virtio-gpu with 3D, or returns -1. `other_gpus` says whether
 * the machine also has a render node of another kind.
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

      const bool usable = mydrv_is_virtio_gpu_3d(fd);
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
