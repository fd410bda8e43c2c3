/* SPDX-License-Identifier: MIT */

/* Keeps the pages of a mirror that the GPU may have written, and fetches them. A mirror emulates a
 * persistent mapping with a copy in the guest; it is orphaned once its host is lost. A write log is
 * a small buffer in which a shader notes the parts of a storage buffer that it has written.
 *
 * A fetch runs behind the writes, in their sub-context, so it sees all that have
 * been submitted, whether or not a fence has covered them yet.
 */
#include "common/write_log.h"
#include "util/os_time.h"
#include "virtio/auxiliary/mirror_parts.h"

#define BLOCK_BYTES 256

/* A packet costs the host about as much as copying this many. */
#define MAX_BRIDGED_PAGES 2

bool
mydrv_unfetched_init(struct mydrv_unfetched *unfetched, uint32_t buffer_size)
{
   const uint32_t pages = DIV_ROUND_UP(buffer_size, MYDRV_MIRROR_PAGE);
   *unfetched = (struct mydrv_unfetched){.pages = calloc(BITSET_WORDS(pages), sizeof(BITSET_WORD))};
   return unfetched->pages;
}

static void
drop_logs(struct mydrv_unfetched *unfetched)
{
   while (unfetched->logged_count)
      mydrv_bo_unref(unfetched->logged[--unfetched->logged_count].log);
}

void
mydrv_unfetched_finish(struct mydrv_unfetched *unfetched)
{
   drop_logs(unfetched);
   free(unfetched->pages);
}

/* The numbers of the pages that `range` touches. */
static struct mydrv_range
pages_of(struct mydrv_range range)
{
   if (mydrv_range_is_empty(range))
      return (struct mydrv_range){0};
   return (struct mydrv_range){range.start / MYDRV_MIRROR_PAGE,
                               DIV_ROUND_UP(range.end, MYDRV_MIRROR_PAGE)};
}

static struct mydrv_range
bytes_of(struct mydrv_range pages)
{
   return (struct mydrv_range){pages.start * MYDRV_MIRROR_PAGE, pages.end * MYDRV_MIRROR_PAGE};
}

static void
add_pages(struct mydrv_unfetched *unfetched, struct mydrv_range bytes)
{
   const struct mydrv_range pages = pages_of(bytes);
   if (!mydrv_range_is_empty(pages))
      BITSET_SET_RANGE(unfetched->pages, pages.start, pages.end - 1);
}

/* Returns `pages.end` if none is unfetched. */
static uint32_t
first_unfetched(const struct mydrv_unfetched *unfetched, struct mydrv_range pages)
{
   for (uint32_t page = pages.start; page < pages.end; page++) {
      if (BITSET_TEST(unfetched->pages, page))
         return page;
      if (!unfetched->pages[BITSET_BITWORD(page)])
         page |= BITSET_WORDBITS - 1;
   }
   return pages.end;
}

void
mydrv_unfetched_add(struct mydrv_unfetched *unfetched, const struct mydrv_write *write,
                    uint32_t sub_context)
{
   unfetched->several_writers = !mydrv_range_is_empty(unfetched->hull) &&
                                (unfetched->several_writers || unfetched->writer != sub_context);
   unfetched->writer = sub_context;
   unfetched->hull = mydrv_range_union(unfetched->hull, write->range);

   if (write->log && unfetched->logged_count < MYDRV_MAX_UNREAD_LOGS) {
      unfetched->logged[unfetched->logged_count++] = *write;
      mydrv_bo_ref(write->log);
   } else {
      add_pages(unfetched, write->range);
   }
}

bool
mydrv_unfetched_overlaps(const struct mydrv_unfetched *unfetched, struct mydrv_range range)
{
   for (unsigned i = 0; i < unfetched->logged_count; i++) {
      if (mydrv_ranges_overlap(range, unfetched->logged[i].range))
         return true;
   }

   const struct mydrv_range pages = pages_of(mydrv_range_intersection(range, unfetched->hull));
   return first_unfetched(unfetched, pages) < pages.end;
}

static void
add_logged_parts(struct mydrv_unfetched *unfetched, struct mydrv_range binding, const uint32_t *log)
{
   const unsigned shift = mydrv_log_shift(binding.end - binding.start);
   for (uint32_t i = 0; i < MYDRV_LOG_ENTRIES; i++) {
      const uint32_t offset = i << shift;
      if (log[i] && offset < binding.end - binding.start) {
         const uint32_t start = binding.start + offset;
         const struct mydrv_range part = {start,
                                          start + (1u << shift) + MYDRV_LONGEST_LOGGED_WRITE};
         add_pages(unfetched, mydrv_range_intersection(part, binding));
      }
   }
}

