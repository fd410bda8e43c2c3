/* SPDX-License-Identifier: MIT */

/* The chunks of a submission. */
#include <stdlib.h>
#include <string.h>

#include "base/vouch.h"
#include "kernel/kernel.h"
#include "util/bitscan.h"
#include "util/os_file.h"

enum { MOST_IN_FLIGHT = 32 }; /* for a context's engine: amdgpu's sched_jobs */

/* A submission that is being read. */
struct draft {
   struct shim_fd *file;
   uint64_t serial;
   struct job *job;
};

static int
list_buffers(const struct draft *draft, const struct drm_amdgpu_bo_list_in *list)
{
   for (unsigned i = 0; i < list->bo_number; i++) {
      const struct drm_amdgpu_bo_list_entry *entry =
         (const void *)(uintptr_t)(list->bo_info_ptr + (uint64_t)i * list->bo_info_size);
      struct buffer *buffer = buffer_find(draft->file, entry->bo_handle);
      if (!buffer)
         return ENOENT;
      buffer->listed_in = draft->serial;
   }
   return 0;
}

static int
add_indirect_buffer(struct job *job, const struct drm_amdgpu_cs_chunk_ib *chunk)
{
   struct submission *submission = &job->submission;
   if (chunk->ip_type > AMDGPU_HW_IP_COMPUTE || !chunk->ib_bytes || chunk->ib_bytes % 4 ||
       submission->buffer_count == MAX_INDIRECT_BUFFERS)
      return EINVAL;

   job->flags |= chunk->flags;
   job->engine = chunk->ip_type;
   submission->buffers[submission->buffer_count++] = (struct indirect_buffer){
      chunk->va_start, chunk->ib_bytes / 4, chunk->flags & AMDGPU_IB_FLAG_EMIT_MEM_SYNC};
   return 0;
}

void
job_vouch(const struct job *job)
{
   vouch("submission to engine %u", job->engine);
   u_foreach_bit(flag, job->flags)
      vouch("submission with flag %#x", 1u << flag);
}

static int
find_user_fence(const struct draft *draft, const struct drm_amdgpu_cs_chunk_fence *chunk)
{
   struct buffer *buffer = buffer_find(draft->file, chunk->handle);
   if (!buffer || buffer->size != PAGE || chunk->offset > buffer->size - sizeof(uint64_t) ||
       draft->job->fence_buffer)
      return EINVAL;
   buffer->references++;
   draft->job->fence_buffer = buffer;
   draft->job->fence_offset = chunk->offset;
   return 0;
}

/* Those that are waited for must have a fence already. */
static int
check_syncobjs(struct job *job, const uint32_t *handles, unsigned count, bool are_waited_for)
{
   for (unsigned i = 0; i < count; i++) {
      const struct syncobj *syncobj = syncobj_find(handles[i]);
      if (!syncobj || (are_waited_for && !syncobj->has_fence))
         return syncobj ? EINVAL : ENOENT;
      job->has_dependency |= are_waited_for;
      if (are_waited_for && syncobj->is_foreign)
         util_dynarray_append(&job->foreign_fences, int, os_dupfd_cloexec(syncobj->sync_file));
   }
   return 0;
}

static int
read_chunk(const struct draft *draft, const struct drm_amdgpu_cs_chunk *chunk)
{
   const void *data = (const void *)(uintptr_t)chunk->chunk_data;
   switch (chunk->chunk_id) {
   case AMDGPU_CHUNK_ID_BO_HANDLES:
      return list_buffers(draft, data);
   case AMDGPU_CHUNK_ID_IB:
      return add_indirect_buffer(draft->job, data);
   case AMDGPU_CHUNK_ID_FENCE:
      return find_user_fence(draft, data);
   case AMDGPU_CHUNK_ID_SYNCOBJ_IN:
   case AMDGPU_CHUNK_ID_SYNCOBJ_OUT:
      return check_syncobjs(draft->job, data, chunk->length_dw,
                            chunk->chunk_id == AMDGPU_CHUNK_ID_SYNCOBJ_IN);
   default:
      stop(RULE_UNKNOWN, "a submission's chunk of kind %u is not modelled", chunk->chunk_id);
   }
}

/* The last pending job up to that fence, or 0. */
static uint64_t
job_of_fence(const struct context *context, unsigned engine, uint64_t fence)
{
   list_for_each_entry_rev(struct job, job, &pending_jobs, link)
   {
      if (job->context == context && job->engine == engine && job->fence <= fence)
         return job->number;
   }
   return 0;
}

static const struct drm_amdgpu_cs_chunk *
chunk_at(const struct drm_amdgpu_cs_in *request, unsigned index)
{
   return (const void *)(uintptr_t)((const uint64_t *)(uintptr_t)request->chunks)[index];
}

int
submit(struct shim_fd *file, void *argument)
{
   static uint64_t serial;
   union drm_amdgpu_cs *call = argument;
   const struct drm_amdgpu_cs_in request = call->in;
   struct context *context = context_find(request.ctx_id);
   struct job *job = allocate(1, sizeof(*job));
   const struct draft draft = {file, ++serial, job};

   int error = 0;
   for (unsigned i = 0; i < request.num_chunks && !error; i++)
      error = read_chunk(&draft, chunk_at(&request, i));
   if (!error && (!context || request.bo_list_handle || !job->submission.buffer_count))
      error = EINVAL;
   if (error || (error = context_admit(context))) {
      job_destroy(job);
      return error;
   }

   const unsigned engine = job->engine;
   const uint64_t fence = call->out.handle = job->fence = ++context->last_fences[engine];
   job->context = context;
   collect_mappings(file, draft.serial, job);
   const uint64_t number = queue_add(job);

   for (unsigned i = 0; i < request.num_chunks; i++) {
      const struct drm_amdgpu_cs_chunk *chunk = chunk_at(&request, i);
      for (unsigned j = 0; chunk->chunk_id == AMDGPU_CHUNK_ID_SYNCOBJ_OUT && j < chunk->length_dw;
           j++)
         syncobj_set(syncobj_find(((const uint32_t *)(uintptr_t)chunk->chunk_data)[j]), number);
   }
   if (fence > MOST_IN_FLIGHT)
      queue_wait(job_of_fence(context, engine, fence - MOST_IN_FLIGHT), INT64_MAX);
   return 0;
}

int
wait_submission(struct shim_fd *file, void *argument)
{
   union drm_amdgpu_wait_cs *call = argument;
   const struct drm_amdgpu_wait_cs_in request = call->in;
   const struct context *context = context_find(request.ctx_id);
   if (!context || request.ip_type > AMDGPU_HW_IP_COMPUTE ||
       (request.handle > context->last_fences[request.ip_type] && request.handle != UINT64_MAX))
      return EINVAL;

   memset(call, 0, sizeof(*call));
   call->out.status = !queue_wait(job_of_fence(context, request.ip_type, request.handle),
                                  amdgpu_deadline(request.timeout));
   return 0;
}
