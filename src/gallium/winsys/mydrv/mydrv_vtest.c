/* SPDX-License-Identifier: MIT */

/* The socket transport: version 2 of virgl_test_server's protocol.
 *
 * The server reports every error by hanging up. After a failure the stream may
 * be out of step, so the first error is kept and answers all later calls.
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
#include "util/simple_mtx.h"
#include "util/u_process.h"
#include "virtio/vtest/vtest_protocol.h"
#include "mydrv_socket.h"

#define PROTOCOL_VERSION 2
#define LONGEST_CAPS     (1 << 20)

/* Descriptors on their way count against one limit for all of the user's programs. */
#define MOST_UNREAD_BACKINGS 32

struct vtest {
   struct mydrv_winsys base;
   char *path;

   simple_mtx_t lock; /* held from a request to the end of its reply */
   int socket;
   int error;
   uint32_t last_id;         /* never reused: the host compares IDs to skip rebinding */
   uint32_t first_id;        /* lower IDs belong to an earlier connection */
   unsigned unread_backings; /* replies that nobody needs, which come before any other */
};

static struct vtest *
lock(struct mydrv_winsys *ws)
{
   struct vtest *vtest = (struct vtest *)ws;
   simple_mtx_lock(&vtest->lock);
   return vtest;
}

static int
unlock(struct vtest *vtest)
{
   const int error = vtest->error;
   simple_mtx_unlock(&vtest->lock);
   return error;
}

static void
send_message(struct vtest *vtest, uint32_t command, uint32_t length, const void *body, size_t size)
{
   const uint32_t header[] = {[VTEST_CMD_LEN] = length, [VTEST_CMD_ID] = command};
   if (!vtest->error)
      vtest->error = mydrv_socket_send(vtest->socket, header, sizeof(header), body, size);
}

static void
request(struct vtest *vtest, uint32_t command, const uint32_t *words, uint32_t count)
{
   send_message(vtest, command, count, words, count * sizeof(*words));
}

/* Leaves at most `left` unread. A plain read makes the kernel close the descriptor. */
static void
skip_backings(struct vtest *vtest, unsigned left)
{
   if (!vtest->error && vtest->unread_backings > left) {
      char carriers[MOST_UNREAD_BACKINGS + 1];
      vtest->error = mydrv_socket_receive(vtest->socket, carriers, vtest->unread_backings - left);
      vtest->unread_backings = left;
   }
}

static void
receive(struct vtest *vtest, void *data, size_t size)
{
   skip_backings(vtest, 0);
   if (!vtest->error)
      vtest->error = mydrv_socket_receive(vtest->socket, data, size);
}

static void
expect(struct vtest *vtest, bool holds)
{
   if (!vtest->error && !holds)
      vtest->error = -EPROTO;
}

static uint32_t
receive_word(struct vtest *vtest, uint32_t command)
{
   uint32_t reply[VTEST_HDR_SIZE + 1] = {0};
   receive(vtest, reply, sizeof(reply));
   expect(vtest, reply[VTEST_CMD_LEN] == 1 && reply[VTEST_CMD_ID] == command);
   return reply[VTEST_CMD_DATA_START];
}

static void
open_connection(struct vtest *vtest)
{
   vtest->socket = mydrv_socket_connect(vtest->path);
   vtest->error = MIN2(vtest->socket, 0);
   vtest->first_id = vtest->last_id + 1;
   vtest->unread_backings = 0;

   /* This one message gives its length in bytes. */
   const char *name = util_get_process_name() ? util_get_process_name() : "mydrv";
   send_message(vtest, VCMD_CREATE_RENDERER, strlen(name) + 1, name, strlen(name) + 1);

   /* The oldest servers ignore a ping, so a request that they answer follows it. */
   uint32_t pong[VTEST_HDR_SIZE] = {0};
   request(vtest, VCMD_PING_PROTOCOL_VERSION, NULL, 0);
   request(vtest, VCMD_RESOURCE_BUSY_WAIT, (uint32_t[]){0, 0}, VCMD_BUSY_WAIT_SIZE);
   receive(vtest, pong, sizeof(pong));
   if (!vtest->error && pong[VTEST_CMD_ID] == VCMD_RESOURCE_BUSY_WAIT)
      vtest->error = -EPROTONOSUPPORT;
   expect(vtest, pong[VTEST_CMD_ID] == VCMD_PING_PROTOCOL_VERSION && !pong[VTEST_CMD_LEN]);
   receive_word(vtest, VCMD_RESOURCE_BUSY_WAIT);

   request(vtest, VCMD_PROTOCOL_VERSION, &(uint32_t){PROTOCOL_VERSION}, 1);
   const uint32_t version = receive_word(vtest, VCMD_PROTOCOL_VERSION);
   if (!vtest->error && version < PROTOCOL_VERSION)
      vtest->error = -EPROTONOSUPPORT;
   expect(vtest, version == PROTOCOL_VERSION);

   if (vtest->error == -EPROTONOSUPPORT) {
      mydrv_error("the renderer at %s is too old to share memory: use virglrenderer 0.8 or later",
                  vtest->path);
   } else if (vtest->error) {
      mydrv_error("no renderer answers at %s (%s): start virgl_test_server there, or unset "
                  "VTEST_SOCKET_NAME and use mydrv-run",
                  vtest->path, strerror(-vtest->error));
   }
}

