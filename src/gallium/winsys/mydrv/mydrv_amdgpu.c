/* SPDX-License-Identifier: MIT */

/* The transport to the kernel's amdgpu driver, over libdrm_amdgpu. */
#include "mydrv/amd_winsys.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xf86drm.h>

#include "ac_gpu_info.h"
#include "ac_linux_drm.h"
#include "frontend/winsys_handle.h"
#include "mydrv/loader.h"
#include "mydrv/log.h"
#include "mydrv/screens.h"
#include "util/list.h"
#include "util/os_file.h"
#include "util/os_time.h"
#include "util/simple_mtx.h"
#include "util/u_math.h"

#define PAGE_BYTES 4096
#define TILE_BYTES 65536 /* the strictest alignment that an image needs */

#define DESCRIPTOR_WORD 2 /* where radeonsi and RADV put it in a buffer's metadata */

/* The kernel orders the users of a buffer only between processes, and within one queue. So all
 * screens of a GPU submit to one.
 */
struct queue {
   struct list_head link;
   int kernel_fd;
   uint32_t id;
   unsigned users;
};

static struct list_head queues = {&queues, &queues};
static simple_mtx_t queues_lock = SIMPLE_MTX_INITIALIZER;

struct mydrv_amd_winsys {
   int fd; /* the caller's file; libdrm may use another one for the same GPU */
   ac_drm_device *device;
   struct queue *queue;
};

struct amdgpu_buffer {
   struct mydrv_amd_bo base;
   ac_drm_bo bo;
   amdgpu_va_handle range;
   uint32_t callers_handle; /* its name in `fd`, if that is not libdrm's file */
};

/* Screens on one file need not be shared: libdrm counts the users of each handle. */
static int
kernel_fd(struct mydrv_amd_winsys *ws)
{
   return ac_drm_device_get_fd(ws->device);
}

static void
leave_queue(struct mydrv_amd_winsys *ws)
{
   simple_mtx_assert_locked(&queues_lock);
   if (ws->queue && !--ws->queue->users) {
      ac_drm_cs_ctx_free(ws->device, ws->queue->id);
      list_del(&ws->queue->link);
      free(ws->queue);
   }
}

/* Returns NULL after printing the cause and the cure. */
static struct mydrv_amd_winsys *
create_winsys(int fd, struct radeon_info *info)
{
   struct mydrv_amd_winsys *ws = calloc(1, sizeof(*ws));
   if (!ws)
      return NULL;

   ws->fd = os_dupfd_cloexec(fd);
   if (ac_drm_device_initialize(ws->fd, false, &info->drm_major, &info->drm_minor, &ws->device)) {
      mydrv_error("cannot open the GPU: the AMD back end needs the kernel's amdgpu driver");
      close(ws->fd);
      free(ws);
      return NULL;
   }
   if (ac_query_gpu_info(kernel_fd(ws), ws->device, info, false) != AC_QUERY_GPU_INFO_SUCCESS ||
       !mydrv_amd_queue_replace(ws)) {
      mydrv_error("amdgpu does not describe this GPU or gives it no queue: see dmesg");
      mydrv_amd_winsys_destroy(ws);
      return NULL;
   }
   return ws;
}

struct pipe_screen *
mydrv_amdgpu_screen_create(int fd, const struct pipe_screen_config *config)
{
   if (!mydrv_amd_is_asked_for())
      return NULL;

   mydrv_amdgpu_was_tried = true;
   struct radeon_info info = {0};
   struct mydrv_amd_winsys *ws = create_winsys(fd, &info);
   return ws ? mydrv_amd_screen_create(ws, &info) : NULL;
}

void
mydrv_amd_winsys_destroy(struct mydrv_amd_winsys *ws)
{
   simple_mtx_lock(&queues_lock);
   leave_queue(ws);
   simple_mtx_unlock(&queues_lock);
   ac_drm_device_deinitialize(ws->device);
   close(ws->fd);
   free(ws);
}

int
mydrv_amd_winsys_fd(const struct mydrv_amd_winsys *ws)
{
   return ws->fd;
}

