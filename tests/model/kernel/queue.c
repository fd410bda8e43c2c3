/* SPDX-License-Identifier: MIT */

/* The one queue that all submissions go through, in order.
 *
 * A prompt GPU runs a job inside its ioctl. A late one has a thread, which leaves a job
 * pending until somebody waits for it or its time has come.
 */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "command/recording.h"
#include "kernel/kernel.h"
#include "util/os_time.h"
#include "util/u_atomic.h"
#include "util/u_debug.h"

enum { USUAL_DELAY_MS = 20 };

struct list_head pending_jobs = {&pending_jobs, &pending_jobs};

static uint64_t submitted, wanted, finished;
static pid_t thread_owner;
static pthread_cond_t has_work = PTHREAD_COND_INITIALIZER, progressed = PTHREAD_COND_INITIALIZER;

DEBUG_GET_ONCE_BOOL_OPTION(late, "GPU_MODEL_LATE", false)
DEBUG_GET_ONCE_NUM_OPTION(delay_ms, "GPU_MODEL_DELAY_MS", USUAL_DELAY_MS)

bool
gpu_is_late(void)
{
   return debug_get_option_late();
}

bool
sleep_until(pthread_cond_t *condition, int64_t deadline)
{
   const struct timespec time = {deadline / ONE_SECOND_IN_NS, deadline % ONE_SECOND_IN_NS};
   return deadline > os_time_get_nano() &&
          !pthread_cond_clockwait(condition, &kernel_lock, CLOCK_MONOTONIC, &time);
}

void
job_destroy(struct job *job)
{
   util_dynarray_foreach(&job->buffers, struct buffer *, buffer)
      buffer_release(*buffer);
   if (job->fence_buffer)
      buffer_release(job->fence_buffer);
   util_dynarray_foreach(&job->foreign_fences, int, sync_file)
      close(*sync_file);
   util_dynarray_fini(&job->foreign_fences);
   util_dynarray_fini(&job->buffers);
   free(job->submission.mappings);
   free(job);
}

static void
run_first_job(void)
{
   struct job *job = list_first_entry(&pending_jobs, struct job, link);
   processes_wait_before(job);
   util_dynarray_foreach(&job->buffers, struct buffer *, buffer) {
      cpu_writes_note(*buffer, submitted);
      (*buffer)->is_in_use = true;
   }

   if (gpu_is_late())
      pthread_mutex_unlock(&kernel_lock);
   job_vouch(job);
   record_submission(&job->submission);
   run_submission(&job->submission);
   if (gpu_is_late())
      pthread_mutex_lock(&kernel_lock);

   finished = job->number;
   util_dynarray_foreach(&job->buffers, struct buffer *, buffer) {
      (*buffer)->is_in_use = false;
      cpu_writes_start(*buffer);
   }
   if (job->fence_buffer)
      p_atomic_set((uint64_t *)(job->fence_buffer->data + job->fence_offset), job->fence);
   sync_file_signal(job);
   processes_retire(job);
   list_del(&job->link);
   job_destroy(job);
   pthread_cond_broadcast(&progressed);
}

static void *
run_late(void *unused)
{
   pthread_mutex_lock(&kernel_lock);
   for (;;) {
      const struct job *job =
         list_is_empty(&pending_jobs) ? NULL : list_first_entry(&pending_jobs, struct job, link);
      if ((job && job->number <= wanted) || !sleep_until(&has_work, job ? job->due : INT64_MAX))
         run_first_job();
   }
   return NULL;
}

void
queue_hurry(uint64_t number)
{
   wanted = MAX2(wanted, number);
   pthread_cond_signal(&has_work);
}

static bool
has_thread(void)
{
   return thread_owner == getpid();
}

/* The rules hold for the last submissions too. */
static void
finish_at_exit(void)
{
   if (!has_thread())
      return;
   pthread_mutex_lock(&kernel_lock);
   queue_hurry(UINT64_MAX);
   while (finished < submitted)
      pthread_cond_wait(&progressed, &kernel_lock);
   pthread_mutex_unlock(&kernel_lock);
}

static void
start_thread(void)
{
   pthread_t thread;
   pthread_attr_t attributes;
   sigset_t signals;
   sigfillset(&signals);
   pthread_attr_init(&attributes);
   pthread_attr_setsigmask_np(&attributes, &signals);
   if (pthread_create(&thread, &attributes, run_late, NULL))
      stop(RULE_HANG, "the late GPU gets no thread");
   pthread_attr_destroy(&attributes);
   thread_owner = getpid();
   atexit(finish_at_exit);
}

static void
count_wait(void)
{
   static FILE *tally;
   if (tally || (tally = open_setting("GPU_MODEL_WAITS", "ae"))) {
      fputc('.', tally);
      fflush(tally);
   }
}

/* The kernel lets the pipeline run empty before a job only if it comes from another context
 * than the last, or has a dependency.
 */
static unsigned
count_overlapped(const struct job *job)
{
   if (list_is_empty(&pending_jobs) || job->has_dependency)
      return 0;
   const struct job *last = list_last_entry(&pending_jobs, struct job, link);
   if (last->context != job->context || last->engine != job->engine)
      return 0;
   return MIN2(last->submission.overlapped + 1, submitted - finished);
}

uint64_t
queue_add(struct job *job)
{
   const uint64_t number = job->number = submitted + 1;
   job->submission.overlapped = count_overlapped(job);
   util_dynarray_foreach(&job->buffers, struct buffer *, buffer) {
      const bool was_pending = queue_is_pending((*buffer)->last_job);
      (*buffer)->last_job = number;
      if (was_pending)
         cpu_writes_note(*buffer, submitted);
      else
         cpu_writes_start(*buffer);
   }
   submitted = number;
   job->submitted_at = os_time_get_nano();
   job->due = job->submitted_at + debug_get_option_delay_ms() * 1000000;
   list_addtail(&job->link, &pending_jobs);
   processes_announce(job);

   if (!gpu_is_late())
      run_first_job();
   else if (!has_thread())
      start_thread();
   pthread_cond_signal(&has_work);
   return number;
}

bool
queue_is_pending(uint64_t number)
{
   return number > finished;
}

bool
queue_ask_for(uint64_t number)
{
   if (!queue_is_pending(number) || renderer_only_watches(number))
      return false;
   count_wait();
   queue_hurry(number);
   return true;
}

bool
queue_wait(uint64_t number, int64_t deadline)
{
   if (deadline > os_time_get_nano())
      queue_ask_for(number);
   while (queue_is_pending(number) && sleep_until(&progressed, deadline))
      continue;
   return !queue_is_pending(number);
}
