/* SPDX-License-Identifier: MIT */

/* Finds what the CPU wrote to a persistent mapping, by comparing the buffer's shadow with the
 * snapshot of what the host has, and uploads it in few packets.
 *
 * A packet may carry unchanged bytes too, but never one that the GPU may have written since the
 * last fetch.
 */
#include "virtio/auxiliary/mirror_parts.h"

#define BLOCK_BYTES 1024
#define SKIP_BYTES  (64 * 1024)

/* A packet costs the host about as much as copying this much. */
#define WIDEST_BRIDGED_GAP (8 * 1024)

/* Past this many packets it is cheaper to fetch the GPU's writes, up to LOOK_BYTES ahead. */
#define MAX_FRAGMENTS 8
#define LOOK_BYTES    (1 << 20)

/* Changed blocks that are still to be sent, with the gaps between them. */
struct pending {
   struct mydrv_mirror *mirror;
   struct mydrv_range range;
};

/* Uploads from the snapshot, since another thread may be writing the shadow. */
bool
mydrv_send_range(struct mydrv_mirror *mirror, struct mydrv_range range, enum mydrv_order order)
{
   simple_mtx_assert_locked(&mirror->aux->lock);
   if (mydrv_range_is_empty(range) || mydrv_mirror_is_orphaned(mirror))
      return true;

   uint8_t *snapshot = mirror->snapshot + range.start;
   const uint32_t size = range.end - range.start;
   memcpy(snapshot, mirror->bo->shadow + range.start, size);
   if (mydrv_aux_upload(mirror->aux, mydrv_buffer_transfer(mirror->bo, range, snapshot, order)))
      return true;

   /* Make the bytes look changed again. */
   for (uint32_t i = 0; i < size; i++)
      snapshot[i] = ~snapshot[i];
   mirror->retry = true;
   return false;
}

static void
send_changed(struct mydrv_mirror *mirror, struct mydrv_range range)
{
   /* Skip the unchanged start: an ordered write in flight there would order this one too. */
   const uint8_t *shadow = mirror->bo->shadow, *snapshot = mirror->snapshot;
   while (range.start < range.end && shadow[range.start] == snapshot[range.start])
      range.start++;

   mydrv_send_range(mirror, range,
                    mydrv_bo_has_ordered_writes(mirror->bo, range) ? MYDRV_IN_ORDER : MYDRV_EARLY);
}

/* Sends only the bytes that changed. Returns false instead if they are too scattered. */
static bool
send_exactly(struct mydrv_mirror *mirror, struct mydrv_range range)
{
   const uint8_t *shadow = mirror->bo->shadow, *snapshot = mirror->snapshot;
   struct mydrv_range fragments[MAX_FRAGMENTS];
   unsigned count = 0;

   for (uint32_t at = range.start; at < range.end; at++) {
      if (shadow[at] == snapshot[at])
         continue;
      if (count && fragments[count - 1].end == at)
         fragments[count - 1].end++;
      else if (count < MAX_FRAGMENTS)
         fragments[count++] = (struct mydrv_range){at, at + 1};
      else
         return false;
   }

   for (unsigned i = 0; i < count; i++)
      send_changed(mirror, fragments[i]);
   return true;
}

/* Where the GPU may have written, send only changed bytes, or fetch the GPU's first. */
static void
send_pending(struct pending pending)
{
   struct mydrv_mirror *mirror = pending.mirror;
   if (mydrv_unfetched_overlaps(&mirror->unfetched, pending.range)) {
      const struct mydrv_range ahead = {pending.range.start, pending.range.start + LOOK_BYTES};
      if (send_exactly(mirror, pending.range))
         return;
      if (!mydrv_mirror_fetch(mirror, mydrv_range_union(pending.range, ahead))) {
         mirror->retry = true;
         return;
      }
   }
   send_changed(mirror, pending.range);
}

static void
add_changed_blocks(struct pending *pending, struct mydrv_range range)
{
   for (uint32_t start = range.start; start < range.end; start += BLOCK_BYTES) {
      const struct mydrv_range block = {start, MIN2(start + BLOCK_BYTES, range.end)};
      if (!mydrv_mirror_differs(pending->mirror, block.start, block.end))
         continue;

      if (block.start - pending->range.end > WIDEST_BRIDGED_GAP) {
         send_pending(*pending);
         pending->range = block;
      }
      pending->range = mydrv_range_union(pending->range, block);
   }
}

static void
add_changes(void *data, struct mydrv_range range)
{
   assert(range.end <= ((struct pending *)data)->mirror->bo->desc.width);
   struct pending *pending = data;
   for (uint32_t start = range.start; start < range.end; start += SKIP_BYTES) {
      const struct mydrv_range part = {start, MIN2(start + SKIP_BYTES, range.end)};
      if (mydrv_mirror_differs(pending->mirror, part.start, part.end))
         add_changed_blocks(pending, part);
   }
}

void
mydrv_send_cpu_writes(struct mydrv_mirror *mirror)
{
   struct mydrv_bo *bo = mirror->bo;
   const bool compare_all = !mirror->tracked || mirror->retry;
   struct pending pending = {mirror};

   mirror->retry = false;
   if (compare_all)
      add_changes(&pending, (struct mydrv_range){0, bo->desc.width});
   else
      mydrv_page_tracker_scan(&mirror->aux->pages, bo->shadow, bo->desc.width, add_changes,
                              &pending);
   send_pending(pending);
}