uint64_t
mydrv_amd_winsys_read_clock(struct mydrv_amd_winsys *ws)
{
   uint64_t ticks = 0;
   ac_drm_query_info(ws->device, AMDGPU_INFO_TIMESTAMP, sizeof(ticks), &ticks);
   return ticks;
}

uint64_t
mydrv_amd_winsys_used_bytes(struct mydrv_amd_winsys *ws, bool in_carve_out)
{
   struct drm_amdgpu_memory_info memory = {0};
   ac_drm_query_info(ws->device, AMDGPU_INFO_MEMORY, sizeof(memory), &memory);
   return (in_carve_out ? memory.vram : memory.gtt).heap_usage;
}

/* Takes over `bo`, and gives it an address on the GPU. */
static struct mydrv_amd_bo *
adopt(struct mydrv_amd_winsys *ws, ac_drm_bo bo, uint64_t size, bool near)
{
   struct amdgpu_buffer *buffer = calloc(1, sizeof(*buffer));
   if (!buffer) {
      ac_drm_bo_free(ws->device, bo);
      return NULL;
   }

   struct mydrv_amd_bo *base = &buffer->base;
   const uint64_t where = AMDGPU_VA_RANGE_HIGH | (near ? AMDGPU_VA_RANGE_32_BIT : 0);
   uint64_t address;
   buffer->bo = bo;
   base->size = size;
   if (ac_drm_bo_export(ws->device, bo, amdgpu_bo_handle_type_kms, &base->handle) ||
       ac_drm_va_range_alloc(ws->device, amdgpu_gpu_va_range_general, size, TILE_BYTES, 0, &address,
                             &buffer->range, where) ||
       ac_drm_bo_va_op(ws->device, base->handle, 0, size, address, 0, AMDGPU_VA_OP_MAP)) {
      mydrv_amd_bo_destroy(ws, base);
      return NULL;
   }
   base->address = address;
   return base;
}

/* These GPUs have no memory of their own. What amdgpu calls VRAM is a part that the firmware
 * carves out of the system's, and that is wasted unless the GPU uses it. Given both domains, the
 * kernel takes the other once it is full.
 */
struct mydrv_amd_bo *
mydrv_amd_bo_create(struct mydrv_amd_winsys *ws, uint64_t size, enum mydrv_amd_heap heap)
{
   struct amdgpu_bo_alloc_request request = {
      .alloc_size = align64(size, PAGE_BYTES),
      .phys_alignment = PAGE_BYTES,
      .preferred_heap = AMDGPU_GEM_DOMAIN_GTT,
      .flags = heap == MYDRV_AMD_HEAP_READABLE ? 0 : AMDGPU_GEM_CREATE_CPU_GTT_USWC,
   };
   if (heap == MYDRV_AMD_HEAP_DEVICE || heap == MYDRV_AMD_HEAP_SHARED) {
      request.phys_alignment = TILE_BYTES;
      request.preferred_heap |= AMDGPU_GEM_DOMAIN_VRAM;
      request.flags |= heap == MYDRV_AMD_HEAP_SHARED ? AMDGPU_GEM_CREATE_VRAM_CLEARED
                                                     : AMDGPU_GEM_CREATE_NO_CPU_ACCESS;
   }

   ac_drm_bo allocated;
   if (ac_drm_bo_alloc(ws->device, &request, &allocated))
      return NULL;
   return adopt(ws, allocated, request.alloc_size, heap == MYDRV_AMD_HEAP_NEAR);
}

uint8_t *
mydrv_amd_bo_map(struct mydrv_amd_winsys *ws, struct mydrv_amd_bo *bo)
{
   void *map;
   return ac_drm_bo_cpu_map(ws->device, ((struct amdgpu_buffer *)bo)->bo, &map) ? NULL : map;
}

void
mydrv_amd_bo_unmap(struct mydrv_amd_winsys *ws, struct mydrv_amd_bo *bo)
{
   ac_drm_bo_cpu_unmap(ws->device, ((struct amdgpu_buffer *)bo)->bo);
}

