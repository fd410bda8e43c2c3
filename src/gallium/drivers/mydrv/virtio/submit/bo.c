/* SPDX-License-Identifier: MIT */
#include "virtio/submit/bo.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "util/u_inlines.h"
#include "util/u_memory.h"
#include "common/debug.h"
#include "virtio/submit/device.h"

#define MAP_ALIGNMENT 64

/* Each takes a memory slot of the hypervisor, which may have only 500 for the whole guest. */
#define MAX_VISIBLE 256

void *
mydrv_alloc_zeroed(size_t size)
{
   if (size < MYDRV_OWN_PAGES_SIZE)
      return align_calloc(MAX2(size, 1), MAP_ALIGNMENT);

   void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
   return pages == MAP_FAILED ? NULL : pages;
}

void
mydrv_free_zeroed(void *memory, size_t size)
{
   if (size < MYDRV_OWN_PAGES_SIZE)
      align_free(memory);
   else if (memory)
      munmap(memory, size);
}

static bool
is_guest_memory(const struct mydrv_bo *bo)
{
   return bo->kind == MYDRV_BO_STAGING || bo->kind == MYDRV_BO_REPLY;
}

static struct mydrv_bo *
allocate(struct mydrv_device *device, enum mydrv_bo_kind kind)
{
   struct mydrv_bo *bo = CALLOC_STRUCT(mydrv_bo);
   if (bo) {
      pipe_reference_init(&bo->reference, 1);
      simple_mtx_init(&bo->lock, mtx_plain);
      bo->device = device;
      bo->kind = kind;
      bo->birth_stamp = p_atomic_read(&device->last_stamp);
   }
   return bo;
}

static void
release_storage(struct mydrv_bo *bo)
{
   if (bo->generation)
      bo->device->ws->release(bo->device->ws, &bo->host);
   else
      mydrv_free_zeroed(bo->host.backing, bo->desc.backing_size);
   bo->host = (struct mydrv_host_resource){0};
}

static int
create_on_host(struct mydrv_bo *bo, struct mydrv_host_resource *resource)
{
   struct mydrv_winsys *ws = bo->device->ws;
   struct mydrv_resource_desc desc = bo->desc;
   desc.width += bo->has_spare_byte;
   int error = ws->create(ws, &desc, resource);
   if (!error && is_guest_memory(bo)) {
      error = ws->map(ws, resource);
      if (error)
         ws->release(ws, resource);
   }
   return error;
}

static bool
is_shortage(int error)
{
   return error == -ENOMEM || error == -EMFILE || error == -ENFILE || error == -ENOSPC;
}

struct mydrv_bo *
mydrv_bo_create(struct mydrv_device *device, enum mydrv_bo_kind kind,
                const struct mydrv_resource_desc *desc)
{
   struct mydrv_bo *bo = allocate(device, kind);
   if (!bo)
      return NULL;
   bo->desc = *desc;
   if (!desc->backing_size && !desc->samples && kind != MYDRV_BO_SCRATCH &&
       device->host.wa.always_add_backing) {
      bo->desc.backing_size = 1;
      bo->desc.never_mapped = true;
   }
   bo->has_spare_byte = kind == MYDRV_BO_BUFFER && device->host.wa.send_dummy_writes;

   const uint32_t generation = mydrv_device_generation(device);
   struct mydrv_host_resource resource;
   int error = generation ? create_on_host(bo, &resource) : -ENODEV;
   if (is_shortage(error)) {
      mydrv_bo_cache_drop(&device->cache, UINT32_MAX);
      error = create_on_host(bo, &resource);
   }
   if (!error) {
      bo->host = resource;
      bo->generation = generation;
      return bo;
   }

   /* Any other error loses the device. The BO is returned all the same, so that the context keeps
    * working, to no effect, until the application notices.
    */
   if (!is_shortage(error)) {
      mydrv_device_lose(device, generation, error);
      if (!is_guest_memory(bo))
         return bo;
      bo->host.backing = mydrv_alloc_zeroed(desc->backing_size);
      if (bo->host.backing)
         return bo;
   }
   mydrv_bo_destroy(bo);
   return NULL;
}

