/* SPDX-License-Identifier: MIT */

/* What a mirror's two directions share. All of it needs the auxiliary batch locked. */
#pragma once

#include "util/bitset.h"
#include "virtio/auxiliary/mirror.h"

#define MYDRV_MIRROR_PAGE     4096
#define MYDRV_MAX_UNREAD_LOGS 128

/* Where submitted work may have written since the last fetch. */
struct mydrv_unfetched {
   struct mydrv_range hull;
   BITSET_WORD *pages;
   uint64_t first_serial; /* no submission before this one wrote them */

   /* Writes that are not among `pages` yet. Each holds a reference to its log. */
   struct mydrv_write logged[MYDRV_MAX_UNREAD_LOGS];
   unsigned logged_count;

   uint32_t writer; /* the last one's sub-context */
   bool several_writers;
};

struct mydrv_mirror {
   struct list_head link;
   struct mydrv_aux *aux;
   struct mydrv_bo *bo;
   uint8_t *snapshot;
   struct mydrv_unfetched unfetched;
   unsigned maps, automatic_maps;
   bool tracked; /* the kernel reports the pages written; otherwise all are compared */
   bool retry;   /* an upload failed, and the kernel will not report its pages again */
};

static inline bool
mydrv_mirror_differs(const struct mydrv_mirror *mirror, uint32_t start, uint32_t end)
{
   return memcmp(mirror->bo->shadow + start, mirror->snapshot + start, end - start) != 0;
}

/* Whether the buffer's host was lost. Its shadow is then kept, for the application to save. */
static inline bool
mydrv_mirror_is_orphaned(const struct mydrv_mirror *mirror)
{
   return p_atomic_read(&mirror->bo->generation) != mirror->aux->batch.generation;
}

/* cpu_writes.c. The first returns false if memory ran out. */
bool mydrv_send_range(struct mydrv_mirror *mirror, struct mydrv_range range,
                      enum mydrv_order order);
void mydrv_send_cpu_writes(struct mydrv_mirror *mirror);

/* gpu_writes.c */
bool mydrv_unfetched_init(struct mydrv_unfetched *unfetched, uint32_t buffer_size);
void mydrv_unfetched_finish(struct mydrv_unfetched *unfetched);
void mydrv_unfetched_add(struct mydrv_unfetched *unfetched, const struct mydrv_write *write,
                         uint32_t sub_context);

/* Reads the logs if there are many, which waits for the GPU. */
void mydrv_make_room_for_logs(struct mydrv_mirror *mirror);

bool mydrv_unfetched_overlaps(const struct mydrv_unfetched *unfetched, struct mydrv_range range);