void
mydrv_amd_bo_destroy(struct mydrv_amd_winsys *ws, struct mydrv_amd_bo *bo)
{
   struct amdgpu_buffer *buffer = (struct amdgpu_buffer *)bo;

   if (bo->address)
      ac_drm_bo_va_op(ws->device, bo->handle, 0, bo->size, bo->address, 0, AMDGPU_VA_OP_UNMAP);
   if (buffer->range)
      ac_drm_va_range_free(buffer->range);
   if (buffer->callers_handle)
      drmCloseBufferHandle(ws->fd, buffer->callers_handle);
   ac_drm_bo_free(ws->device, buffer->bo);
   free(buffer);
}

struct mydrv_amd_bo *
mydrv_amd_bo_import(struct mydrv_amd_winsys *ws, const struct winsys_handle *handle)
{
   struct ac_drm_bo_import_result result;
   if (handle->type != WINSYS_HANDLE_TYPE_FD ||
       ac_drm_bo_import(ws->device, amdgpu_bo_handle_type_dma_buf_fd, handle->handle, &result))
      return NULL;
   return adopt(ws, result.bo, result.alloc_size, false);
}

struct mydrv_amd_metadata
mydrv_amd_bo_metadata(struct mydrv_amd_winsys *ws, const struct mydrv_amd_bo *bo)
{
   struct amdgpu_bo_info info = {0};
   ac_drm_bo_query_info(ws->device, bo->handle, &info);

   struct mydrv_amd_metadata metadata = {info.metadata.tiling_info};
   if (info.metadata.size_metadata >=
       DESCRIPTOR_WORD * sizeof(uint32_t) + sizeof(metadata.descriptor))
      memcpy(metadata.descriptor, info.metadata.umd_metadata + DESCRIPTOR_WORD,
             sizeof(metadata.descriptor));
   return metadata;
}

void
mydrv_amd_bo_set_tiling(struct mydrv_amd_winsys *ws, const struct mydrv_amd_bo *bo, uint64_t tiling)
{
   ac_drm_bo_set_metadata(ws->device, bo->handle,
                          &(struct amdgpu_bo_metadata){.tiling_info = tiling});
}

bool
mydrv_amd_bo_export(struct mydrv_amd_winsys *ws, struct mydrv_amd_bo *bo,
                    struct winsys_handle *handle)
{
   struct amdgpu_buffer *buffer = (struct amdgpu_buffer *)bo;
   const bool wants_name = handle->type == WINSYS_HANDLE_TYPE_KMS;

   if (wants_name && os_same_file_description(ws->fd, kernel_fd(ws)) == 0) {
      handle->handle = bo->handle;
      return true;
   }
   if ((!wants_name && handle->type != WINSYS_HANDLE_TYPE_FD) ||
       ac_drm_bo_export(ws->device, buffer->bo, amdgpu_bo_handle_type_dma_buf_fd, &handle->handle))
      return false;
   if (!wants_name)
      return true;

   const int dma_buf = handle->handle;
   const bool named = !drmPrimeFDToHandle(ws->fd, dma_buf, &buffer->callers_handle);
   close(dma_buf);
   handle->handle = buffer->callers_handle;
   return named;
}

uint32_t
mydrv_amd_sync_create(struct mydrv_amd_winsys *ws)
{
   uint32_t sync_object;
   return drmSyncobjCreate(kernel_fd(ws), DRM_SYNCOBJ_CREATE_SIGNALED, &sync_object) ? 0
                                                                                     : sync_object;
}

void
mydrv_amd_sync_destroy(struct mydrv_amd_winsys *ws, uint32_t sync_object)
{
   drmSyncobjDestroy(kernel_fd(ws), sync_object);
}

uint32_t
mydrv_amd_sync_import(struct mydrv_amd_winsys *ws, int sync_file)
{
   const uint32_t sync_object = mydrv_amd_sync_create(ws);
   if (!sync_object || !drmSyncobjImportSyncFile(kernel_fd(ws), sync_object, sync_file))
      return sync_object;

   mydrv_amd_sync_destroy(ws, sync_object);
   return 0;
}

int
mydrv_amd_sync_export(struct mydrv_amd_winsys *ws, uint32_t sync_object)
{
   int sync_file;
   return drmSyncobjExportSyncFile(kernel_fd(ws), sync_object, &sync_file) ? -1 : sync_file;
}

