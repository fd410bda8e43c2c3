/* SPDX-License-Identifier: MIT */
#include "mydrv_socket.h"

#include <errno.h>
#include <stdbool.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "util/macros.h"
#include "util/os_time.h"

#define PATIENT_RETRIES 100
#define RETRY_PAUSE_US  1000

/* A shortage may pass, and giving up in mid-message would cost the context. */
static bool
should_retry(unsigned *shortages)
{
   if (errno == EINTR)
      return true;
   if (errno != EAGAIN && errno != ENOMEM && errno != ENOBUFS)
      return false;
   if (errno != EAGAIN && ++*shortages > PATIENT_RETRIES)
      return false;
   os_time_sleep(RETRY_PAUSE_US);
   return true;
}

int
mydrv_socket_connect(const char *path)
{
   struct sockaddr_un address = {.sun_family = AF_UNIX};
   const size_t length = strlen(path);
   if (length >= sizeof(address.sun_path))
      return -ENAMETOOLONG;
   memcpy(address.sun_path, path, length);

   const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
   if (fd < 0)
      return -errno;

   unsigned shortages = 0;
   while (connect(fd, (struct sockaddr *)&address, sizeof(address)) && errno != EISCONN) {
      if (!should_retry(&shortages)) {
         const int error = -errno;
         close(fd);
         return error;
      }
   }
   return fd;
}

int
mydrv_socket_send(int socket, const void *head, size_t head_size, const void *body,
                  size_t body_size)
{
   struct iovec parts[] = {{(void *)head, head_size}, {(void *)body, body_size}};
   const struct msghdr message = {.msg_iov = parts, .msg_iovlen = ARRAY_SIZE(parts)};
   unsigned shortages = 0;

   while (parts[0].iov_len || parts[1].iov_len) {
      const ssize_t sent = sendmsg(socket, &message, MSG_NOSIGNAL);
      if (sent < 0 && !should_retry(&shortages))
         return -errno;

      size_t left = MAX2(sent, 0);
      for (unsigned i = 0; i < ARRAY_SIZE(parts) && left; i++) {
         const size_t step = MIN2(left, parts[i].iov_len);
         parts[i].iov_base = (char *)parts[i].iov_base + step;
         parts[i].iov_len -= step;
         left -= step;
      }
   }
   return 0;
}

static ssize_t
receive_some(int socket, struct msghdr *message)
{
   unsigned shortages = 0;
   ssize_t received;
   while ((received = recvmsg(socket, message, MSG_CMSG_CLOEXEC)) < 0) {
      if (!should_retry(&shortages))
         return -errno;
   }
   return received ? received : -ECONNRESET;
}

int
mydrv_socket_receive(int socket, void *data, size_t size)
{
   struct iovec part = {data, size};
   while (part.iov_len) {
      const ssize_t received =
         receive_some(socket, &(struct msghdr){.msg_iov = &part, .msg_iovlen = 1});
      if (received < 0)
         return (int)received;
      part.iov_base = (char *)part.iov_base + received;
      part.iov_len -= received;
   }
   return 0;
}

int
mydrv_socket_receive_fd(int socket)
{
   /* Room for exactly one, so that the kernel closes any others. */
   union {
      struct cmsghdr header;
      char bytes[CMSG_SPACE(sizeof(int))];
   } control = {0};
   char carrier;
   struct msghdr message = {
      .msg_iov = &(struct iovec){&carrier, 1},
      .msg_iovlen = 1,
      .msg_control = &control,
      .msg_controllen = CMSG_LEN(sizeof(int)),
   };

   const ssize_t received = receive_some(socket, &message);
   if (received < 0)
      return (int)received;

   const struct cmsghdr *header = CMSG_FIRSTHDR(&message);
   if (!header || header->cmsg_type != SCM_RIGHTS || header->cmsg_len != CMSG_LEN(sizeof(int)))
      return message.msg_flags & MSG_CTRUNC ? -EMFILE : -EPROTO;

   int fd;
   memcpy(&fd, CMSG_DATA(header), sizeof(fd));
   return fd;
}
