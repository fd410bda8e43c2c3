/* SPDX-License-Identifier: MIT */

/* The socket transport, to virgl_test_server.
 *
 * It speaks version 2 of the protocol, in which the guest names its resources and so need not wait
 * for them. A server that knows version 3 takes that one's timelines too. They tell when each
 * submission has finished, where version 2 tells only whether the GPU is idle.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "mydrv/log.h"
#include "mydrv/winsys.h"
#include "util/box.h"
#include "util/os_time.h"
#include "util/u_atomic.h"
#include "util/u_process.h"
#include "mydrv_socket.h"
#include "mydrv_vtest_protocol.h"
#include "mydrv_vtest_replies.h"

#define PROTOCOL_VERSION  2
#define TIMELINES_VERSION 3
#define LONGEST_CAPS      (1 << 20)

/* The server maps each backing, and hangs up at Linux's usual limit of 65,530 mappings. */
#define MOST_BACKINGS 56000

/* How often a wait asks for the GPU's progress, without a watch and with one. A server that has no
 * thread for fences looks at them only when a request comes.
 */
#define UNWATCHED_ASK_NS 1000000
#define WATCHED_ASK_NS   50000000

struct vtest {
   struct mydrv_winsys base;
   char *path;
   struct mydrv_vtest_replies replies;
   int64_t last_ask_ns; /* atomic */

   mtx_t lock;        /* for all below, and for sending */
   uint32_t last_id;  /* never reused: the host compares IDs to skip rebinding */
   uint32_t first_id; /* lower IDs belong to an earlier connection */
   uint32_t backing_count;
   uint32_t timeline; /* or 0 */
   uint64_t last_serial;
};

static struct vtest *
lock(struct mydrv_winsys *ws)
{
   struct vtest *vtest = (struct vtest *)ws;
   mtx_lock(&vtest->lock);
   return vtest;
}

static int
error_of(struct vtest *vtest)
{
   return p_atomic_read(&vtest->replies.error);
}

static int
unlock(struct vtest *vtest)
{
   const int error = error_of(vtest);
   mtx_unlock(&vtest->lock);
   return error;
}

static void
send_parts(struct vtest *vtest, const void *head, size_t head_size, const void *body, size_t size)
{
   if (!error_of(vtest)) {
      mydrv_vtest_fail(&vtest->replies,
                       mydrv_socket_send(vtest->replies.socket, head, head_size, body, size));
   }
}

static void
send_message(struct vtest *vtest, uint32_t command, uint32_t length, const void *body, size_t size)
{
   const uint32_t header[] = {[VTEST_CMD_LEN] = length, [VTEST_CMD_ID] = command};
   send_parts(vtest, header, sizeof(header), body, size);
}

static void
request(struct vtest *vtest, uint32_t command, const uint32_t *words, uint32_t count)
{
   send_message(vtest, command, count, words, count * sizeof(*words));
}

/* Only for setting up, while no other thread uses the connection. */
static void
receive(struct vtest *vtest, void *data, size_t size)
{
   if (!error_of(vtest))
      mydrv_vtest_fail(&vtest->replies, mydrv_socket_receive(vtest->replies.socket, data, size));
}

static void
require(struct vtest *vtest, bool holds, int error)
{
   mydrv_vtest_fail(&vtest->replies, holds ? 0 : error);
}

static uint32_t
receive_word(struct vtest *vtest, uint32_t command)
{
   uint32_t reply[VTEST_HDR_SIZE + 1] = {0};
   receive(vtest, reply, sizeof(reply));
   require(vtest, reply[VTEST_CMD_LEN] == 1 && reply[VTEST_CMD_ID] == command, -EPROTO);
   return reply[VTEST_CMD_DATA_START];
}

static uint32_t
offer_version(struct vtest *vtest, uint32_t version)
{
   request(vtest, VCMD_PROTOCOL_VERSION, &version, 1);
   return receive_word(vtest, VCMD_PROTOCOL_VERSION);
}

