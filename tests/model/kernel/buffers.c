/* SPDX-License-Identifier: MIT */

/* Buffer objects. Each is a file in memory, so its dma-buf works in any process. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/chip.h"
#include "kernel/kernel.h"
#include "util/os_time.h"
#include "util/u_math.h"

static struct util_dynarray buffers;

static bool
is_held(const struct buffer *buffer, const struct shim_fd *file)
{
   util_dynarray_foreach(&buffer->holders, struct shim_fd *, holder) {
      if (*holder == file)
         return true;
   }
   return false;
}

struct buffer *
buffer_find(struct shim_fd *file, uint32_t handle)
{
   struct buffer *buffer = handle_find(&buffers, handle);
   return buffer && is_held(buffer, file) ? buffer : NULL;
}

static size_t
stamps_size(const struct buffer *buffer)
{
   return buffer->capacity / 4 * sizeof(struct stamps);
}

/* One sparse mapping holds the stamps, the copy and the CPU's writes. */
static size_t
records_size(const struct buffer *buffer)
{
   return stamps_size(buffer) + buffer->capacity * (1 + sizeof(*buffer->cpu_writes));
}

void
buffer_release(struct buffer *buffer)
{
   if (--buffer->references)
      return;
   if (buffer->stamps != MAP_FAILED)
      munmap(buffer->stamps, records_size(buffer));
   if (buffer->memory >= 0 && buffer->data != MAP_FAILED)
      munmap(buffer->data, buffer->capacity);
   if (buffer->memory >= 0)
      close(buffer->memory);
   if (buffer->locks >= 0)
      close(buffer->locks);
   util_dynarray_fini(&buffer->holders);
   free(buffer);
}

