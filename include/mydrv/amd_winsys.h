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
   MYDRV_AMD_HEAP_DEVICE,   /* for the GPU alone: in the carve-out while that has room */
   MYDRV_AMD_HEAP_SHARED,   /* for other processes and the display */
   MYDRV_AMD_HEAP_COUNT,
};

/* One of the kernel's buffers, mapped for the GPU as long as it lives. */
struct mydrv_amd_bo {
   uint32_t handle;
   uint64_t size, address;
};

/* What the kernel keeps with a shared image, for importers that are given no modifier. */
struct mydrv_amd_metadata {
   uint64_t tiling;
   uint32_t descriptor[8]; /* the maker's, or zeros */
};

struct mydrv_amd_reset {
   bool happened, in_progress, is_ours;
};

struct mydrv_amd_submission {
   uint64_t address;
   uint32_t words;
   const uint32_t *handles; /* every buffer that the packets lead to, once */
   uint32_t handle_count;
   const uint32_t *waits; /* sync objects that the GPU waits for first */
   uint32_t wait_count;
   uint32_t sync_object; /* signalled when the GPU has finished */
};

void mydrv_amd_winsys_destroy(struct mydrv_amd_winsys *ws);
int mydrv_amd_winsys_fd(const struct mydrv_amd_winsys *ws);
uint64_t mydrv_amd_winsys_read_clock(struct mydrv_amd_winsys *ws);
uint64_t mydrv_amd_winsys_used_bytes(struct mydrv_amd_winsys *ws, bool in_carve_out);

struct mydrv_amd_bo *mydrv_amd_bo_create(struct mydrv_amd_winsys *ws, uint64_t size,
                                         enum mydrv_amd_heap heap);
void mydrv_amd_bo_destroy(struct mydrv_amd_winsys *ws, struct mydrv_amd_bo *bo);

uint8_t *mydrv_amd_bo_map(struct mydrv_amd_winsys *ws, struct mydrv_amd_bo *bo);
void mydrv_amd_bo_unmap(struct mydrv_amd_winsys *ws, struct mydrv_amd_bo *bo);

struct mydrv_amd_bo *mydrv_amd_bo_import(struct mydrv_amd_winsys *ws,
                                         const struct winsys_handle *handle);
bool mydrv_amd_bo_export(struct mydrv_amd_winsys *ws, struct mydrv_amd_bo *bo,
                         struct winsys_handle *handle);

struct mydrv_amd_metadata mydrv_amd_bo_metadata(struct mydrv_amd_winsys *ws,
                                                const struct mydrv_amd_bo *bo);
void mydrv_amd_bo_set_tiling(struct mydrv_amd_winsys *ws, const struct mydrv_amd_bo *bo,
                             uint64_t tiling);

/* A sync object starts out signalled. 0 is none. */
uint32_t mydrv_amd_sync_create(struct mydrv_amd_winsys *ws);
void mydrv_amd_sync_destroy(struct mydrv_amd_winsys *ws, uint32_t sync_object);

/* To and from sync files. The export gives -1 if it fails. */
uint32_t mydrv_amd_sync_import(struct mydrv_amd_winsys *ws, int sync_file);
int mydrv_amd_sync_export(struct mydrv_amd_winsys *ws, uint32_t sync_object);

/* These two return 0 or a negative errno; a wait that runs out gives -ETIME. */
int mydrv_amd_sync_wait(struct mydrv_amd_winsys *ws, uint32_t sync_object, uint64_t nanoseconds);
int mydrv_amd_queue_submit(struct mydrv_amd_winsys *ws, const struct mydrv_amd_submission *work);

/* After a reset the kernel rejects all work on the queue, until it is replaced. */
struct mydrv_amd_reset mydrv_amd_queue_reset(struct mydrv_amd_winsys *ws);
bool mydrv_amd_queue_replace(struct mydrv_amd_winsys *ws);

/* Takes over `ws`, also when it fails. Returns NULL after printing why. */
struct pipe_screen *mydrv_amd_screen_create(struct mydrv_amd_winsys *ws,
                                            const struct radeon_info *info);