struct mydrv_bo *
mydrv_bo_create_buffer(struct mydrv_device *device, enum mydrv_bo_kind kind, uint32_t size)
{
   assert(kind != MYDRV_BO_TEXTURE && kind != MYDRV_BO_VISIBLE);
   struct mydrv_bo *bo = mydrv_bo_cache_take(device, kind, size);
   if (bo)
      return bo;

   /* Every GPU buffer is a vertex buffer to the host, which binds a buffer to
    * that target for each transfer. Any other target would disturb its state.
    */
   struct mydrv_resource_desc desc = mydrv_buffer_desc(VIRGL_BIND_VERTEX_BUFFER, size, 0);
   if (kind == MYDRV_BO_STAGING)
      desc = mydrv_buffer_desc(VIRGL_BIND_STAGING, size, size);
   else if (kind == MYDRV_BO_REPLY)
      desc = mydrv_buffer_desc(VIRGL_BIND_CUSTOM, size, size);
   else if (kind != MYDRV_BO_SCRATCH &&
            !mydrv_host_has_v2(&device->host, VIRGL_CAP_V2_COPY_TRANSFER_BOTH_DIRECTIONS))
      desc.backing_size = size;
   return mydrv_bo_create(device, kind, &desc);
}

static int
create_visible_on_host(struct mydrv_bo *bo)
{
   struct mydrv_device *device = bo->device;
   const struct mydrv_resource_desc *desc = &bo->desc;
   const uint32_t blob_id = p_atomic_inc_return(&device->last_blob_id);
   uint32_t packet[MYDRV_WORDS_pipe_resource_create], *out = packet;
   if (p_atomic_read(&device->visible_count) >= MAX_VISIBLE)
      return -ENOSPC;

   mydrv_pack(out, pipe_resource_create, .target = desc->target, .format = desc->format,
              .bind = desc->bind, .width = desc->width, .height = 1, .depth = 1, .array_size = 1,
              .flags = VIRGL_RESOURCE_FLAG_MAP_PERSISTENT | VIRGL_RESOURCE_FLAG_MAP_COHERENT,
              .blob_id = blob_id);
   return device->ws->create_visible(device->ws, packet, out - packet, blob_id, desc->width,
                                     &bo->host);
}

struct mydrv_bo *
mydrv_bo_create_visible(struct mydrv_device *device, uint32_t size)
{
   const uint32_t generation = mydrv_device_generation(device);
   const uint32_t refused = p_atomic_read(&device->refused_visible_size);
   size = align(MAX2(size, 1), sysconf(_SC_PAGESIZE));
   if (!generation || !mydrv_host_has(&device->host, VIRGL_CAP_ARB_BUFFER_STORAGE) ||
       (refused && size >= refused))
      return NULL;

   struct mydrv_bo *bo = mydrv_bo_cache_take(device, MYDRV_BO_VISIBLE, size);
   if (bo)
      return bo;
   bo = allocate(device, MYDRV_BO_VISIBLE);
   if (!bo)
      return NULL;

   bo->desc = mydrv_buffer_desc(VIRGL_BIND_VERTEX_BUFFER, size, size);
   int error = create_visible_on_host(bo);
   if (is_shortage(error) && mydrv_bo_cache_drop(&device->cache, BITFIELD_BIT(MYDRV_BO_VISIBLE)))
      error = create_visible_on_host(bo);
   if (error) {
      if (!is_shortage(error))
         p_atomic_set(&device->refused_visible_size, size);
      bo->host = (struct mydrv_host_resource){0};
      mydrv_bo_destroy(bo);
      return NULL;
   }

   p_atomic_inc(&device->visible_count);
   bo->generation = generation;
   memset(bo->host.backing, 0, size);
   bo->defined = true;
   return bo;
}

