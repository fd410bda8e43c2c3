/* SPDX-License-Identifier: MIT */

/* Preloaded in place of libdrm's calls, shows one virtio-gpu with 3D, which answers as the kernel
 * does. MOCK_DEVICE lists what else it has:
 *
 *   drm-capset, amdgpu                   the set for native contexts, and a GPU in it
 *   context-init, blobs, host-visible    those features of the device and the kernel
 */
#include <stdio.h>
#include <stdlib.h>

#include "mydrv/virtio_gpu_probe.h"

static bool
has(const char *feature)
{
   const char *features = getenv("MOCK_DEVICE");
   return features && strstr(features, feature);
}

int
drmGetDevices2(uint32_t flags, drmDevicePtr devices[], int most)
{
   static char *nodes[DRM_NODE_MAX] = {[DRM_NODE_RENDER] = "/dev/zero"}; /* which can be mapped */
   static drmDevice device = {
      .nodes = nodes, .available_nodes = 1 << DRM_NODE_RENDER, .bustype = DRM_BUS_PLATFORM};
   if (devices && most)
      devices[0] = &device;
   return 1;
}

void
drmFreeDevice(drmDevicePtr *device)
{
}

void
drmFreeDevices(drmDevicePtr devices[], int count)
{
}

drmVersionPtr
drmGetVersion(int fd)
{
   static drmVersion version = {.name = "virtio_gpu", .name_len = sizeof("virtio_gpu") - 1};
   return &version;
}

void
drmFreeVersion(drmVersionPtr version)
{
}

static int
refuse(void)
{
   errno = EINVAL;
   return -1;
}

static int
get_param(const struct drm_virtgpu_getparam *request)
{
   const int values[] = {
      [VIRTGPU_PARAM_3D_FEATURES] = 1,
      [VIRTGPU_PARAM_CAPSET_QUERY_FIX] = 1,
      [VIRTGPU_PARAM_RESOURCE_BLOB] = has("blobs"),
      [VIRTGPU_PARAM_HOST_VISIBLE] = has("host-visible"),
      [VIRTGPU_PARAM_CONTEXT_INIT] = has("context-init"),
   };
   if (request->param >= sizeof(values) / sizeof(*values))
      return refuse();
   *(int *)(uintptr_t)request->value = values[request->param];
   return 0;
}

static int
give(const struct drm_virtgpu_get_caps *request, const void *caps, size_t size)
{
   memcpy((void *)(uintptr_t)request->addr, caps, size < request->size ? size : request->size);
   return 0;
}

static int
get_caps(const struct drm_virtgpu_get_caps *request)
{
   const struct virgl_caps_v1 virgl = {.max_version = 1, .glsl_level = 450};
   const struct virgl_renderer_capset_drm native = {
      .context_type = has("amdgpu") ? VIRTGPU_DRM_CONTEXT_AMDGPU : 0};

   if (request->cap_set_id == 1)
      return give(request, &virgl, sizeof(virgl));
   if (request->cap_set_id == 6 && !request->cap_set_ver && has("drm-capset"))
      return give(request, &native, sizeof(native));
   return refuse();
}

int
drmIoctl(int fd, unsigned long request, void *argument)
{
   switch (request) {
   case DRM_IOCTL_VIRTGPU_GETPARAM:
      return get_param(argument);
   case DRM_IOCTL_VIRTGPU_GET_CAPS:
      return get_caps(argument);
   case DRM_IOCTL_VIRTGPU_RESOURCE_CREATE:
      /* The first gives the file a context for OpenGL, after which it can have no other kind. */
      puts("a resource is made");
      fflush(stdout);
      return 0;
   case DRM_IOCTL_VIRTGPU_MAP:
      return 0;
   default:
      return refuse();
   }
}
