/* SPDX-License-Identifier: MIT */

/* A fence is the number of a submission, which may be yet to come. Over DRM it may also have a
 * descriptor, which can be waited for with a timeout and can go to other processes.
 */
#pragma once

#include "virtio/submit/device.h"

#define MYDRV_UNSUBMITTED UINT64_MAX

struct pipe_fence_handle {
   struct pipe_reference reference;
   uint64_t serial; /* atomic, and set last; 0 if the fence came from elsewhere */
   int fd;
   bool needs_fd;
};

/* An unsubmitted fence, or NULL. */
struct pipe_fence_handle *mydrv_fence_create(void);

void mydrv_fence_assign(struct mydrv_device *device, struct pipe_fence_handle **slot,
                        struct pipe_fence_handle *fence);

/* Takes over `fd`, which may be -1. */
void mydrv_fence_attach(struct mydrv_device *device, struct pipe_fence_handle *fence,
                        uint64_t serial, int fd);

/* Returns false on a timeout. It does not flush the batch of an unsubmitted fence. */
bool mydrv_fence_wait(struct mydrv_device *device, struct pipe_fence_handle *fence,
                      uint64_t timeout_ns);
