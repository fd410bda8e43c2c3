/* SPDX-License-Identifier: MIT */

/* The seam between the AMD back end and the kernel. The driver sees buffers,
 * a queue and sync objects; the transport sees no OpenGL and no packet.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct mydrv_amd_winsys;
struct pipe_screen;
struct radeon_info;
struct winsys_handle;

enum mydrv_amd_heap {
   MYDRV_AMD_HEAP_PLAIN,    /* the CPU writes it quickly, and reads it slowly */
   MYDRV_AMD_HEAP_READABLE, /* in the CPU's caches */
   MYDRV_AMD_HEAP_NEAR,     /* like PLAIN, where a 32-bit pointer reaches it */
   MYDRV_AMD_HEAP_SHARED,   /* for other processes and the display */
   MYDRV_AMD_HEAP_COUNT,
};

/* One of the kernel's buffers, mapped for both processors as long as it lives. */
struct mydrv_amd_bo {
   uint32_t handle;
   uint64_t size, address;
   uint8_t *map; /* NULL for an import that the CPU may not touch */
};

struct mydrv_amd_submission {
   uint64_t address;
   uint32_t words;
   const uint32_t *handles; /* every buffer that the packets lead to, once */
   uint32_t handle_count;
   uint32_t sync_object; /* signalled when the GPU has finished */
};

void mydrv_amd_winsys_destroy(struct mydrv_amd_winsys *ws);
int mydrv_amd_winsys_fd(const struct mydrv_amd_winsys *ws);
uint64_t mydrv_amd_winsys_read_clock(struct mydrv_amd_winsys *ws);

struct mydrv_amd_bo *mydrv_amd_bo_create(struct mydrv_amd_winsys *ws, uint64_t size,
                                         enum mydrv_amd_heap heap);
void mydrv_amd_bo_destroy(struct mydrv_amd_winsys *ws, struct mydrv_amd_bo *bo);

/* Refuses a buffer that its maker has marked as tiled. */
struct mydrv_amd_bo *mydrv_amd_bo_import(struct mydrv_amd_winsys *ws,
                                         const struct winsys_handle *handle);
bool mydrv_amd_bo_export(struct mydrv_amd_winsys *ws, struct mydrv_amd_bo *bo,
                         struct winsys_handle *handle);

/* Waits for other processes too. */
void mydrv_amd_bo_wait(struct mydrv_amd_winsys *ws, struct mydrv_amd_bo *bo);

/* A sync object starts out signalled. 0 is none. */
uint32_t mydrv_amd_sync_create(struct mydrv_amd_winsys *ws);
void mydrv_amd_sync_destroy(struct mydrv_amd_winsys *ws, uint32_t sync_object);

/* These two return 0 or a negative errno; a wait that runs out gives -ETIME. */
int mydrv_amd_sync_wait(struct mydrv_amd_winsys *ws, uint32_t sync_object, uint64_t nanoseconds);
int mydrv_amd_queue_submit(struct mydrv_amd_winsys *ws, const struct mydrv_amd_submission *work);

/* After a reset the kernel rejects all work on the queue, until it is replaced. */
bool mydrv_amd_queue_was_reset(struct mydrv_amd_winsys *ws);
bool mydrv_amd_queue_replace(struct mydrv_amd_winsys *ws);

/* Takes over `ws`, also when it fails. Returns NULL after printing why. */
struct pipe_screen *mydrv_amd_screen_create(struct mydrv_amd_winsys *ws,
                                            const struct radeon_info *info);