static int
vtest_reconnect(struct mydrv_winsys *ws)
{
   struct vtest *vtest = lock(ws);
   if (vtest->socket >= 0)
      close(vtest->socket);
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
   expect(vtest, header[VTEST_CMD_ID] - 1 < 2 && left <= LONGEST_CAPS);

   receive(vtest, caps, MIN2(left, size));
   for (left -= MIN2(left, size); left && !vtest->error;) {
      char unknown[256];
      const size_t step = MIN2(left, sizeof(unknown));
      receive(vtest, unknown, step);
      left -= step;
   }
   return unlock(vtest);
}

static int
receive_backing(struct vtest *vtest, struct mydrv_host_resource *resource)
{
   skip_backings(vtest, 0);
   const int fd = vtest->error ? vtest->error : mydrv_socket_receive_fd(vtest->socket);
   if (fd < 0) {
      if (fd != -EMFILE)
         vtest->error = fd;
      return fd;
   }

   /* Touching a mapping past the end of its file would raise SIGBUS. */
   struct stat file;
   expect(vtest, !fstat(fd, &file) && file.st_size >= resource->backing_size);
   void *backing = MAP_FAILED;
   if (!vtest->error)
      backing = mmap(NULL, resource->backing_size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
   close(fd);
   if (backing == MAP_FAILED)
      return -ENOMEM;

   resource->backing = backing;
   return 0;
}

static int
vtest_create(struct mydrv_winsys *ws, const struct mydrv_resource_desc *desc,
             struct mydrv_host_resource *resource)
{
   struct vtest *vtest = lock(ws);
   *resource = (struct mydrv_host_resource){
      .id = ++vtest->last_id,
      .backing_size = desc->backing_size,
   };
   const uint32_t words[VCMD_RES_CREATE2_SIZE] = {
      resource->id,     desc->target,  desc->format,       desc->bind,
      desc->width,      desc->height,  desc->depth,        desc->array_size,
      desc->last_level, desc->samples, desc->backing_size,
   };
   request(vtest, VCMD_RESOURCE_CREATE2, words, ARRAY_SIZE(words));

   /* The reply comes only after all earlier drawing, so it is not waited for without need. */
   vtest->unread_backings += desc->never_mapped;
   skip_backings(vtest, MOST_UNREAD_BACKINGS);
   const int error =
      desc->backing_size && !desc->never_mapped ? receive_backing(vtest, resource) : 0;
   if (error)
      request(vtest, VCMD_RESOURCE_UNREF, &resource->id, 1);

   const int lost = unlock(vtest);
   return lost ? lost : error;
}

/* The backing arrives as a descriptor, and is mapped at once so that none stay open. */
static int
vtest_map(struct mydrv_winsys *ws, struct mydrv_host_resource *resource)
{
   return resource->backing ? 0 : -EINVAL;
}

static void
vtest_release(struct mydrv_winsys *ws, struct mydrv_host_resource *resource)
{
   struct vtest *vtest = lock(ws);
   if (resource->id >= vtest->first_id)
      request(vtest, VCMD_RESOURCE_UNREF, &resource->id, 1);
   unlock(vtest);

   if (resource->backing)
      munmap(resource->backing, resource->backing_size);
}

/* Any reply shows that the server has decoded all that came before. */
static bool
is_busy(struct vtest *vtest, bool block)
{
   const uint32_t words[VCMD_BUSY_WAIT_SIZE] = {
      [VCMD_BUSY_WAIT_FLAGS] = block ? VCMD_BUSY_WAIT_FLAG_WAIT : 0,
   };
   request(vtest, VCMD_RESOURCE_BUSY_WAIT, words, ARRAY_SIZE(words));
   const uint32_t busy = receive_word(vtest, VCMD_RESOURCE_BUSY_WAIT);
   expect(vtest, busy <= !block);
   return busy;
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
   is_busy(vtest, false);
   return unlock(vtest);
}

static int
vtest_submit(struct mydrv_winsys *ws, const struct mydrv_submission *submission)
{
   struct vtest *vtest = lock(ws);
   request(vtest, VCMD_SUBMIT_CMD, submission->words, submission->word_count);
   if (submission->out_fence_fd)
      *submission->out_fence_fd = -1;
   return unlock(vtest);
}

static int
vtest_wait(struct mydrv_winsys *ws, enum mydrv_progress progress, bool block)
{
   struct vtest *vtest = lock(ws);
   const bool needs_gpu = progress == MYDRV_FINISHED;
   const bool busy = is_busy(vtest, needs_gpu && block) && needs_gpu;
   const int error = unlock(vtest);
   return !error && busy ? -EBUSY : error;
}

static void
vtest_destroy(struct mydrv_winsys *ws)
{
   struct vtest *vtest = (struct vtest *)ws;
   if (vtest->socket >= 0)
      close(vtest->socket);
   simple_mtx_destroy(&vtest->lock);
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
   simple_mtx_init(&vtest->lock, mtx_plain);
   vtest->socket = -1;
   vtest->path = strdup(socket_path);
   if (!vtest->path || vtest_reconnect(&vtest->base)) {
      vtest_destroy(&vtest->base);
      return NULL;
   }
   return &vtest->base;
}
