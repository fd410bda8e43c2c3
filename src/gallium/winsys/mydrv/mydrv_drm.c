/* SPDX-License-Identifier: MIT */

/* The DRM transport: the kernel's virtio_gpu driver.
 *
 * The kernel passes creation, submission and release to the host through one
 * queue, in order, so a resource may be released as soon as the last packet
 * that names it is submitted. Its per-buffer fences are needed only where
 * another process shares the buffer.
 */
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "frontend/winsys_handle.h"
#include "mydrv/log.h"
#include "mydrv/virtio_gpu_probe.h"
#include "mydrv/winsys.h"
#include "util/box.h"
#include "util/os_file.h"
#include "util/os_time.h"
#include "util/simple_mtx.h"
#include "util/sparse_array.h"
#include "util/u_atomic.h"
#include "virtio/virtio-gpu/virgl_protocol.h"

#define SUBMIT_RETRIES 100
#define RETRY_PAUSE_US 1000

#define SENTINELS         32
#define SHORTEST_PAUSE_US 20
#define LONGEST_PAUSE_US  1000

static const uint32_t no_operation = VIRGL_CMD0(VIRGL_CCMD_NOP, 0, 0);

struct drm {
   struct mydrv_winsys base;

   /* The kernel has a wait only for buffers. So each submission lists one of these, in turn, and
    * has finished when that is idle.
    */
   struct mydrv_host_resource sentinels[SENTINELS];
   uint64_t last_serial; /* atomic */

   /* Importing a buffer that we hold gives the same handle, which one close would end. */
   simple_mtx_t handle_lock;
   struct util_sparse_array users_by_handle;
};

static int
call(struct mydrv_winsys *ws, unsigned long request, void *argument)
{
   return drmIoctl(ws->fd, request, argument) ? -errno : 0;
}

static int
drm_get_caps(struct mydrv_winsys *ws, void *caps, size_t size)
{
   return mydrv_virtio_gpu_caps(ws->fd, caps, size);
}

static int
drm_create(struct mydrv_winsys *ws, const struct mydrv_resource_desc *desc,
           struct mydrv_host_resource *resource)
{
   struct drm_virtgpu_resource_create request = {
      .target = desc->target,
      .format = desc->format,
      .bind = desc->bind,
      .width = desc->width,
      .height = desc->height,
      .depth = desc->depth,
      .array_size = desc->array_size,
      .last_level = desc->last_level,
      .nr_samples = desc->samples,
      .size = desc->backing_size, /* the kernel turns 0 into one page */
      .stride = desc->stride,
   };
   const int error = call(ws, DRM_IOCTL_VIRTGPU_RESOURCE_CREATE, &request);
   *resource = (struct mydrv_host_resource){
      .id = request.res_handle,
      .kernel_handle = request.bo_handle,
      .backing_size = desc->backing_size,
   };
   return error;
}

static int
drm_map(struct mydrv_winsys *ws, struct mydrv_host_resource *resource)
{
   if (resource->backing)
      return 0;

   struct drm_virtgpu_map request = {.handle = resource->kernel_handle};
   const int error = call(ws, DRM_IOCTL_VIRTGPU_MAP, &request);
   if (error)
      return error;

   void *backing = mmap(NULL, resource->backing_size, PROT_READ | PROT_WRITE, MAP_SHARED, ws->fd,
                        (off_t)request.offset);
   if (backing == MAP_FAILED)
      return -errno;
   resource->backing = backing;
   return 0;
}

/* How many resources hold the handle, beyond the first; and whether any does. */
struct handle_users {
   uint32_t extra;
   bool shared;
};

static void
drm_release(struct mydrv_winsys *ws, struct mydrv_host_resource *resource)
{
   struct drm *drm = (struct drm *)ws;
   if (resource->backing)
      munmap(resource->backing, resource->backing_size);

   simple_mtx_lock(&drm->handle_lock);
   struct handle_users *users =
      util_sparse_array_get(&drm->users_by_handle, resource->kernel_handle);
   if (users->extra) {
      users->extra--;
   } else {
      users->shared = false;
      drmCloseBufferHandle(ws->fd, resource->kernel_handle);
   }
   simple_mtx_unlock(&drm->handle_lock);
}

static int
wait_for(struct mydrv_winsys *ws, const struct mydrv_host_resource *resource, bool block)
{
   struct drm_virtgpu_3d_wait request = {
      .handle = resource->kernel_handle,
      .flags = block ? 0 : VIRTGPU_WAIT_NOWAIT,
   };

   /* The kernel gives up after 15 seconds, but a slow host is not a lost one. */
   int error;
   do {
      error = call(ws, DRM_IOCTL_VIRTGPU_WAIT, &request);
   } while (block && error == -EBUSY);
   return error;
}

