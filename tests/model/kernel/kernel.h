/* SPDX-License-Identifier: MIT */

/* The amdgpu kernel driver's side of the ioctls, behind Mesa's drm-shim.
 *
 * Each handler runs under one lock, which it gives up only to wait, and returns 0 or an errno
 * value. Submissions become jobs, which are numbered from 1 and finish in that order.
 * A deadline is in nanoseconds of the monotonic clock.
 */
#pragma once

#include <errno.h>
#include <pthread.h>
#include <sys/types.h>

#include "command/processor.h"
#include "drm-uapi/amdgpu_drm.h"
#include "util/list.h"
#include "util/u_dynarray.h"

/* An open device file, however many descriptors it has. */
struct shim_fd;

extern pthread_mutex_t kernel_lock;

enum { PAGE = 4096 };

/* amdgpu's own ioctls take any negative deadline for none. */
static inline int64_t
amdgpu_deadline(uint64_t timeout)
{
   return MIN2(timeout, INT64_MAX);
}

/* Objects by handle. Handles start at 1, and a free one is used again. */
uint32_t handle_add(struct util_dynarray *table, void *object);
void *handle_find(const struct util_dynarray *table, uint32_t handle);
void handle_remove(struct util_dynarray *table, uint32_t handle);

struct buffer {
   uint64_t size, capacity; /* its file has a further page, for the metadata */
   uint8_t *data;
   struct stamps *stamps;
   struct summary summary;
   int memory; /* a file, which is also the dma-buf; or -1 for the program's own memory */
   ino_t inode;
   int locks; /* the same file, opened again once other processes may know it; or -1 */
   struct util_dynarray holders; /* the files that have the handle open */
   struct drm_amdgpu_gem_create_in request;
   uint64_t listed_in;  /* which submission */
   unsigned references; /* the handle's, and those of jobs */
   uint64_t last_job;
   bool is_shared, cpu_can_write, is_in_use; /* the latter by the job that runs now */
   uint8_t *copy;                            /* of `data`, while it has pending jobs */
   uint32_t *cpu_writes;
};

struct context {
   uint64_t last_fences[AMDGPU_HW_IP_COMPUTE + 1];
   unsigned resets_before;
   bool is_guilty;
};

struct job {
   struct list_head link;
   uint64_t number;
   int64_t submitted_at, due;
   struct util_dynarray foreign_fences; /* sync files of other processes, which it waits for */
   struct submission submission;
   struct util_dynarray buffers;
   const struct context *context;
   bool has_dependency;
   unsigned engine;
   uint32_t flags; /* of all its indirect buffers */
   uint64_t fence; /* its number for that context and engine */
   struct buffer *fence_buffer;
   uint32_t fence_offset;
   int pipe[2];
   ino_t pipe_inode; /* 0 until it has a sync file */
};

/* queue.c */
extern struct list_head pending_jobs; /* with the one that runs now */
bool gpu_is_late(void);
bool sleep_until(pthread_cond_t *condition, int64_t deadline); /* false once that has passed */
void job_destroy(struct job *job);
uint64_t queue_add(struct job *job); /* takes it over, and returns its number */
bool queue_is_pending(uint64_t number);
void queue_hurry(uint64_t number);
bool queue_ask_for(uint64_t number); /* before blocking for it; true if that counts as a wait */
bool queue_wait(uint64_t number, int64_t deadline);

/* cpu_writes.c */
void cpu_writes_allow(struct buffer *buffer);
void cpu_writes_start(struct buffer *buffer);
void cpu_writes_note(struct buffer *buffer, uint32_t newest_job);

/* sync_files.c */
int sync_file_create(uint64_t number);
void sync_file_signal(const struct job *job);
uint64_t sync_file_pending_job(int fd); /* or 0 */

/* renderer.c */
bool renderer_only_watches(uint64_t number); /* true if the caller's wait for it is none */

/* buffers.c */
enum { MMAP_SHIFT = 32 }; /* a buffer's offset for mmap() is its handle, shifted */
struct buffer *buffer_find(struct shim_fd *file, uint32_t handle);
void buffer_release(struct buffer *buffer);
void *buffer_mmap(size_t length, int protection, int flags, off64_t offset);
int gem_create(struct shim_fd *file, void *argument);
int gem_userptr(struct shim_fd *file, void *argument);
int gem_close(struct shim_fd *file, void *argument);
int gem_mmap(struct shim_fd *file, void *argument);
int gem_wait_idle(struct shim_fd *file, void *argument);
int gem_metadata(struct shim_fd *file, void *argument);
int gem_op(struct shim_fd *file, void *argument);
int prime_export(struct shim_fd *file, void *argument);
int prime_import(struct shim_fd *file, void *argument);

/* addresses.c */
int gem_va(struct shim_fd *file, void *argument);
void unmap_buffer(const struct buffer *buffer);
void collect_mappings(struct shim_fd *file, uint64_t submission, struct job *job);

/* contexts.c */
struct context *context_find(uint32_t handle);
int context_ioctl(struct shim_fd *file, void *argument);
int context_admit(struct context *context); /* for each submission */

/* processes.c; the waits give up the lock, and return false at the deadline */
void processes_share(struct buffer *buffer);
void processes_announce(const struct job *job);
void processes_wait_before(const struct job *job);
void processes_retire(const struct job *job);
bool processes_wait_for_buffer(struct buffer *buffer, int64_t before, int64_t deadline);
bool processes_wait_for_fence(int sync_file, int64_t deadline);

/* submit.c */
void job_vouch(const struct job *job);
int submit(struct shim_fd *file, void *argument);
int wait_submission(struct shim_fd *file, void *argument);

/* syncobj.c */
struct syncobj {
   bool has_fence;
   uint64_t job;    /* whose fence, or 0 for one that is signalled */
   bool is_foreign; /* the fence is another process's, in `sync_file` */
   int sync_file;
};
struct syncobj *syncobj_find(uint32_t handle);
void syncobj_set(struct syncobj *syncobj, uint64_t job);
int syncobj_create(struct shim_fd *file, void *argument);
int syncobj_destroy(struct shim_fd *file, void *argument);
int syncobj_wait(struct shim_fd *file, void *argument);
int syncobj_reset(struct shim_fd *file, void *argument);
int syncobj_signal(struct shim_fd *file, void *argument);
int syncobj_export(struct shim_fd *file, void *argument);
int syncobj_import(struct shim_fd *file, void *argument);

/* info.c */
int info_ioctl(struct shim_fd *file, void *argument);
int get_capability(struct shim_fd *file, void *argument);
