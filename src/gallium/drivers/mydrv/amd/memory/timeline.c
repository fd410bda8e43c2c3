/* SPDX-License-Identifier: MIT */

/* Numbers submissions, waits for them, and notices when the GPU is lost. */
#include "amd/memory/memory.h"

#include <errno.h>
#include <string.h>

#include "mydrv/log.h"
#include "util/os_time.h"

bool
mydrv_amd_timeline_init(struct mydrv_amd_timeline *timeline, struct mydrv_amd_winsys *ws)
{
   *timeline = (struct mydrv_amd_timeline){.ws = ws};
   simple_mtx_init(&timeline->lock, mtx_plain);

   for (unsigned i = 0; i < MYDRV_AMD_MAX_IN_FLIGHT; i++) {
      timeline->sync_objects[i] = mydrv_amd_sync_create(ws);
      if (!timeline->sync_objects[i])
         return false;
   }
   return true;
}

void
mydrv_amd_timeline_finish(struct mydrv_amd_timeline *timeline)
{
   for (unsigned i = 0; i < MYDRV_AMD_MAX_IN_FLIGHT && timeline->sync_objects[i]; i++)
      mydrv_amd_sync_destroy(timeline->ws, timeline->sync_objects[i]);
   simple_mtx_destroy(&timeline->lock);
}

static void
lose(struct mydrv_amd_timeline *timeline, int error)
{
   simple_mtx_assert_locked(&timeline->lock);
   const struct mydrv_amd_reset reset = mydrv_amd_queue_reset(timeline->ws);
   timeline->blame = !reset.happened ? PIPE_UNKNOWN_CONTEXT_RESET
                     : reset.is_ours ? PIPE_GUILTY_CONTEXT_RESET
                                     : PIPE_INNOCENT_CONTEXT_RESET;

   if (error == -ECANCELED || error == -ENODATA || error == -ETIME)
      mydrv_error("the GPU was reset%s, and the OpenGL context is lost: dmesg says what hung it",
                  reset.is_ours ? " because of this program" : "");
   else
      mydrv_error("the kernel rejected a submission (%s), and the OpenGL context is lost: see "
                  "dmesg",
                  strerror(-error));
   timeline->generation++;
   timeline->queue_is_dead = true;
}

/* Returns true if it had to give up the lock to wait. */
static bool
had_to_wait(struct mydrv_amd_timeline *timeline, uint64_t number)
{
   simple_mtx_assert_locked(&timeline->lock);
   if (number <= p_atomic_read(&timeline->finished))
      return false;

   simple_mtx_unlock(&timeline->lock);
   mydrv_amd_timeline_wait(timeline, number, OS_TIMEOUT_INFINITE);
   simple_mtx_lock(&timeline->lock);
   return true;
}

bool
mydrv_amd_timeline_join(struct mydrv_amd_timeline *timeline, uint32_t *generation)
{
   simple_mtx_lock(&timeline->lock);
   if (!timeline->queue_is_dead && mydrv_amd_queue_reset(timeline->ws).happened)
      lose(timeline, -ECANCELED);

   /* Two queues have no order, so the old one drains first. */
   while (timeline->queue_is_dead && had_to_wait(timeline, timeline->submitted))
      continue;
   if (timeline->queue_is_dead)
      timeline->queue_is_dead = !mydrv_amd_queue_replace(timeline->ws);

   const bool works = !timeline->queue_is_dead;
   *generation = timeline->generation;
   simple_mtx_unlock(&timeline->lock);
   return works;
}

enum pipe_reset_status
mydrv_amd_timeline_status(struct mydrv_amd_timeline *timeline, uint32_t generation,
                          bool *in_progress)
{
   simple_mtx_lock(&timeline->lock);
   const struct mydrv_amd_reset reset = mydrv_amd_queue_reset(timeline->ws);
   if (generation == timeline->generation && reset.happened)
      lose(timeline, -ECANCELED);

   const enum pipe_reset_status status =
      generation == timeline->generation ? PIPE_NO_RESET : timeline->blame;
   *in_progress = reset.in_progress;
   simple_mtx_unlock(&timeline->lock);
   return status;
}

/* This frees a sync object, and keeps the CPU from running far ahead. */
void
mydrv_amd_timeline_lock_for_submission(struct mydrv_amd_timeline *timeline)
{
   simple_mtx_lock(&timeline->lock);
   while (timeline->submitted >= MYDRV_AMD_MAX_IN_FLIGHT &&
          had_to_wait(timeline, timeline->submitted + 1 - MYDRV_AMD_MAX_IN_FLIGHT))
      continue;
}

bool
mydrv_amd_timeline_submit(struct mydrv_amd_timeline *timeline, uint32_t generation,
                          struct mydrv_amd_submission work)
{
   simple_mtx_assert_locked(&timeline->lock);
   if (generation != timeline->generation)
      return true;

   const uint64_t number = timeline->submitted + 1;
   assert(number <= p_atomic_read(&timeline->finished) + MYDRV_AMD_MAX_IN_FLIGHT);
   work.sync_object = timeline->sync_objects[number % MYDRV_AMD_MAX_IN_FLIGHT];
   const int error = mydrv_amd_queue_submit(timeline->ws, &work);
   if (!error)
      p_atomic_set(&timeline->submitted, number);
   else if (error != -ENOMEM)
      lose(timeline, error);
   return error != -ENOMEM;
}

/* The kernel signals the work of a lost queue too, so every wait ends. */
bool
mydrv_amd_timeline_wait(struct mydrv_amd_timeline *timeline, uint64_t number, uint64_t nanoseconds)
{
   assert(number <= p_atomic_read(&timeline->submitted));
   uint64_t finished = p_atomic_read(&timeline->finished);
   if (number <= finished)
      return true;

   const uint32_t sync_object = timeline->sync_objects[number % MYDRV_AMD_MAX_IN_FLIGHT];
   if (mydrv_amd_sync_wait(timeline->ws, sync_object, nanoseconds) == -ETIME)
      return false;

   while (finished < number)
      finished = p_atomic_cmpxchg(&timeline->finished, finished, number);
   return true;
}

int
mydrv_amd_timeline_export(struct mydrv_amd_timeline *timeline, uint64_t number)
{
   /* If its sync object has a later submission by now, the oldest in the ring stands in. */
   simple_mtx_lock(&timeline->lock);
   if (number + MYDRV_AMD_MAX_IN_FLIGHT <= timeline->submitted)
      number = timeline->submitted + 1 - MYDRV_AMD_MAX_IN_FLIGHT;
   const int sync_file =
      mydrv_amd_sync_export(timeline->ws, timeline->sync_objects[number % MYDRV_AMD_MAX_IN_FLIGHT]);
   simple_mtx_unlock(&timeline->lock);
   return sync_file;
}
