/* SPDX-License-Identifier: MIT */

/* The GPU's address spaces, of which each open file has one. */
#include "base/chip.h"
#include "kernel/kernel.h"

struct range {
   struct shim_fd *file;
   struct buffer *buffer;
   struct mapping mapping;
};

static struct util_dynarray ranges;

static void
remove_range(struct range *range)
{
   *range = util_dynarray_pop(&ranges, struct range);
}

static bool
is_usable(uint64_t address, uint64_t size)
{
   const struct drm_amdgpu_info_device *device = &chip()->dev;
   const bool is_high = address >= device->high_va_offset;
   const uint64_t end = is_high ? device->high_va_max : device->virtual_address_max;
   return address >= device->virtual_address_offset && address < end && size <= end - address;
}

static int
map(struct shim_fd *file, struct buffer *buffer, const struct drm_amdgpu_gem_va *call)
{
   const uint64_t address = call->va_address & ADDRESS_MASK, offset = call->offset_in_bo;
   if (!call->map_size || !is_usable(call->va_address, call->map_size) ||
       (address | offset | call->map_size) % chip()->dev.gart_page_size || offset > buffer->size ||
       call->map_size > buffer->size - offset)
      return EINVAL;

   util_dynarray_foreach(&ranges, struct range, other) {
      if (other->file == file && address < other->mapping.address + other->mapping.size &&
          other->mapping.address < address + call->map_size)
         return EINVAL;
   }

   const struct range range = {
      .file = file,
      .buffer = buffer,
      .mapping = {address, call->map_size, buffer->data + offset, buffer->stamps + offset / 4,
                  &buffer->summary, call->flags & AMDGPU_VM_PAGE_WRITEABLE,
                  buffer->cpu_writes + offset},
   };
   util_dynarray_append(&ranges, struct range, range);
   return 0;
}

int
gem_va(struct shim_fd *file, void *argument)
{
   const struct drm_amdgpu_gem_va *call = argument;
   if ((call->flags & AMDGPU_VM_PAGE_PRT) ||
       (call->operation != AMDGPU_VA_OP_MAP && call->operation != AMDGPU_VA_OP_UNMAP))
      stop(RULE_UNKNOWN, "sparse mappings are not modelled");

   struct buffer *buffer = buffer_find(file, call->handle);
   if (!buffer)
      return ENOENT;
   if (call->operation == AMDGPU_VA_OP_MAP)
      return map(file, buffer, call);

   util_dynarray_foreach(&ranges, struct range, range) {
      if (range->file == file && range->buffer == buffer &&
          range->mapping.address == (call->va_address & ADDRESS_MASK)) {
         remove_range(range);
         return 0;
      }
   }
   return ENOENT;
}

void
unmap_buffer(const struct buffer *buffer)
{
   for (unsigned i = util_dynarray_num_elements(&ranges, struct range); i--;) {
      if (util_dynarray_element(&ranges, struct range, i)->buffer == buffer)
         remove_range(util_dynarray_element(&ranges, struct range, i));
   }
}

void
collect_mappings(struct shim_fd *file, uint64_t submission, struct job *job)
{
   struct util_dynarray mappings = {0};
   util_dynarray_foreach(&ranges, struct range, range) {
      struct buffer *buffer = range->buffer;
      if (range->file == file &&
          (buffer->listed_in == submission ||
           (buffer->request.domain_flags & AMDGPU_GEM_CREATE_VM_ALWAYS_VALID))) {
         util_dynarray_append(&mappings, struct mapping, range->mapping);
         util_dynarray_append(&job->buffers, struct buffer *, buffer);
         buffer->references++;
      }
   }
   job->submission.mappings = mappings.data;
   job->submission.mapping_count = util_dynarray_num_elements(&mappings, struct mapping);
}
