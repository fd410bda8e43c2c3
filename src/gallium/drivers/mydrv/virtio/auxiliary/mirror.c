/* SPDX-License-Identifier: MIT */
#include "virtio/auxiliary/mirror.h"

#include "common/out_of_memory.h"
#include "util/u_memory.h"
#include "virtio/auxiliary/mirror_parts.h"

static void
add_unfetched(struct mydrv_mirror *mirror, const struct mydrv_write *write, uint32_t sub_context,
              uint64_t first_serial)
{
   simple_mtx_assert_locked(&mirror->aux->lock);
   if (mydrv_range_is_empty(mirror->unfetched.hull))
      mirror->unfetched.first_serial = first_serial;
   mydrv_unfetched_add(&mirror->unfetched, write, sub_context);
   p_atomic_set(&mirror->aux->mirrors_may_lag, true);
}

void
mydrv_mirrors_prepare(const struct mydrv_batch *user)
{
   for (unsigned i = 0; i < user->entry_count; i++) {
      struct mydrv_mirror *mirror =
         user->entries[i].access == MYDRV_ACCESS_USE ? user->entries[i].bo->mirror : NULL;
      if (mirror && mirror->automatic_maps)
         mydrv_send_cpu_writes(mirror);
      if (mirror)
         mydrv_make_room_for_logs(mirror);
   }
   for (unsigned i = 0; i < user->write_count; i++) {
      struct mydrv_mirror *mirror = user->writes[i].bo->mirror;
      if (mirror)
         add_unfetched(mirror, &user->writes[i], user->sub_context,
                       p_atomic_read(&user->device->submitted) + 1);
   }
}

static bool
fetch_whole(struct mydrv_mirror *mirror)
{
   struct mydrv_bo *bo = mirror->bo;
   const struct mydrv_range whole = {0, bo->desc.width};
   if (mydrv_range_is_empty(mirror->unfetched.hull))
      return true;
   if (!mydrv_mirror_fetch(mirror, whole))
      return false;

   mydrv_bo_note_current(bo, whole, p_atomic_read(&bo->last_write));
   return true;
}

/* The flag is read without the lock, so that a poll does not wait for another thread. */
void
mydrv_fetch_mirrors(struct mydrv_aux *aux, uint64_t serial, bool waits_for_later_writes)
{
   if (!p_atomic_read(&aux->mirrors_may_lag))
      return;

   bool may_lag = false;
   mydrv_aux_lock(aux, MYDRV_ANY_SUB_CONTEXT);
   list_for_each_entry(struct mydrv_mirror, mirror, &aux->mirrors, link) {
      if ((waits_for_later_writes ? mirror->unfetched.first_serial
                                  : p_atomic_read(&mirror->bo->last_write)) <= serial)
         fetch_whole(mirror);
      may_lag |= !mydrv_range_is_empty(mirror->unfetched.hull);
   }
   p_atomic_set(&aux->mirrors_may_lag, may_lag);
   mydrv_aux_unlock(aux);
}

static void
destroy(struct mydrv_mirror *mirror)
{
   assert(!mirror->maps && !mirror->automatic_maps);
   struct mydrv_bo *bo = mirror->bo;
   if (mirror->tracked)
      mydrv_page_tracker_forget(&mirror->aux->pages, bo->shadow, bo->desc.width);
   list_del(&mirror->link);
   mydrv_unfetched_finish(&mirror->unfetched);
   mydrv_free_zeroed(mirror->snapshot, bo->desc.width);
   p_atomic_set(&bo->mirror, NULL);
   FREE(mirror);
}

/* Starts mirroring `bo`. The shadow and the host are first made equal. NULL if memory ran out. */
static struct mydrv_mirror *
create(struct mydrv_aux *aux, struct mydrv_bo *bo, bool is_zeroed)
{
   simple_mtx_assert_locked(&aux->lock);
   assert(bo->shadow && !bo->mirror);
   const uint32_t size = bo->desc.width;
   struct mydrv_mirror *mirror = CALLOC_STRUCT(mydrv_mirror);
   if (!mirror)
      return NULL;

   *mirror = (struct mydrv_mirror){.aux = aux, .bo = bo, .snapshot = mydrv_alloc_zeroed(size)};
   list_addtail(&mirror->link, &aux->mirrors);
   p_atomic_set(&bo->mirror, mirror);

   if (mirror->snapshot && !is_zeroed)
      memcpy(mirror->snapshot, bo->shadow, size);

   const bool allocated = mirror->snapshot && mydrv_unfetched_init(&mirror->unfetched, size);
   if (allocated)
      add_unfetched(mirror, &(struct mydrv_write){bo, mydrv_bo_stale(bo)}, aux->batch.sub_context,
                    0);
   if (!allocated || !fetch_whole(mirror)) {
      destroy(mirror);
      return NULL;
   }
   if (p_atomic_xchg(&bo->has_unsent_bytes, false))
      mydrv_send_range(mirror, (struct mydrv_range){0, size},
                       mydrv_bo_is_busy(bo) ? MYDRV_IN_ORDER : MYDRV_EARLY);

   mirror->tracked = size >= MYDRV_OWN_PAGES_SIZE &&
                     !(aux->batch.device->debug & MYDRV_DEBUG_NO_TRACK) &&
                     mydrv_page_tracker_watch(&aux->pages, bo->shadow, size);
   return mirror;
}

bool
mydrv_mirror_map(struct mydrv_aux *aux, uint32_t sub_context, struct mydrv_bo *bo, bool is_zeroed,
                 bool automatic)
{
   mydrv_aux_lock(aux, sub_context);
   struct mydrv_mirror *mirror = bo->mirror ? bo->mirror : create(aux, bo, is_zeroed);
   if (mirror) {
      mirror->maps++;
      mirror->automatic_maps += automatic;
   }
   mydrv_aux_unlock(aux);
   return mirror;
}

void
mydrv_mirror_unmap(struct mydrv_aux *aux, uint32_t sub_context, struct mydrv_bo *bo, bool automatic)
{
   mydrv_aux_lock(aux, sub_context);
   struct mydrv_mirror *mirror = bo->mirror;
   assert(mirror && mirror->maps && mirror->automatic_maps >= automatic);
   if (automatic) {
      mydrv_send_cpu_writes(mirror);
      mirror->automatic_maps--;
   } else if (mirror->maps == 1 && mydrv_mirror_differs(mirror, 0, bo->desc.width)) {
      p_atomic_set(&bo->has_unsent_bytes, true);
   }
   if (!--mirror->maps)
      destroy(mirror);
   mydrv_aux_unlock(aux);
}

bool
mydrv_mirror_is_automatic(struct mydrv_aux *aux, struct mydrv_bo *bo)
{
   if (!p_atomic_read(&bo->mirror))
      return false;

   mydrv_aux_lock(aux, MYDRV_ANY_SUB_CONTEXT);
   const bool automatic = bo->mirror && bo->mirror->automatic_maps;
   mydrv_aux_unlock(aux);
   return automatic;
}

bool
mydrv_mirror_send(struct mydrv_aux *aux, uint32_t sub_context, struct mydrv_bo *bo,
                  struct mydrv_range range, enum mydrv_order order)
{
   mydrv_aux_lock(aux, sub_context);
   struct mydrv_mirror *mirror = bo->mirror;
   if (mirror && !mydrv_send_range(mirror, range, order))
      mydrv_report_out_of_memory();
   mydrv_aux_unlock(aux);
   return mirror;
}
