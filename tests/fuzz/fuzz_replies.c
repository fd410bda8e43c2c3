/* SPDX-License-Identifier: MIT */

/* Uses the socket transport against a server that says anything. The socket
 * calls below take the place of the C library's.
 */
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "mydrv/winsys.h"
#include "util/box.h"
#include "fuzz.h"

#define BACKING_BYTES 8192

static struct input replies;
static uint64_t serial;

int
connect(int socket, __CONST_SOCKADDR_ARG address, socklen_t length)
{
   return 0;
}

ssize_t
sendmsg(int socket, const struct msghdr *message, int flags)
{
   return (ssize_t)(message->msg_iov[0].iov_len + message->msg_iov[1].iov_len);
}

/* The byte that carries a descriptor chooses whether there is one, and the size of its file. */
static void
attach_descriptor(struct msghdr *message, uint8_t choice)
{
   if (choice < 2) {
      message->msg_controllen = 0;
      message->msg_flags = choice ? MSG_CTRUNC : 0;
      return;
   }

   const int fd = memfd_create("backing", MFD_CLOEXEC);
   if (ftruncate(fd, (off_t)(choice - 2) * 64))
      abort();
   struct cmsghdr *header = CMSG_FIRSTHDR(message);
   *header = (struct cmsghdr){CMSG_LEN(sizeof(fd)), SOL_SOCKET, SCM_RIGHTS};
   memcpy(CMSG_DATA(header), &fd, sizeof(fd));
}

ssize_t
recvmsg(int socket, struct msghdr *message, int flags)
{
   const size_t size = take_bytes(&replies, message->msg_iov->iov_base, message->msg_iov->iov_len);
   if (size && message->msg_control)
      attach_descriptor(message, *(uint8_t *)message->msg_iov->iov_base);
   return (ssize_t)size;
}

static void
use_resource(struct mydrv_winsys *ws)
{
   const struct mydrv_resource_desc desc =
      mydrv_buffer_desc(VIRGL_BIND_STAGING, BACKING_BYTES, BACKING_BYTES);
   struct mydrv_host_resource resource;
   if (ws->create(ws, &desc, &resource))
      return;

   if (!ws->map(ws, &resource))
      memset(resource.backing, 1, BACKING_BYTES);
   ws->read_back(ws, &resource, 0, &(struct pipe_box){.width = 1, .height = 1, .depth = 1});
   ws->release(ws, &resource);
}

static void
submit_and_wait(struct mydrv_winsys *ws, uint8_t choice)
{
   const uint32_t word = 0;
   ws->submit(ws, &(struct mydrv_submission){&word, 1, ++serial, .fenced = choice & 1});
   if (choice & 2)
      ws->wait(ws, MYDRV_FINISHED, serial, 0);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
   replies = (struct input){data, size};
   struct mydrv_winsys *ws = mydrv_vtest_winsys_create("nowhere");
   if (!ws)
      return 0;

   while (replies.size) {
      struct virgl_caps_v2 host;
      switch (take_byte(&replies) % 5) {
      case 0:
         ws->get_caps(ws, &host, sizeof(host));
         break;
      case 1:
         use_resource(ws);
         break;
      case 2:
         submit_and_wait(ws, take_byte(&replies));
         break;
      case 3:
         ws->wait(ws, MYDRV_DECODED, serial, take_byte(&replies) % 2 ? UINT64_MAX : 0);
         break;
      default:
         ws->reconnect(ws);
      }
   }
   ws->destroy(ws);
   return 0;
}
