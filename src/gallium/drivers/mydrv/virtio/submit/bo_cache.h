/* SPDX-License-Identifier: MIT */

/* Freed buffers, kept for the next one of the same kind and size. Programs
 * replace buffers every frame, and creating one is a trip to the host.
 *
 * A buffer is handed out only when the host is done with it, so its new user's
 * writes need no ordering.
 */
#pragma once

#include "virtio/submit/bo.h"

#define MYDRV_BO_CACHE_BUCKETS 509

struct mydrv_bo_cache {
   simple_mtx_t lock;
   struct list_head by_age;
   struct mydrv_bo_bucket {
      struct list_head busy, idle; /* each from oldest to newest */
   } buckets[MYDRV_BO_CACHE_BUCKETS];
   unsigned entries;
   uint64_t bytes;
};

void mydrv_bo_cache_init(struct mydrv_bo_cache *cache);

/* Frees the entries whose kind is in the mask. Returns whether there were any. */
bool mydrv_bo_cache_drop(struct mydrv_bo_cache *cache, uint32_t kinds);

/* For staging memory it may wait for the host's decoder, which bounds how much is in flight. */
struct mydrv_bo *mydrv_bo_cache_take(struct mydrv_device *device, enum mydrv_bo_kind kind,
                                     uint32_t size);

/* Returns false if the buffer is not worth keeping. */
bool mydrv_bo_cache_put(struct mydrv_bo *bo);
