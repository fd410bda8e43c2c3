/* SPDX-License-Identifier: MIT */
#include "virtio/submit/bo_cache.h"

#include "util/os_time.h"
#include "util/u_inlines.h"
#include "common/debug.h"
#include "virtio/submit/device.h"

#define MAX_ENTRIES     8192
#define MAX_BYTES       (128 << 20)
#define MAX_ENTRY_BYTES (MAX_BYTES / 3)
#define OLDEST_NS       2000000000

/* Limits on the staging memory that the host has not read. If a frame is sent in several
 * submissions, a few buffers that stay in the CPU's cache are enough.
 */
#define USUAL_STAGING_IN_FLIGHT     (512 << 10)
#define MAX_STAGING_IN_FLIGHT       (3 << 20)
#define MAX_STAGING_IN_WHOLE_FRAMES (96 << 20)

void
mydrv_bo_cache_init(struct mydrv_bo_cache *cache)
{
   simple_mtx_init(&cache->lock, mtx_plain);
   list_inithead(&cache->by_age);
   for (unsigned i = 0; i < MYDRV_BO_CACHE_BUCKETS; i++) {
      list_inithead(&cache->buckets[i].busy);
      list_inithead(&cache->buckets[i].idle);
   }
}

static struct mydrv_bo_bucket *
bucket_for(struct mydrv_bo_cache *cache, enum mydrv_bo_kind kind, uint32_t size)
{
   return &cache->buckets[(size + kind) % MYDRV_BO_CACHE_BUCKETS];
}

static void
remove_entry(struct mydrv_bo_cache *cache, struct mydrv_bo *bo)
{
   simple_mtx_assert_locked(&cache->lock);
   assert(cache->entries && cache->bytes >= bo->desc.width);
   list_del(&bo->cache_age_link);
   list_del(&bo->cache_bucket_link);
   cache->entries--;
   cache->bytes -= bo->desc.width;
}

static void
shrink(struct mydrv_bo_cache *cache, unsigned entries, uint64_t bytes, int64_t oldest_ns)
{
   list_for_each_entry_safe(struct mydrv_bo, bo, &cache->by_age, cache_age_link) {
      if (cache->entries <= entries && cache->bytes <= bytes && bo->cached_ns >= oldest_ns)
         break;
      remove_entry(cache, bo);
      mydrv_bo_destroy(bo);
   }
}

bool
mydrv_bo_cache_drop(struct mydrv_bo_cache *cache, uint32_t kinds)
{
   simple_mtx_lock(&cache->lock);
   const unsigned before = cache->entries;
   list_for_each_entry_safe(struct mydrv_bo, bo, &cache->by_age, cache_age_link) {
      if (kinds & BITFIELD_BIT(bo->kind)) {
         remove_entry(cache, bo);
         mydrv_bo_destroy(bo);
      }
   }
   const bool dropped = cache->entries < before;
   simple_mtx_unlock(&cache->lock);
   return dropped;
}

static bool
is_idle(struct mydrv_bo *bo)
{
   return bo->kind == MYDRV_BO_STAGING || bo->kind == MYDRV_BO_REPLY
             ? mydrv_device_reached(bo->device, MYDRV_DECODED, mydrv_bo_last_use(bo))
             : !mydrv_bo_is_busy(bo);
}

static bool
fits(const struct mydrv_bo *bo, enum mydrv_bo_kind kind, uint32_t size)
{
   return bo->kind == kind && bo->desc.width == size &&
          bo->generation == mydrv_device_generation(bo->device);
}

/* The buffers that still wait for the host. */
struct backlog {
   uint64_t bytes; /* counted only for staging memory */
   uint64_t first_serial;
};

/* Takes the newest idle entry, so that those which are not needed grow old. */
static struct mydrv_bo *
take_idle(struct mydrv_bo_cache *cache, enum mydrv_bo_kind kind, uint32_t size,
          struct backlog *backlog)
{
   struct mydrv_bo_bucket *bucket = bucket_for(cache, kind, size);
   struct mydrv_bo *found = NULL;
   *backlog = (struct backlog){0};

