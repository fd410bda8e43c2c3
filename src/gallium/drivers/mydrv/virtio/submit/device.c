/* SPDX-License-Identifier: MIT */
#include "virtio/submit/device.h"

#include <errno.h>

#include "util/detect_arch.h"
#include "util/os_time.h"
#include "common/debug.h"

/* One slot for each submission in flight, so that a gap shows a dropped one. */
#define MARKER_SLOTS 1024

#define SHORTEST_PAUSE_US 20
#define LONGEST_PAUSE_US  1000
#define BRIEF_WAIT_NS     500000
#define STILL_BUSY_NS     100000

/* Advances `decoded` over the submissions whose number the host has written to their slot. */
static void
read_markers(struct mydrv_device *device)
{
   simple_mtx_assert_locked(&device->lock);
   const uint32_t *slots = device->markers.backing;
   for (uint64_t next = device->decoded + 1; next <= device->submitted; next++) {
      if (p_atomic_read(&slots[next % MARKER_SLOTS]) != (uint32_t)next)
         break;
      p_atomic_set(&device->decoded, next);
      p_atomic_set(&device->markers_work, true);
   }
}

/* Counts all submissions as finished, which ends all waits. */
static void
retire_lost_submissions(struct mydrv_device *device)
{
   simple_mtx_assert_locked(&device->lock);
   p_atomic_set(&device->fenced, device->submitted);
   p_atomic_set(&device->decoded, device->submitted);
   p_atomic_set(&device->finished, device->submitted);
}

static void
lose_locked(struct mydrv_device *device, int error)
{
   simple_mtx_assert_locked(&device->lock);
   if (!device->generation)
      return;

   const char *cause =
      error == -EBADMSG ? "the renderer rejected a packet" : "the renderer went away";
   read_markers(device);
   mydrv_report_loss(&device->report, device->decoded, cause);
   p_atomic_set(&device->generation, 0);
   retire_lost_submissions(device);
   mydrv_error("the OpenGL context is lost, because %s (%s): save your work, then create a new "
               "context or restart the program",
               cause, strerror(-error));
}

void
mydrv_device_lose(struct mydrv_device *device, uint32_t generation, int error)
{
   simple_mtx_lock(&device->lock);
   if (generation == device->generation)
      lose_locked(device, error);
   simple_mtx_unlock(&device->lock);
}

void
mydrv_device_note(struct mydrv_device *device, enum mydrv_progress progress, uint64_t serial)
{
   assert(serial <= p_atomic_read(&device->submitted));
   simple_mtx_lock(&device->lock);

   /* A finished submission without its marker was abandoned. QEMU reports that in no other way. */
   read_markers(device);
   if (device->markers_work && device->decoded < serial)
      lose_locked(device, -EBADMSG);

   p_atomic_set(&device->decoded, MAX2(device->decoded, serial));
   if (progress == MYDRV_FINISHED)
      p_atomic_set(&device->finished, MAX2(device->finished, serial));
   simple_mtx_unlock(&device->lock);
}

bool
mydrv_device_reached(struct mydrv_device *device, enum mydrv_progress progress, uint64_t serial)
{
   if (progress == MYDRV_FINISHED)
      return serial <= p_atomic_read(&device->finished);

   if (serial > p_atomic_read(&device->decoded)) {
      simple_mtx_lock(&device->lock);
      read_markers(device);
      simple_mtx_unlock(&device->lock);
   }
   return serial <= p_atomic_read(&device->decoded);
}

void
mydrv_device_wait_briefly(struct mydrv_device *device, uint64_t serial)
{
   const int64_t deadline = os_time_get_nano() + BRIEF_WAIT_NS;
   while (!mydrv_device_reached(device, MYDRV_DECODED, serial) && os_time_get_nano() < deadline)
      os_time_sleep(SHORTEST_PAUSE_US);
}

/* Returns false if the host is still at work. */
static bool
ask_host(struct mydrv_device *device, enum mydrv_progress progress, uint64_t serial,
         uint64_t timeout_ns)
{
   assert(progress == MYDRV_DECODED || serial <= p_atomic_read(&device->fenced));
   const uint32_t generation = mydrv_device_generation(device);
   const int error = generation ? device->ws->wait(device->ws, progress, serial, timeout_ns) : 0;
   if (!error)
      mydrv_device_note(device, progress, serial);
   else if (error != -EBUSY)
      mydrv_device_lose(device, generation, error);
   return error != -EBUSY;
}

void
mydrv_device_probe(struct mydrv_device *device)
{
   ask_host(device, MYDRV_DECODED, p_atomic_read(&device->submitted), 0);
}