/* Marks the pages that the write logs name, or whole bindings if memory runs out. */
static void
read_logs(struct mydrv_aux *aux, struct mydrv_unfetched *unfetched)
{
   uint32_t(*logs)[MYDRV_LOG_ENTRIES] = calloc(unfetched->logged_count, sizeof(*logs));
   struct mydrv_download download = {0};
   bool ok = logs;

   for (unsigned i = 0; ok && i < unfetched->logged_count; i++) {
      const struct mydrv_transfer transfer =
         mydrv_buffer_transfer(unfetched->logged[i].log, (struct mydrv_range){0, MYDRV_LOG_BYTES},
                               logs[i], MYDRV_IN_ORDER);
      ok = mydrv_aux_request(aux, transfer, &download);
   }
   ok &= mydrv_aux_collect(aux, &download);

   for (unsigned i = 0; i < unfetched->logged_count; i++) {
      if (ok)
         add_logged_parts(unfetched, unfetched->logged[i].range, logs[i]);
      else
         add_pages(unfetched, unfetched->logged[i].range);
   }
   free(logs);
   drop_logs(unfetched);
}

/* Copies to the shadow the bytes in which the host differs from the snapshot. If the CPU changed
 * one too, it wins only for an automatic map, where an earlier write would have been sent by now.
 * No other byte is stored to, since another thread may be writing it.
 */
static void
merge(struct mydrv_bo *bo, struct mydrv_range range, const uint8_t *host)
{
   assert(bo->mirror && range.end <= bo->desc.width);
   const bool cpu_wins = bo->mirror->automatic_maps;
   uint8_t *shadow = bo->shadow + range.start;
   uint8_t *snapshot = bo->mirror->snapshot + range.start;
   const uint32_t size = range.end - range.start;

   for (uint32_t block = 0; block < size; block += BLOCK_BYTES) {
      const uint32_t end = MIN2(block + BLOCK_BYTES, size);
      if (!memcmp(host + block, snapshot + block, end - block))
         continue;

      for (uint32_t i = block; i < end; i++) {
         if (host[i] != snapshot[i] && (!cpu_wins || shadow[i] == snapshot[i]))
            shadow[i] = host[i];
      }
      memcpy(snapshot + block, host + block, end - block);
   }
}

/* Takes the first unfetched pages, and small gaps between them, out of `pages`. May be empty. */
static struct mydrv_range
take_next_pages(const struct mydrv_unfetched *unfetched, struct mydrv_range *pages)
{
   const uint32_t first = first_unfetched(unfetched, *pages);
   struct mydrv_range next = {first, first};

   for (uint32_t page = first; page < pages->end && page <= next.end + MAX_BRIDGED_PAGES; page++) {
      if (BITSET_TEST(unfetched->pages, page))
         next.end = page + 1;
   }
   pages->start = next.end;
   return next;
}

static bool
download_pages(struct mydrv_mirror *mirror, struct mydrv_range pages)
{
   struct mydrv_download download = {0};
   bool ok = true;

   while (ok && !mydrv_range_is_empty(pages)) {
      const struct mydrv_range next = bytes_of(take_next_pages(&mirror->unfetched, &pages));
      struct mydrv_transfer transfer = mydrv_buffer_transfer(
         mirror->bo, mydrv_range_intersection(next, mirror->unfetched.hull), NULL, MYDRV_IN_ORDER);
      transfer.receive = merge;
      ok = mydrv_aux_request(mirror->aux, transfer, &download);
   }
   return mydrv_aux_collect(mirror->aux, &download) && ok;
}

/* Orders the auxiliary batch behind the GPU's writes: enters the writer's sub-context, after a wait
 * if there were several. Returns the sub-context that it was in.
 */
static uint32_t
follow_writers(struct mydrv_mirror *mirror)
{
   struct mydrv_batch *batch = &mirror->aux->batch;
   const uint32_t sub_context = batch->sub_context;
   if (mirror->unfetched.several_writers) {
      mydrv_device_wait(batch->device, p_atomic_read(&mirror->bo->last_write), OS_TIMEOUT_INFINITE);
      mirror->unfetched.several_writers = false;
   }
   mydrv_aux_enter(mirror->aux, mirror->unfetched.writer);
   return sub_context;
}

/* Keeps half of the list free for the next batch. A write that finds it full counts as one to its
 * whole binding.
 */
void
mydrv_make_room_for_logs(struct mydrv_mirror *mirror)
{
   simple_mtx_assert_locked(&mirror->aux->lock);
   if (mirror->unfetched.logged_count < MYDRV_MAX_UNREAD_LOGS / 2 ||
       mydrv_mirror_is_orphaned(mirror))
      return;

   const uint32_t sub_context = follow_writers(mirror);
   read_logs(mirror->aux, &mirror->unfetched);
   mydrv_aux_enter(mirror->aux, sub_context);
}

bool
mydrv_mirror_fetch(struct mydrv_mirror *mirror, struct mydrv_range range)
{
   simple_mtx_assert_locked(&mirror->aux->lock);
   struct mydrv_unfetched *unfetched = &mirror->unfetched;
   const struct mydrv_range pages = pages_of(mydrv_range_intersection(range, unfetched->hull));
   if (mydrv_range_is_empty(pages) || mydrv_mirror_is_orphaned(mirror))
      return true;

   const uint32_t sub_context = follow_writers(mirror);
   if (unfetched->logged_count)
      read_logs(mirror->aux, unfetched);
   const bool ok = download_pages(mirror, pages);
   mydrv_aux_enter(mirror->aux, sub_context);
   if (ok) {
      BITSET_CLEAR_RANGE(unfetched->pages, pages.start, pages.end - 1);
      unfetched->hull = mydrv_range_without(unfetched->hull, bytes_of(pages));
   }
   return ok;
}