/* Takes over `memory`. Without one, the buffer is the program's memory at `data`. */
static int
add(struct shim_fd *file, struct drm_amdgpu_gem_create_in request, int memory, void *data,
    uint32_t *handle)
{
   struct buffer *buffer = allocate(1, sizeof(*buffer));
   struct stat status = {.st_size = request.bo_size};
   if (memory >= 0)
      fstat(memory, &status);
   *buffer = (struct buffer){
      .size = request.bo_size,
      .capacity = status.st_size,
      .data = data,
      .memory = memory,
      .inode = status.st_ino,
      .locks = -1,
      .request = request,
      .references = 1,
      .cpu_can_write = memory < 0,
   };
   buffer->stamps = mmap(NULL, records_size(buffer), PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
   if (memory >= 0)
      buffer->data = mmap(NULL, buffer->capacity, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
   if (buffer->stamps == MAP_FAILED || buffer->data == MAP_FAILED) {
      buffer_release(buffer);
      return ENOMEM;
   }

   buffer->copy = (uint8_t *)buffer->stamps + stamps_size(buffer);
   buffer->cpu_writes = (uint32_t *)(buffer->copy + buffer->capacity);
   util_dynarray_append(&buffer->holders, struct shim_fd *, file);
   *handle = handle_add(&buffers, buffer);
   return 0;
}

int
gem_create(struct shim_fd *file, void *argument)
{
   union drm_amdgpu_gem_create *call = argument;
   struct drm_amdgpu_gem_create_in request = call->in;
   if (!request.bo_size || (request.domains & ~(AMDGPU_GEM_DOMAIN_GTT | AMDGPU_GEM_DOMAIN_VRAM)))
      return EINVAL;
   if (request.bo_size >=
       (request.domains == AMDGPU_GEM_DOMAIN_VRAM ? chip()->mem.vram : chip()->mem.gtt)
          .total_heap_size)
      return ENOMEM;

   request.bo_size = align64(request.bo_size, PAGE);
   const int memory = memfd_create("gpu model buffer", MFD_CLOEXEC);
   if (memory < 0)
      return ENOMEM;
   if (ftruncate(memory, request.bo_size + PAGE)) {
      close(memory);
      return ENOMEM;
   }
   return add(file, request, memory, NULL, &call->out.handle);
}

int
gem_userptr(struct shim_fd *file, void *argument)
{
   struct drm_amdgpu_gem_userptr *call = argument;
   const struct drm_amdgpu_gem_create_in request = {call->size, PAGE, AMDGPU_GEM_DOMAIN_GTT};
   if (!call->size || (call->addr | call->size) % PAGE)
      return EINVAL;
   return add(file, request, -1, (void *)(uintptr_t)call->addr, &call->handle);
}

int
gem_close(struct shim_fd *file, void *argument)
{
   const struct drm_gem_close *call = argument;
   struct buffer *buffer = buffer_find(file, call->handle);
   if (!buffer)
      return EINVAL;

   util_dynarray_delete_unordered(&buffer->holders, struct shim_fd *, file);
   if (!buffer->holders.size) {
      unmap_buffer(buffer);
      handle_remove(&buffers, call->handle);
      /* The program may free its own memory next. */
      if (buffer->memory < 0)
         queue_wait(buffer->last_job, INT64_MAX);
      buffer_release(buffer);
   }
   return 0;
}

int
gem_mmap(struct shim_fd *file, void *argument)
{
   union drm_amdgpu_gem_mmap *call = argument;
   const struct buffer *buffer = buffer_find(file, call->in.handle);
   if (!buffer)
      return ENOENT;
   if (buffer->memory < 0 || (buffer->request.domain_flags & AMDGPU_GEM_CREATE_NO_CPU_ACCESS))
      return EPERM;
   call->out.addr_ptr = (uint64_t)call->in.handle << MMAP_SHIFT;
   return 0;
}

void *
buffer_mmap(size_t length, int protection, int flags, off64_t offset)
{
   void *mapping = MAP_FAILED;
   pthread_mutex_lock(&kernel_lock);
   struct buffer *buffer = handle_find(&buffers, offset >> MMAP_SHIFT);
   if (buffer && length <= buffer->size) {
      cpu_writes_allow(buffer);
      mapping = mmap(NULL, length, protection, flags, buffer->memory, 0);
   } else {
      errno = EINVAL;
   }
   pthread_mutex_unlock(&kernel_lock);
   return mapping;
}

int
gem_wait_idle(struct shim_fd *file, void *argument)
{
   union drm_amdgpu_gem_wait_idle *call = argument;
   struct buffer *buffer = buffer_find(file, call->in.handle);
   if (!buffer)
      return ENOENT;

   const int64_t now = os_time_get_nano(), deadline = amdgpu_deadline(call->in.timeout);
   const bool is_idle =
      queue_wait(buffer->last_job, deadline) && processes_wait_for_buffer(buffer, now, deadline);
   memset(call, 0, sizeof(*call));
   call->out.status = !is_idle;
   return 0;
}

int
gem_metadata(struct shim_fd *file, void *argument)
{
   struct drm_amdgpu_gem_metadata *call = argument;
   struct buffer *buffer = buffer_find(file, call->handle);
   if (!buffer)
      return ENOENT;
   if (buffer->memory < 0)
      return EPERM;

   /* It lies in the file, where other processes find it. */
   struct drm_amdgpu_gem_metadata *kept = (void *)(buffer->data + buffer->capacity - PAGE);
   if (call->op == AMDGPU_GEM_METADATA_OP_GET_METADATA)
      call->data = kept->data;
   else if (call->data.data_size_bytes <= sizeof(call->data.data))
      kept->data = call->data;
   else
      return EINVAL;
   return 0;
}

int
gem_op(struct shim_fd *file, void *argument)
{
   const struct drm_amdgpu_gem_op *call = argument;
   const struct buffer *buffer = buffer_find(file, call->handle);
   if (!buffer)
      return ENOENT;
   if (call->op != AMDGPU_GEM_OP_GET_GEM_CREATE_INFO)
      return EINVAL;
   *(struct drm_amdgpu_gem_create_in *)(uintptr_t)call->value = buffer->request;
   return 0;
}

int
prime_export(struct shim_fd *file, void *argument)
{
   struct drm_prime_handle *call = argument;
   struct buffer *buffer = buffer_find(file, call->handle);
   if (!buffer)
      return ENOENT;
   if (buffer->memory < 0 || (buffer->request.domain_flags & AMDGPU_GEM_CREATE_VM_ALWAYS_VALID))
      return EPERM;
   processes_share(buffer);
   call->fd = fcntl(buffer->memory, call->flags & DRM_CLOEXEC ? F_DUPFD_CLOEXEC : F_DUPFD, 0);
   return call->fd < 0 ? errno : 0;
}

int
prime_import(struct shim_fd *file, void *argument)
{
   struct drm_prime_handle *call = argument;
   struct stat status;
   if (fstat(call->fd, &status))
      return EBADF;
   if (!S_ISREG(status.st_mode) || !status.st_size || status.st_size % PAGE)
      return EINVAL;

   for (call->handle = 1; call->handle <= util_dynarray_num_elements(&buffers, void *);
        call->handle++) {
      struct buffer *buffer = handle_find(&buffers, call->handle);
      if (buffer && buffer->inode == status.st_ino) {
         buffer->size = buffer->capacity; /* the importer knows only the file's size */
         if (!is_held(buffer, file))
            util_dynarray_append(&buffer->holders, struct shim_fd *, file);
         return 0;
      }
   }

   const struct drm_amdgpu_gem_create_in request = {status.st_size, PAGE, AMDGPU_GEM_DOMAIN_GTT};
   const int memory = fcntl(call->fd, F_DUPFD_CLOEXEC, 0);
   const int error = memory < 0 ? errno : add(file, request, memory, NULL, &call->handle);
   if (!error)
      processes_share(handle_find(&buffers, call->handle));
   return error;
}