bool
mydrv_device_has_finished(struct mydrv_device *device, uint64_t serial)
{
   if (device->host.wa.order_all_writes)
      return !serial;
   if (mydrv_device_reached(device, MYDRV_FINISHED, serial))
      return true;
   if (serial > p_atomic_read(&device->fenced))
      return false;

   const int64_t now = os_time_get_nano();
   if (serial >= p_atomic_read(&device->busy_serial) &&
       now - p_atomic_read(&device->busy_ns) < STILL_BUSY_NS)
      return false;
   if (ask_host(device, MYDRV_FINISHED, serial, 0))
      return true;

   p_atomic_set(&device->busy_serial, serial);
   p_atomic_set(&device->busy_ns, now);
   return false;
}

bool
mydrv_device_wait(struct mydrv_device *device, uint64_t serial, uint64_t timeout_ns)
{
   if (mydrv_device_reached(device, MYDRV_FINISHED, serial))
      return true;

   mydrv_device_fence(device, serial);
   return ask_host(device, MYDRV_FINISHED, serial, timeout_ns);
}

void
mydrv_device_wait_for_decoding(struct mydrv_device *device, uint64_t serial)
{
   /* QEMU may report a submission 10 ms after its marker. */
   const bool markers_are_quicker =
      device->ws->slow_to_see_decoding && p_atomic_read(&device->markers_work);

   for (int64_t pause = SHORTEST_PAUSE_US;
        !mydrv_device_reached(device, MYDRV_DECODED, serial) &&
        !ask_host(device, MYDRV_DECODED, serial, markers_are_quicker ? 0 : OS_TIMEOUT_INFINITE);
        pause = MIN2(pause + pause / 4, LONGEST_PAUSE_US))
      os_time_sleep(pause);
}

/* The host has no memory barrier between writing data and writing the marker. On a weakly ordered
 * CPU, only the transport's answer shows that the data has arrived.
 */
void
mydrv_device_wait_for_data(struct mydrv_device *device, uint64_t serial)
{
   if (device->markers_follow_data)
      mydrv_device_wait_for_decoding(device, serial);
   else
      ask_host(device, MYDRV_DECODED, serial, OS_TIMEOUT_INFINITE);
}

static uint64_t
send_submission(struct mydrv_device *device, uint32_t generation, uint32_t *words,
                struct mydrv_submission *submission)
{
   simple_mtx_assert_locked(&device->submit_lock);
   const uint64_t serial = device->submitted + 1;
   if (serial >= MARKER_SLOTS)
      mydrv_device_wait_for_decoding(device, serial - MARKER_SLOTS + 1);
   if (!generation || generation != mydrv_device_generation(device))
      return 0;

   const struct mydrv_pkt_resource_inline_write marker = {
      .resource = device->markers.id,
      .box = {(int32_t)(serial % MARKER_SLOTS * sizeof(uint32_t)), 0, 0, sizeof(uint32_t), 1, 1},
      .payload_words = 1,
   };
   *mydrv_pack_resource_inline_write(words + submission->word_count, &marker) = serial;
   submission->words = words;
   submission->word_count += MYDRV_TRAILER_WORDS;
   submission->serial = serial;
   submission->fenced |= !device->has_unfenced_submissions;

   simple_mtx_lock(&device->lock);
   read_markers(device);
   mydrv_report_submission(&device->report, device->decoded, serial, submission);
   simple_mtx_unlock(&device->lock);

   const int error = device->ws->submit(device->ws, submission);

   simple_mtx_lock(&device->lock);
   p_atomic_set(&device->submitted, serial);
   if (submission->fenced)
      p_atomic_set(&device->fenced, serial);
   if (error)
      lose_locked(device, error);
   const bool lost = !device->generation;
   if (lost)
      retire_lost_submissions(device);
   simple_mtx_unlock(&device->lock);
   return lost ? 0 : serial;
}

/* A fence covers the work of the one sub-context that is current when it is made. */
static void
send_fence(struct mydrv_device *device)
{
   uint32_t words[MYDRV_WORDS_set_sub_ctx + MYDRV_TRAILER_WORDS], *end = words, shared[1];
   if (device->unfenced_sub_context != MYDRV_ANY_SUB_CONTEXT)
      mydrv_pack(end, set_sub_ctx, device->unfenced_sub_context);
   send_submission(device, mydrv_device_generation(device), words,
                   &(struct mydrv_submission){
                      .word_count = end - words, .fenced = true, .shared_kernel_handles = shared});
}