/* If a later submission has taken over the sentinel, the oldest that has one stands for it. */
static const struct mydrv_host_resource *
sentinel_of(struct drm *drm, uint64_t serial)
{
   const uint64_t last = p_atomic_read(&drm->last_serial);
   return &drm->sentinels[(serial + SENTINELS > last ? serial : last + 1) % SENTINELS];
}

/* The kernel's wait takes no timeout. */
static int
drm_wait(struct mydrv_winsys *ws, enum mydrv_progress progress, uint64_t serial,
         uint64_t timeout_ns)
{
   const uint64_t deadline = os_time_get_absolute_timeout(timeout_ns);
   const bool block = deadline == OS_TIMEOUT_INFINITE;
   int error;

   for (int64_t pause = SHORTEST_PAUSE_US;
        (error = wait_for(ws, sentinel_of((struct drm *)ws, serial), block)) == -EBUSY &&
        (uint64_t)os_time_get_nano() < deadline;
        pause = MIN2(pause + pause / 4, LONGEST_PAUSE_US))
      os_time_sleep(pause);
   return error;
}

static int
drm_read_back(struct mydrv_winsys *ws, const struct mydrv_host_resource *resource, unsigned level,
              const struct pipe_box *box)
{
   /* The kernel refuses strides for anything but blobs. */
   struct drm_virtgpu_3d_transfer_from_host request = {
      .bo_handle = resource->kernel_handle,
      .box = {box->x, box->y, box->z, box->width, box->height, box->depth},
      .level = level,
   };
   const int error = call(ws, DRM_IOCTL_VIRTGPU_TRANSFER_FROM_HOST, &request);
   return error ? error : wait_for(ws, resource, true);
}

/* Clears the flag that asks for a fence's descriptor, if there is none to be had. */
static int
execute(struct mydrv_winsys *ws, struct drm_virtgpu_execbuffer *request)
{
   const int in_fence_fd = request->fence_fd;
   int error;

   for (unsigned shortages = 0; shortages < SUBMIT_RETRIES;) {
      /* The kernel overwrites this field even when it fails, so drmIoctl cannot retry. */
      request->fence_fd = in_fence_fd;
      error = ioctl(ws->fd, DRM_IOCTL_VIRTGPU_EXECBUFFER, request) ? -errno : 0;

      if ((error == -EMFILE || error == -ENFILE) &&
          (request->flags & VIRTGPU_EXECBUF_FENCE_FD_OUT)) {
         request->flags &= ~VIRTGPU_EXECBUF_FENCE_FD_OUT;
      } else if (error == -ENOMEM) {
         shortages++;
         os_time_sleep(RETRY_PAUSE_US);
      } else if (error != -EINTR && error != -EAGAIN) {
         break;
      }
   }
   return error;
}

static int
drm_submit(struct mydrv_winsys *ws, const struct mydrv_submission *submission)
{
   struct drm *drm = (struct drm *)ws;
   uint32_t *handles = submission->shared_kernel_handles;
   uint32_t count = 0;

   /* The kernel locks each entry, and fails on one that it has seen. */
   for (uint32_t i = 0; i < submission->shared_count; i++) {
      uint32_t place = 0;
      handles[count] = handles[i];
      while (handles[place] != handles[count])
         place++;
      count += place == count;
   }
   handles[count++] = drm->sentinels[submission->serial % SENTINELS].kernel_handle;

   const bool fence_out = submission->out_fence_fd && ws->has_fence_fds;
   struct drm_virtgpu_execbuffer request = {
      .flags = fence_out ? VIRTGPU_EXECBUF_FENCE_FD_OUT : 0,
      .size = submission->word_count * sizeof(uint32_t),
      .command = (uintptr_t)submission->words,
      .bo_handles = (uintptr_t)handles,
      .num_bo_handles = count,
      .fence_fd = -1,
   };

   const int error = execute(ws, &request);
   if (!error)
      p_atomic_set(&drm->last_serial, submission->serial);
   if (submission->out_fence_fd) {
      const bool has_fence = !error && (request.flags & VIRTGPU_EXECBUF_FENCE_FD_OUT);
      *submission->out_fence_fd = has_fence ? request.fence_fd : -1;
   }
   return error;
}