static void
open_connection(struct vtest *vtest)
{
   vtest->first_id = vtest->last_id + 1;
   vtest->backing_count = vtest->timeline = 0;

   /* The server takes one client at a time, so the last connection goes first. */
   mydrv_vtest_fail(&vtest->replies, -ECONNRESET);
   mydrv_vtest_replies_restart(&vtest->replies, mydrv_socket_connect(vtest->path),
                               vtest->last_serial);

   /* This one message gives its length in bytes. */
   const char *name = util_get_process_name() ? util_get_process_name() : "mydrv";
   send_message(vtest, VCMD_CREATE_RENDERER, strlen(name) + 1, name, strlen(name) + 1);

   /* The oldest servers ignore a ping, so a request that they answer follows it. */
   uint32_t pong[VTEST_HDR_SIZE] = {0};
   request(vtest, VCMD_PING_PROTOCOL_VERSION, NULL, 0);
   request(vtest, VCMD_RESOURCE_BUSY_WAIT, (uint32_t[]){0, 0}, VCMD_BUSY_WAIT_SIZE);
   receive(vtest, pong, sizeof(pong));
   require(vtest, pong[VTEST_CMD_ID] != VCMD_RESOURCE_BUSY_WAIT, -EPROTONOSUPPORT);
   require(vtest, pong[VTEST_CMD_ID] == VCMD_PING_PROTOCOL_VERSION && !pong[VTEST_CMD_LEN],
           -EPROTO);
   receive_word(vtest, VCMD_RESOURCE_BUSY_WAIT);

   const bool has_timelines = offer_version(vtest, TIMELINES_VERSION) == TIMELINES_VERSION;
   const uint32_t version = offer_version(vtest, PROTOCOL_VERSION);
   require(vtest, version >= PROTOCOL_VERSION, -EPROTONOSUPPORT);
   require(vtest, version == PROTOCOL_VERSION, -EPROTO);
   if (has_timelines) {
      request(vtest, VCMD_SYNC_CREATE, (uint32_t[]){0, 0}, VCMD_SYNC_CREATE_SIZE);
      vtest->timeline = receive_word(vtest, VCMD_SYNC_CREATE);
   }

   if (error_of(vtest) == -EPROTONOSUPPORT) {
      mydrv_error("the renderer at %s is too old to share memory: use virglrenderer 0.8 or later",
                  vtest->path);
   } else if (error_of(vtest)) {
      mydrv_error("no renderer answers at %s (%s): start virgl_test_server there, or unset "
                  "VTEST_SOCKET_NAME and use mydrv-run",
                  vtest->path, strerror(-error_of(vtest)));
   }
}

static int
vtest_reconnect(struct mydrv_winsys *ws)
{
   struct vtest *vtest = lock(ws);
   open_connection(vtest);
   return unlock(vtest);
}

static int
vtest_get_caps(struct mydrv_winsys *ws, void *caps, size_t size)
{
   struct vtest *vtest = lock(ws);
   uint32_t header[VTEST_HDR_SIZE] = {0};
   request(vtest, VCMD_GET_CAPS2, NULL, 0);
   receive(vtest, header, sizeof(header));

   /* This header holds the number of the set, and its size in bytes plus one. */
   size_t left = header[VTEST_CMD_LEN] - 1;
   require(vtest, header[VTEST_CMD_ID] - 1 < 2 && left <= LONGEST_CAPS, -EPROTO);

   receive(vtest, caps, MIN2(left, size));
   for (left -= MIN2(left, size); left && !error_of(vtest);) {
      char unknown[256];
      const size_t step = MIN2(left, sizeof(unknown));
      receive(vtest, unknown, step);
      left -= step;
   }
   return unlock(vtest);
}