   simple_mtx_lock(&cache->lock);
   list_for_each_entry_safe(struct mydrv_bo, bo, &bucket->busy, cache_bucket_link) {
      if (!fits(bo, kind, size))
         continue;

      if (!backlog->bytes && is_idle(bo)) {
         list_del(&bo->cache_bucket_link);
         list_addtail(&bo->cache_bucket_link, &bucket->idle);
      } else if (kind == MYDRV_BO_STAGING) {
         backlog->first_serial = backlog->bytes ? backlog->first_serial : mydrv_bo_last_use(bo);
         backlog->bytes += size;
      } else {
         break;
      }
   }
   list_for_each_entry_rev(struct mydrv_bo, bo, &bucket->idle, cache_bucket_link)
   {
      if (fits(bo, kind, size)) {
         found = bo;
         break;
      }
   }
   if (found)
      remove_entry(cache, found);
   simple_mtx_unlock(&cache->lock);
   return found;
}

/* Waits for the host if much staging memory is in flight. Returns whether it waited. */
static bool
wait_for_staging(struct mydrv_device *device, struct backlog backlog)
{
   const bool in_parts = device->has_unfenced_submissions;
   if (backlog.bytes >= (in_parts ? MAX_STAGING_IN_FLIGHT : MAX_STAGING_IN_WHOLE_FRAMES)) {
      mydrv_device_wait_for_decoding(device, backlog.first_serial);
      return true;
   }

   /* A host that is only just behind is cheaper to wait for than new pages are to touch. */
   if (!in_parts || backlog.bytes < USUAL_STAGING_IN_FLIGHT)
      return false;
   mydrv_device_wait_briefly(device, backlog.first_serial);
   return true;
}

struct mydrv_bo *
mydrv_bo_cache_take(struct mydrv_device *device, enum mydrv_bo_kind kind, uint32_t size)
{
   struct backlog backlog;
   struct mydrv_bo *bo = take_idle(&device->cache, kind, size, &backlog);
   if (!bo && wait_for_staging(device, backlog))
      bo = take_idle(&device->cache, kind, size, &backlog);
   if (!bo)
      return NULL;

   pipe_reference_init(&bo->reference, 1);
   bo->reused = true;
   bo->birth_stamp = p_atomic_read(&device->last_stamp);
   bo->stages = 0;
   bo->ordered.recent = bo->ordered.older = (struct mydrv_range){0};

   /* The GPU's writes belong to the last user, so the shadow is uploaded over them. */
   bo->unsent = mydrv_range_union(bo->unsent, bo->stale);
   bo->stale = (struct mydrv_range){0};
   return bo;
}

bool
mydrv_bo_cache_put(struct mydrv_bo *bo)
{
   assert(!p_atomic_read(&bo->reference.count) && !bo->mirror);
   struct mydrv_device *device = bo->device;
   struct mydrv_bo_cache *cache = &device->cache;
   if (bo->kind == MYDRV_BO_TEXTURE || bo->shared || bo->desc.width > MAX_ENTRY_BYTES ||
       bo->lost_contents || !bo->generation || bo->generation != mydrv_device_generation(device) ||
       (device->debug & MYDRV_DEBUG_NO_REUSE))
      return false;

   struct mydrv_bo_bucket *bucket = bucket_for(cache, bo->kind, bo->desc.width);
   const bool idle = !mydrv_bo_last_use(bo);
   bo->cached_ns = os_time_get_nano();

   simple_mtx_lock(&cache->lock);
   shrink(cache, MAX_ENTRIES - 1, MAX_BYTES - bo->desc.width, bo->cached_ns - OLDEST_NS);
   list_addtail(&bo->cache_age_link, &cache->by_age);
   list_addtail(&bo->cache_bucket_link, idle ? &bucket->idle : &bucket->busy);
   cache->entries++;
   cache->bytes += bo->desc.width;
   simple_mtx_unlock(&cache->lock);
   return true;
}