/* Only the kernel can tell a fence that needs no wait, because it is ahead in the same queue. */
static int
drm_follow_fence(struct mydrv_winsys *ws, int fence_fd)
{
   struct drm_virtgpu_execbuffer request = {
      .flags = VIRTGPU_EXECBUF_FENCE_FD_IN,
      .size = sizeof(no_operation),
      .command = (uintptr_t)&no_operation,
      .fence_fd = fence_fd,
   };
   return execute(ws, &request);
}

static int
drm_create_visible(struct mydrv_winsys *ws, const uint32_t *packet, uint32_t word_count,
                   uint32_t blob_id, uint32_t size, struct mydrv_host_resource *resource)
{
   struct drm_virtgpu_resource_create_blob request = {
      .blob_mem = VIRTGPU_BLOB_MEM_HOST3D,
      .blob_flags = VIRTGPU_BLOB_FLAG_USE_MAPPABLE,
      .size = size,
      .cmd = (uintptr_t)packet,
      .cmd_size = word_count * sizeof(uint32_t),
      .blob_id = blob_id,
   };
   int error = call(ws, DRM_IOCTL_VIRTGPU_RESOURCE_CREATE_BLOB, &request);
   if (error)
      return error;

   /* The kernel has not waited for the host's answer yet: a refusal makes the mapping fail. */
   *resource = (struct mydrv_host_resource){
      .id = request.res_handle,
      .kernel_handle = request.bo_handle,
      .backing_size = size,
   };
   error = drm_map(ws, resource);
   if (error)
      drm_release(ws, resource);
   return error;
}

static int
open_handle(struct mydrv_winsys *ws, const struct winsys_handle *handle, uint32_t *kernel_handle)
{
   if (handle->type == WINSYS_HANDLE_TYPE_FD)
      return drmPrimeFDToHandle(ws->fd, (int)handle->handle, kernel_handle) ? -errno : 0;
   if (handle->type != WINSYS_HANDLE_TYPE_SHARED)
      return -EINVAL;

   struct drm_gem_open request = {.name = handle->handle};
   const int error = call(ws, DRM_IOCTL_GEM_OPEN, &request);
   *kernel_handle = request.handle;
   return error;
}

static int
drm_import(struct mydrv_winsys *ws, const struct winsys_handle *handle,
           struct mydrv_host_resource *resource)
{
   struct drm *drm = (struct drm *)ws;
   *resource = (struct mydrv_host_resource){0};

   simple_mtx_lock(&drm->handle_lock);
   int error = open_handle(ws, handle, &resource->kernel_handle);
   if (!error) {
      struct handle_users *users =
         util_sparse_array_get(&drm->users_by_handle, resource->kernel_handle);
      users->extra += users->shared;
      users->shared = true;
   }
   simple_mtx_unlock(&drm->handle_lock);
   if (error)
      return error;

   struct drm_virtgpu_resource_info info = {.bo_handle = resource->kernel_handle};
   error = call(ws, DRM_IOCTL_VIRTGPU_RESOURCE_INFO, &info);
   if (error) {
      drm_release(ws, resource);
      return error;
   }
   resource->id = info.res_handle;
   resource->backing_size = info.size;
   resource->untyped = info.blob_mem != 0;
   return 0;
}

static int
drm_export(struct mydrv_winsys *ws, const struct mydrv_host_resource *resource,
           struct winsys_handle *handle)
{
   struct drm *drm = (struct drm *)ws;
   simple_mtx_lock(&drm->handle_lock);
   struct handle_users *users =
      util_sparse_array_get(&drm->users_by_handle, resource->kernel_handle);
   users->shared = true;
   simple_mtx_unlock(&drm->handle_lock);

   switch (handle->type) {
   case WINSYS_HANDLE_TYPE_KMS:
      handle->handle = resource->kernel_handle;
      return 0;
   case WINSYS_HANDLE_TYPE_FD: {
      int fd;
      if (drmPrimeHandleToFD(ws->fd, resource->kernel_handle, DRM_CLOEXEC | DRM_RDWR, &fd))
         return -errno;
      handle->handle = fd;
      return 0;
   }
   case WINSYS_HANDLE_TYPE_SHARED: {
      struct drm_gem_flink request = {.handle = resource->kernel_handle};
      const int error = call(ws, DRM_IOCTL_GEM_FLINK, &request);
      handle->handle = request.name;
      return error;
   }
   default:
      return -EINVAL;
   }
}

