/* SPDX-License-Identifier: MIT */

/* The connection to the host, and how far the host has come.
 *
 * Each submission has a serial number. It ends with a packet that writes this number to guest
 * memory, as a "marker", so learning what the host has decoded costs no system call.
 *
 * A fenced submission makes the host flush its OpenGL, which ends a tiler's render pass. Only then
 * does it report that its GPU has finished. So where the transport allows it, a submission in the
 * middle of a frame is unfenced.
 *
 * A lost device drops all submissions and ends all waits. Reconnecting starts a new generation;
 * whatever belongs to an older one stays lost.
 */
#pragma once

#include "util/simple_mtx.h"
#include "virtio/host/host.h"
#include "virtio/submit/bo_cache.h"
#include "virtio/submit/report.h"

/* The host makes sub-context 0 itself, and none of our contexts uses it. */
#define MYDRV_SPARE_SUB_CONTEXT 0
#define MYDRV_ANY_SUB_CONTEXT   UINT32_MAX /* whichever is current, to save the host a switch */

#define MYDRV_TRAILER_WORDS (MYDRV_WORDS_resource_inline_write + 1)

struct mydrv_device {
   struct mydrv_winsys *ws;
   struct mydrv_host host;
   uint64_t debug;
   struct mydrv_bo_cache cache;
   uint64_t last_stamp; /* atomic; of any batch */

   /* Atomic; for the memory that the guest maps. */
   uint32_t last_blob_id, visible_count;
   uint32_t refused_visible_size; /* or 0; the host is not asked for as much again */

   /* Whether this CPU shows a marker only after the data that the host stored before it. */
   bool markers_follow_data;

   bool has_unfenced_submissions;
   uint32_t fence_fd_count; /* atomic */

   /* Held while a submission is sent, which may block. It is taken before `lock`. */
   simple_mtx_t submit_lock;
   uint32_t unfenced_sub_context; /* of the submissions after `fenced` */

   /* Never held over a call that waits for the host. Numbers are written with atomics. */
   simple_mtx_t lock;
   uint32_t generation; /* 0 while the device is lost */
   uint32_t last_generation;
   uint64_t submitted, fenced, decoded, finished;
   struct mydrv_report report;
   struct mydrv_host_resource markers;
   bool markers_work; /* old hosts do not write them */

   /* Atomic. The host was last found to be at work on this submission, at this time. */
   uint64_t busy_serial;
   int64_t busy_ns;
};

bool mydrv_device_init(struct mydrv_device *device, struct mydrv_winsys *ws);
void mydrv_device_finish(struct mydrv_device *device);

/* Returns the live generation, after reconnecting if need be, or 0. */
uint32_t mydrv_device_connect(struct mydrv_device *device);

static inline uint32_t
mydrv_device_generation(const struct mydrv_device *device)
{
   return p_atomic_read(&device->generation);
}

/* `error` is a negative errno. Ignored unless `generation` is the live one. */
void mydrv_device_lose(struct mydrv_device *device, uint32_t generation, int error);

/* Notices a host that has gone away since the last submission. Never blocks. */
void mydrv_device_probe(struct mydrv_device *device);

/* `words` needs room for MYDRV_TRAILER_WORDS more. Returns the submission's
 * number, or 0 if it was dropped.
 */
uint64_t mydrv_device_submit(struct mydrv_device *device, uint32_t generation, uint32_t sub_context,
                             uint32_t *words, struct mydrv_submission *submission);

/* Sends a fence, unless one follows this submission already. */
void mydrv_device_fence(struct mydrv_device *device, uint64_t serial);

/* Answers from what is known, without asking the host. */
bool mydrv_device_reached(struct mydrv_device *device, enum mydrv_progress progress,
                          uint64_t serial);

/* For choices that only save time: it never blocks or submits, and may be 0.1 ms out of date. */
bool mydrv_device_has_finished(struct mydrv_device *device, uint64_t serial);

/* Waits for half a millisecond at most, without asking the host. */
void mydrv_device_wait_briefly(struct mydrv_device *device, uint64_t serial);

/* Waits for this submission and the earlier ones. Returns false only on a timeout. */
bool mydrv_device_wait(struct mydrv_device *device, uint64_t serial, uint64_t timeout_ns);

/* Waits until the host has read a submission, and the guest memory that it names. */
void mydrv_device_wait_for_decoding(struct mydrv_device *device, uint64_t serial);

/* Waits until what a submission writes to guest memory can be read. */
void mydrv_device_wait_for_data(struct mydrv_device *device, uint64_t serial);

/* Records progress that was learnt elsewhere, such as from a fence's descriptor. */
void mydrv_device_note(struct mydrv_device *device, enum mydrv_progress progress, uint64_t serial);