int
mydrv_amd_sync_wait(struct mydrv_amd_winsys *ws, uint32_t sync_object, uint64_t nanoseconds)
{
   const uint64_t deadline = nanoseconds ? os_time_get_absolute_timeout(nanoseconds) : 0;
   return drmSyncobjWait(kernel_fd(ws), &sync_object, 1, MIN2(deadline, INT64_MAX), 0, NULL);
}

int
mydrv_amd_queue_submit(struct mydrv_amd_winsys *ws, const struct mydrv_amd_submission *work)
{
   struct drm_amdgpu_bo_list_entry *entries = calloc(work->handle_count, sizeof(*entries));
   if (!entries)
      return -ENOMEM;
   for (unsigned i = 0; i < work->handle_count; i++)
      entries[i].bo_handle = work->handles[i];

   const struct drm_amdgpu_bo_list_in buffers = {
      .operation = ~0u,
      .list_handle = ~0u,
      .bo_number = work->handle_count,
      .bo_info_size = sizeof(*entries),
      .bo_info_ptr = (uintptr_t)entries,
   };
   const struct drm_amdgpu_cs_chunk_sem signal = {work->sync_object};
   const struct drm_amdgpu_cs_chunk_ib packets = {
      .va_start = work->address,
      .ib_bytes = work->words * sizeof(uint32_t),
      .ip_type = AMDGPU_HW_IP_GFX,
   };
   struct drm_amdgpu_cs_chunk chunks[] = {
      {AMDGPU_CHUNK_ID_BO_HANDLES, sizeof(buffers) / 4, (uintptr_t)&buffers},
      {AMDGPU_CHUNK_ID_SYNCOBJ_OUT, sizeof(signal) / 4, (uintptr_t)&signal},
      {AMDGPU_CHUNK_ID_IB, sizeof(packets) / 4, (uintptr_t)&packets},
      {AMDGPU_CHUNK_ID_SYNCOBJ_IN, work->wait_count, (uintptr_t)work->waits},
   };

   uint64_t number;
   const int error = ac_drm_cs_submit_raw2(ws->device, ws->queue->id, 0,
                                           ARRAY_SIZE(chunks) - !work->wait_count, chunks, &number);
   free(entries);
   return error;
}

static struct mydrv_amd_reset
reset_of(struct mydrv_amd_winsys *ws, const struct queue *queue)
{
   uint64_t flags = 0;
   ac_drm_cs_query_reset_state2(ws->device, queue->id, &flags);
   return (struct mydrv_amd_reset){
      .happened = flags & AMDGPU_CTX_QUERY2_FLAGS_RESET,
      .in_progress = flags & AMDGPU_CTX_QUERY2_FLAGS_RESET_IN_PROGRESS,
      .is_ours = flags & AMDGPU_CTX_QUERY2_FLAGS_GUILTY,
   };
}

struct mydrv_amd_reset
mydrv_amd_queue_reset(struct mydrv_amd_winsys *ws)
{
   return reset_of(ws, ws->queue);
}

static struct queue *
find_working_queue(struct mydrv_amd_winsys *ws)
{
   list_for_each_entry(struct queue, queue, &queues, link) {
      if (queue->kernel_fd == kernel_fd(ws) && !reset_of(ws, queue).happened)
         return queue;
   }

   struct queue *queue = calloc(1, sizeof(*queue));
   if (!queue || ac_drm_cs_ctx_create2(ws->device, AMDGPU_CTX_PRIORITY_NORMAL, &queue->id)) {
      free(queue);
      return NULL;
   }
   queue->kernel_fd = kernel_fd(ws);
   list_add(&queue->link, &queues);
   return queue;
}

bool
mydrv_amd_queue_replace(struct mydrv_amd_winsys *ws)
{
   simple_mtx_lock(&queues_lock);
   struct queue *queue = find_working_queue(ws);
   if (queue) {
      queue->users++;
      leave_queue(ws);
      ws->queue = queue;
   }
   simple_mtx_unlock(&queues_lock);
   return queue;
}