static void
drm_destroy(struct mydrv_winsys *ws)
{
   struct drm *drm = (struct drm *)ws;
   for (unsigned i = 0; i < SENTINELS && drm->sentinels[i].kernel_handle; i++)
      drm_release(ws, &drm->sentinels[i]);
   if (ws->fd >= 0)
      close(ws->fd);
   util_sparse_array_finish(&drm->users_by_handle);
   simple_mtx_destroy(&drm->handle_lock);
   free(drm);
}

/* Without this, a kernel that has several protocols picks the oldest. */
static int
choose_protocol(struct mydrv_winsys *ws)
{
   if (!mydrv_virtio_gpu_param(ws->fd, VIRTGPU_PARAM_CONTEXT_INIT))
      return 0;

   const int sets = mydrv_virtio_gpu_param(ws->fd, VIRTGPU_PARAM_SUPPORTED_CAPSET_IDs);
   const struct drm_virtgpu_context_set_param param = {
      .param = VIRTGPU_CONTEXT_PARAM_CAPSET_ID,
      .value = sets & (1 << MYDRV_CAPSET_VIRGL2) ? MYDRV_CAPSET_VIRGL2 : MYDRV_CAPSET_VIRGL,
   };
   struct drm_virtgpu_context_init request = {.num_params = 1, .ctx_set_params = (uintptr_t)&param};

   /* A compositor that made a dumb buffer first has a context already. */
   const int error = call(ws, DRM_IOCTL_VIRTGPU_CONTEXT_INIT, &request);
   return error == -EEXIST ? 0 : error;
}

static bool
kernel_has_fence_fds(int fd)
{
   drmVersionPtr version = drmGetVersion(fd);
   const bool has = version && (version->version_major > 0 || version->version_minor >= 1);
   drmFreeVersion(version);
   return has;
}

static bool
has_visible_memory(int fd)
{
   return mydrv_virtio_gpu_param(fd, VIRTGPU_PARAM_RESOURCE_BLOB) &&
          mydrv_virtio_gpu_param(fd, VIRTGPU_PARAM_HOST_VISIBLE);
}

/* Handles belong to an open file, and no other has one for a sentinel. The
 * usual way to ask is kcmp(), which a sandbox may punish.
 */
bool
mydrv_drm_winsys_is_on(struct mydrv_winsys *ws, int fd)
{
   const struct mydrv_host_resource *sentinel = &((struct drm *)ws)->sentinels[0];
   struct drm_virtgpu_resource_info info = {.bo_handle = sentinel->kernel_handle};
   struct stat ours, theirs;

   return !fstat(ws->fd, &ours) && !fstat(fd, &theirs) && ours.st_rdev == theirs.st_rdev &&
          !drmIoctl(fd, DRM_IOCTL_VIRTGPU_RESOURCE_INFO, &info) && info.res_handle == sentinel->id;
}

struct mydrv_winsys *
mydrv_drm_winsys_create(int fd)
{
   if (!mydrv_is_virtio_gpu_3d(fd)) {
      mydrv_error("the device is not a virtio-gpu with 3D: turn on 3D in the virtual machine");
      return NULL;
   }

   struct drm *drm = calloc(1, sizeof(*drm));
   if (!drm)
      return NULL;

   drm->base = (struct mydrv_winsys){
      .name = "DRM",
      .fd = os_dupfd_cloexec(fd),
      .has_fence_fds = kernel_has_fence_fds(fd),
      .slow_to_see_decoding = true,
      .destroy = drm_destroy,
      .get_caps = drm_get_caps,
      .create = drm_create,
      .create_visible = has_visible_memory(fd) ? drm_create_visible : NULL,
      .map = drm_map,
      .release = drm_release,
      .read_back = drm_read_back,
      .submit = drm_submit,
      .follow_fence = drm_follow_fence,
      .wait = drm_wait,
      .import = drm_import,
      .export = drm_export,
   };
   int error = drm->base.fd < 0 ? -errno : 0;
   simple_mtx_init(&drm->handle_lock, mtx_plain);
   util_sparse_array_init(&drm->users_by_handle, sizeof(struct handle_users), 256);

   const struct mydrv_resource_desc smallest = mydrv_buffer_desc(VIRGL_BIND_CUSTOM, 4, 0);
   if (!error)
      error = choose_protocol(&drm->base);
   for (unsigned i = 0; i < SENTINELS && !error; i++)
      error = drm_create(&drm->base, &smallest, &drm->sentinels[i]);
   if (error) {
      mydrv_error("the virtio-gpu device gives no OpenGL context (%s): turn on virgl in the "
                  "virtual machine",
                  strerror(-error));
      drm_destroy(&drm->base);
      return NULL;
   }
   return &drm->base;
}