void
mydrv_device_fence(struct mydrv_device *device, uint64_t serial)
{
   assert(serial <= p_atomic_read(&device->submitted));
   if (serial <= p_atomic_read(&device->fenced))
      return;

   simple_mtx_lock(&device->submit_lock);
   if (serial > p_atomic_read(&device->fenced))
      send_fence(device);
   simple_mtx_unlock(&device->submit_lock);
}

uint64_t
mydrv_device_submit(struct mydrv_device *device, uint32_t generation, uint32_t sub_context,
                    uint32_t *words, struct mydrv_submission *submission)
{
   simple_mtx_lock(&device->submit_lock);
   if (p_atomic_read(&device->fenced) < device->submitted &&
       sub_context != device->unfenced_sub_context)
      send_fence(device);
   device->unfenced_sub_context = sub_context;
   const uint64_t serial = send_submission(device, generation, words, submission);
   simple_mtx_unlock(&device->submit_lock);
   return serial;
}

static bool
start_generation(struct mydrv_device *device)
{
   struct mydrv_winsys *ws = device->ws;
   const uint32_t size = MARKER_SLOTS * sizeof(uint32_t);
   const struct mydrv_resource_desc desc = mydrv_buffer_desc(VIRGL_BIND_CUSTOM, size, size);
   struct mydrv_host_resource markers;

   int error = ws->create(ws, &desc, &markers);
   if (!error) {
      error = ws->map(ws, &markers);
      if (error)
         ws->release(ws, &markers);
   }
   if (error) {
      mydrv_error("cannot share memory with the host (%s): free some memory and descriptors, and "
                  "check the renderer's log",
                  strerror(-error));
      return false;
   }

   simple_mtx_lock(&device->lock);
   struct mydrv_host_resource old = device->markers;
   device->markers = markers;
   p_atomic_set(&device->markers_work, false);
   p_atomic_set(&device->generation, ++device->last_generation);
   simple_mtx_unlock(&device->lock);
   if (old.id)
      ws->release(ws, &old);
   return true;
}

static void
reconnect(struct mydrv_device *device)
{
   simple_mtx_assert_locked(&device->submit_lock);
   struct mydrv_winsys *ws = device->ws;
   struct mydrv_host host;

   if (!ws->reconnect) {
      mydrv_error("the device cannot replace a lost context: restart the program");
   } else if (!ws->reconnect(ws) && mydrv_host_read(&host, ws)) {
      /* The limits that Mesa read when the display was opened must still hold. */
      if (memcmp((const char *)&host, (const char *)&device->host, sizeof(host)) != 0)
         mydrv_error("the new renderer has other capabilities: restart the program");
      else
         start_generation(device);
   }
}

uint32_t
mydrv_device_connect(struct mydrv_device *device)
{
   if (device->ws->reconnect)
      mydrv_device_probe(device);

   simple_mtx_lock(&device->submit_lock);
   if (!mydrv_device_generation(device))
      reconnect(device);
   const uint32_t generation = mydrv_device_generation(device);
   simple_mtx_unlock(&device->submit_lock);
   return generation;
}

bool
mydrv_device_init(struct mydrv_device *device, struct mydrv_winsys *ws)
{
   device->ws = ws;
   device->debug = mydrv_debug_flags();
   device->markers_follow_data = DETECT_ARCH_X86 || DETECT_ARCH_X86_64;
   simple_mtx_init(&device->submit_lock, mtx_plain);
   simple_mtx_init(&device->lock, mtx_plain);
   mydrv_bo_cache_init(&device->cache);
   mydrv_report_init(&device->report);
   if (!mydrv_host_read(&device->host, ws))
      return false;

   /* flush_after_copies relies on the host flushing its OpenGL after each submission. */
   device->has_unfenced_submissions = ws->has_unfenced_submissions &&
                                      !(device->debug & MYDRV_DEBUG_NO_UNFENCED) &&
                                      !device->host.wa.flush_after_copies;
   if (device->debug & MYDRV_DEBUG_HOST)
      mydrv_report_capabilities(&device->report, &device->host);
   return start_generation(device);
}

void
mydrv_device_finish(struct mydrv_device *device)
{
   mydrv_bo_cache_drop(&device->cache, UINT32_MAX);
   simple_mtx_destroy(&device->cache.lock);
   if (device->markers.id)
      device->ws->release(device->ws, &device->markers);
   device->ws->destroy(device->ws);
   mydrv_report_finish(&device->report);
   simple_mtx_destroy(&device->lock);
   simple_mtx_destroy(&device->submit_lock);
}