struct mydrv_bo *
mydrv_bo_import(struct mydrv_device *device, const struct winsys_handle *handle)
{
   struct mydrv_bo *bo = device->ws->import ? allocate(device, MYDRV_BO_TEXTURE) : NULL;
   if (!bo)
      return NULL;

   if (device->ws->import(device->ws, handle, &bo->host)) {
      mydrv_bo_destroy(bo);
      return NULL;
   }
   bo->generation = device->last_generation;
   bo->shared = true;
   return bo;
}

void
mydrv_bo_revive(struct mydrv_bo *bo, uint32_t generation)
{
   simple_mtx_lock(&bo->lock);
   if (bo->generation != generation) {
      struct mydrv_host_resource resource;
      const int error = create_on_host(bo, &resource);
      if (error) {
         mydrv_device_lose(bo->device, generation, error);
      } else {
         release_storage(bo);
         bo->host = resource;
         p_atomic_set(&bo->generation, generation);
      }
   }
   simple_mtx_unlock(&bo->lock);
}

void
mydrv_bo_destroy(struct mydrv_bo *bo)
{
   assert(!bo->mirror && !bo->pending_writers && !bo->accesses[MYDRV_ACCESS_USE].pending);
   if (bo->kind == MYDRV_BO_VISIBLE && bo->generation)
      p_atomic_dec(&bo->device->visible_count);
   release_storage(bo);
   mydrv_free_zeroed(bo->shadow, bo->desc.width);
   simple_mtx_destroy(&bo->lock);
   FREE(bo);
}

void
mydrv_bo_unref(struct mydrv_bo *bo)
{
   if (bo && p_atomic_dec_zero(&bo->reference.count) && !mydrv_bo_cache_put(bo))
      mydrv_bo_destroy(bo);
}

bool
mydrv_bo_is_busy(struct mydrv_bo *bo)
{
   return p_atomic_read(&bo->accesses[MYDRV_ACCESS_USE].pending) ||
          !mydrv_device_has_finished(bo->device, mydrv_bo_last_use(bo));
}

/* Drops `ordered.older` if the GPU has done those writes, and lets `ordered.recent` take its place.
 */
static void
forget_finished_writes(struct mydrv_bo *bo)
{
   simple_mtx_assert_locked(&bo->lock);
   const struct mydrv_bo_access *access = &bo->accesses[MYDRV_ACCESS_ORDERED];
   if (p_atomic_read(&access->pending) ||
       !mydrv_device_has_finished(bo->device, bo->ordered.older_serial))
      return;

   bo->ordered.older_serial = p_atomic_read(&access->serial);
   bo->ordered.older = mydrv_device_has_finished(bo->device, bo->ordered.older_serial)
                          ? (struct mydrv_range){0}
                          : bo->ordered.recent;
   bo->ordered.recent = (struct mydrv_range){0};
}

static bool
overlaps_ordered(struct mydrv_bo *bo, struct mydrv_range range)
{
   simple_mtx_assert_locked(&bo->lock);
   return mydrv_ranges_overlap(range, bo->ordered.recent) ||
          mydrv_ranges_overlap(range, bo->ordered.older);
}

bool
mydrv_bo_has_ordered_writes(struct mydrv_bo *bo, struct mydrv_range range)
{
   simple_mtx_lock(&bo->lock);
   if (overlaps_ordered(bo, range))
      forget_finished_writes(bo);
   const bool overlaps = overlaps_ordered(bo, range);
   simple_mtx_unlock(&bo->lock);
   return overlaps || (bo->device->debug & MYDRV_DEBUG_NO_UNSYNC) ||
          bo->device->host.wa.order_all_writes;
}

struct mydrv_range
mydrv_bo_stale(struct mydrv_bo *bo)
{
   simple_mtx_lock(&bo->lock);
   const struct mydrv_range stale = bo->stale;
   simple_mtx_unlock(&bo->lock);
   return stale;
}

void
mydrv_bo_note_current(struct mydrv_bo *bo, struct mydrv_range range, uint64_t last_write)
{
   simple_mtx_lock(&bo->lock);
   if (!p_atomic_read(&bo->pending_writers) && p_atomic_read(&bo->last_write) == last_write)
      bo->stale = mydrv_range_without(bo->stale, range);
   simple_mtx_unlock(&bo->lock);
}