static int
map_backing(struct vtest *vtest, struct mydrv_host_resource *resource, int fd)
{
   /* Touching a mapping past the end of its file would raise SIGBUS. */
   struct stat file;
   require(vtest, !fstat(fd, &file) && file.st_size >= resource->backing_size, -EPROTO);
   void *backing = MAP_FAILED;
   if (!error_of(vtest))
      backing = mmap(NULL, resource->backing_size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
   close(fd);
   if (backing == MAP_FAILED)
      return error_of(vtest) ? error_of(vtest) : -ENOMEM;

   resource->backing = backing;
   return 0;
}

static void
vtest_release(struct mydrv_winsys *ws, struct mydrv_host_resource *resource)
{
   struct vtest *vtest = lock(ws);
   if (resource->id >= vtest->first_id) {
      request(vtest, VCMD_RESOURCE_UNREF, &resource->id, 1);
      vtest->backing_count -= resource->backing_size > 0;
   }
   unlock(vtest);

   if (resource->backing)
      munmap(resource->backing, resource->backing_size);
}

static int
vtest_create(struct mydrv_winsys *ws, const struct mydrv_resource_desc *desc,
             struct mydrv_host_resource *resource)
{
   const bool maps = desc->backing_size && !desc->never_mapped;
   struct mydrv_vtest_answer fd = {0};
   struct vtest *vtest = lock(ws);
   if (desc->backing_size && vtest->backing_count >= MOST_BACKINGS) {
      unlock(vtest);
      return -ENOMEM;
   }

   *resource = (struct mydrv_host_resource){
      .id = ++vtest->last_id,
      .backing_size = desc->backing_size,
   };
   const uint32_t words[VCMD_RES_CREATE2_SIZE] = {
      resource->id,     desc->target,  desc->format,       desc->bind,
      desc->width,      desc->height,  desc->depth,        desc->array_size,
      desc->last_level, desc->samples, desc->backing_size,
   };
   if (desc->backing_size) {
      vtest->backing_count++;
      mydrv_vtest_expect(&vtest->replies, (struct mydrv_vtest_reply){MYDRV_REPLY_BACKING,
                                                                     .answer = maps ? &fd : NULL});
   }
   request(vtest, VCMD_RESOURCE_CREATE2, words, ARRAY_SIZE(words));
   int error = unlock(vtest);

   if (maps) {
      error = mydrv_vtest_await(&vtest->replies, &fd);
      error = error < 0 ? error : map_backing(vtest, resource, fd.value);
   }
   if (error)
      vtest_release(ws, resource);
   return error;
}

/* The backing arrives as a descriptor, and is mapped at once so that none stay open. */
static int
vtest_map(struct mydrv_winsys *ws, struct mydrv_host_resource *resource)
{
   return resource->backing ? 0 : -EINVAL;
}

/* Any reply shows that the server has decoded all that came before. */
static int
wait_until_decoded(struct mydrv_winsys *ws)
{
   struct mydrv_vtest_answer answer = {0};
   struct vtest *vtest = lock(ws);
   if (mydrv_vtest_expect(&vtest->replies,
                          (struct mydrv_vtest_reply){MYDRV_REPLY_BUSY, .answer = &answer}))
      request(vtest, VCMD_RESOURCE_BUSY_WAIT, (uint32_t[]){0, 0}, VCMD_BUSY_WAIT_SIZE);
   unlock(vtest);
   return mydrv_vtest_await(&vtest->replies, &answer);
}

static int
vtest_read_back(struct mydrv_winsys *ws, const struct mydrv_host_resource *resource, unsigned level,
                const struct pipe_box *box)
{
   struct vtest *vtest = lock(ws);
   const uint32_t words[VCMD_TRANSFER2_HDR_SIZE] = {
      resource->id, level, box->x, box->y, box->z, box->width, box->height, box->depth,
   };
   request(vtest, VCMD_TRANSFER_GET2, words, ARRAY_SIZE(words));
   unlock(vtest);
   return wait_until_decoded(ws);
}

/* A fenced submission moves the timeline to its number, and gets a watch for that. */
static void
submit_on_timeline(struct vtest *vtest, const struct mydrv_submission *submission)
{
   struct submit_head {
      uint32_t length, command;
      uint32_t batch_count;
      struct vcmd_submit_cmd2_batch batch;
      struct timeline_point {
         uint32_t timeline, low, high;
      } point;
   };
   const uint32_t body = offsetof(struct submit_head, batch_count);
   const uint32_t head_words = (sizeof(struct submit_head) - body) / sizeof(uint32_t);
   const struct submit_head head = {
      .length = head_words + submission->word_count,
      .command = VCMD_SUBMIT_CMD2,
      .batch_count = 1,
      .batch = {.flags = VCMD_SUBMIT_CMD2_FLAG_RING_IDX,
                .cmd_offset = head_words,
                .cmd_size = submission->word_count,
                .sync_offset = (offsetof(struct submit_head, point) - body) / sizeof(uint32_t),
                .sync_count = submission->fenced},
      .point = {vtest->timeline, submission->serial, submission->serial >> 32},
   };
   send_parts(vtest, &head, sizeof(head), submission->words,
              submission->word_count * sizeof(uint32_t));

   const uint32_t never = UINT32_MAX;
   const uint32_t watch[VCMD_SYNC_WAIT_SIZE(1)] = {0, never, head.point.timeline, head.point.low,
                                                   head.point.high};
   if (submission->fenced &&
       mydrv_vtest_expect(&vtest->replies,
                          (struct mydrv_vtest_reply){MYDRV_REPLY_WATCH, submission->serial}))
      request(vtest, VCMD_SYNC_WAIT, watch, ARRAY_SIZE(watch));
}

static int
vtest_submit(struct mydrv_winsys *ws, const struct mydrv_submission *submission)
{
   struct vtest *vtest = lock(ws);
   vtest->last_serial = submission->serial;
   if (vtest->timeline)
      submit_on_timeline(vtest, submission);
   else
      request(vtest, VCMD_SUBMIT_CMD, submission->words, submission->word_count);
   if (submission->out_fence_fd)
      *submission->out_fence_fd = -1;
   return unlock(vtest);
}

/* Sends a request and does not wait for the reply. A thread that is sending may be blocked. */
static void
ask_for_progress(struct vtest *vtest)
{
   if (mtx_trylock(&vtest->lock) != thrd_success)
      return;

   const struct mydrv_vtest_reply reply = {
      vtest->timeline ? MYDRV_REPLY_TIMELINE : MYDRV_REPLY_BUSY, vtest->last_serial};
   if (mydrv_vtest_expect(&vtest->replies, reply)) {
      if (vtest->timeline)
         request(vtest, VCMD_SYNC_READ, &vtest->timeline, VCMD_SYNC_READ_SIZE);
      else
         request(vtest, VCMD_RESOURCE_BUSY_WAIT, (uint32_t[]){0, VCMD_BUSY_WAIT_FLAG_WAIT},
                 VCMD_BUSY_WAIT_SIZE);
   }
   unlock(vtest);
}

static int
wait_until_finished(struct vtest *vtest, uint64_t serial, uint64_t timeout_ns)
{
   struct mydrv_vtest_replies *replies = &vtest->replies;
   const uint64_t deadline = os_time_get_absolute_timeout(timeout_ns);
   int result = mydrv_vtest_await_serial(replies, serial, 0);

   while (result == -EBUSY) {
      const int64_t now = os_time_get_nano();
      const int64_t interval =
         mydrv_vtest_is_watched(replies, serial) ? WATCHED_ASK_NS : UNWATCHED_ASK_NS;
      if (mydrv_vtest_progress_is_due(replies)) {
         p_atomic_set(&vtest->last_ask_ns, now);
      } else if (now - p_atomic_read(&vtest->last_ask_ns) >= interval) {
         p_atomic_set(&vtest->last_ask_ns, now);
         ask_for_progress(vtest);
      }
      if ((uint64_t)now >= deadline)
         break;
      result = mydrv_vtest_await_serial(replies, serial,
                                        (int64_t)MIN2(deadline, (uint64_t)now + interval));
   }
   return result;
}

static int
vtest_wait(struct mydrv_winsys *ws, enum mydrv_progress progress, uint64_t serial,
           uint64_t timeout_ns)
{
   struct vtest *vtest = (struct vtest *)ws;
   if (progress == MYDRV_FINISHED)
      return wait_until_finished(vtest, serial, timeout_ns);
   if (timeout_ns)
      return wait_until_decoded(ws);

   /* This notices a server that has hung up. */
   return mydrv_vtest_await_serial(&vtest->replies, UINT64_MAX, 0);
}

static void
vtest_destroy(struct mydrv_winsys *ws)
{
   struct vtest *vtest = (struct vtest *)ws;
   mydrv_vtest_replies_finish(&vtest->replies);
   mtx_destroy(&vtest->lock);
   free(vtest->path);
   free(vtest);
}

struct mydrv_winsys *
mydrv_vtest_winsys_create(const char *socket_path)
{
   struct vtest *vtest = calloc(1, sizeof(*vtest));
   if (!vtest)
      return NULL;

   vtest->base = (struct mydrv_winsys){
      .name = "socket",
      .fd = -1,
      .destroy = vtest_destroy,
      .get_caps = vtest_get_caps,
      .reconnect = vtest_reconnect,
      .create = vtest_create,
      .map = vtest_map,
      .release = vtest_release,
      .read_back = vtest_read_back,
      .submit = vtest_submit,
      .wait = vtest_wait,
   };
   mtx_init(&vtest->lock, mtx_plain);
   mydrv_vtest_replies_init(&vtest->replies);
   vtest->path = strdup(socket_path);
   if (!vtest->path || vtest_reconnect(&vtest->base)) {
      vtest_destroy(&vtest->base);
      return NULL;
   }
   vtest->base.has_unfenced_submissions = vtest->timeline;
   return &vtest->base;
}
