/* SPDX-License-Identifier: MIT */
#include "mydrv_vtest_replies.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "util/os_time.h"
#include "util/timespec.h"
#include "util/u_atomic.h"
#include "mydrv_socket.h"
#include "mydrv_vtest_protocol.h"

#define NO_DEADLINE   INT64_MAX
#define POLL_RETRY_US 1000

/* Descriptors on their way count against one limit for all of the user's programs. */
#define MOST_UNCLAIMED 32

void
mydrv_vtest_replies_init(struct mydrv_vtest_replies *replies)
{
   *replies = (struct mydrv_vtest_replies){.socket = -1};
   mtx_init(&replies->lock, mtx_plain);
   u_cnd_monotonic_init(&replies->changed);
}

static void
note_finished(struct mydrv_vtest_replies *replies, uint64_t serial)
{
   p_atomic_set(&replies->finished, MAX2(replies->finished, serial));
   while (replies->watch_count && replies->watches[0].serial <= replies->finished) {
      close(replies->watches[0].fd);
      memmove(replies->watches, replies->watches + 1,
              --replies->watch_count * sizeof(*replies->watches));
   }
}

static void
fail_locked(struct mydrv_vtest_replies *replies, int error)
{
   if (replies->error)
      return;

   p_atomic_set(&replies->error, error);
   for (unsigned i = 0; i < replies->due_count; i++) {
      if (replies->due[i].answer)
         *replies->due[i].answer = (struct mydrv_vtest_answer){true, error};
   }
   replies->due_count = 0;

   /* This wakes the reader. */
   if (replies->socket >= 0)
      shutdown(replies->socket, SHUT_RDWR);
   u_cnd_monotonic_broadcast(&replies->changed);
}

int
mydrv_vtest_fail(struct mydrv_vtest_replies *replies, int error)
{
   if (error) {
      mtx_lock(&replies->lock);
      fail_locked(replies, error);
      mtx_unlock(&replies->lock);
   }
   return p_atomic_read(&replies->error);
}

void
mydrv_vtest_replies_restart(struct mydrv_vtest_replies *replies, int socket, uint64_t finished)
{
   mtx_lock(&replies->lock);
   fail_locked(replies, -ECONNRESET);
   while (replies->has_reader)
      u_cnd_monotonic_wait(&replies->changed, &replies->lock);

   note_finished(replies, finished);
   if (replies->socket >= 0)
      close(replies->socket);
   replies->socket = socket;
   p_atomic_set(&replies->error, MIN2(socket, 0));
   mtx_unlock(&replies->lock);
}

void
mydrv_vtest_replies_finish(struct mydrv_vtest_replies *replies)
{
   mydrv_vtest_replies_restart(replies, -ENOTCONN, UINT64_MAX);
   u_cnd_monotonic_destroy(&replies->changed);
   mtx_destroy(&replies->lock);
}

/* One reply, as it came. */
struct contents {
   int error;
   int fd; /* or a negative errno */
   uint64_t finished;
};

static int
receive_words(int socket, uint32_t command, uint32_t *words, uint32_t count)
{
   uint32_t message[VTEST_HDR_SIZE + 2];
   const int error =
      mydrv_socket_receive(socket, message, (VTEST_HDR_SIZE + count) * sizeof(*message));
   if (error)
      return error;

   memcpy(words, message + VTEST_HDR_SIZE, count * sizeof(*words));
   return message[VTEST_CMD_LEN] == count && message[VTEST_CMD_ID] == command ? 0 : -EPROTO;
}

static struct contents
receive(int socket, const struct mydrv_vtest_reply *reply)
{
   struct contents got = {.fd = -EBADF};
   uint32_t words[2] = {0};

   switch (reply->kind) {
   case MYDRV_REPLY_BUSY:
      got.error = receive_words(socket, VCMD_RESOURCE_BUSY_WAIT, words, 1);
      got.finished = words[0] ? 0 : reply->serial;
      return got;
   case MYDRV_REPLY_TIMELINE:
      got.error = receive_words(socket, VCMD_SYNC_READ, words, 2);
      got.finished = MIN2((uint64_t)words[1] << 32 | words[0], reply->serial);
      return got;
   case MYDRV_REPLY_WATCH:
      got.error = receive_words(socket, VCMD_SYNC_WAIT, words, 0);
      break;
   case MYDRV_REPLY_BACKING:
      if (reply->answer)
         break;
      /* A plain read makes the kernel close the descriptor. */
      got.error = mydrv_socket_receive(socket, words, 1);
      return got;
   }

   if (!got.error) {
      got.fd = mydrv_socket_receive_fd(socket);
      got.error = got.fd == -EMFILE ? 0 : MIN2(got.fd, 0);
   }
   return got;
}

static void
deliver(struct mydrv_vtest_replies *replies, struct contents got)
{
   if (got.error)
      fail_locked(replies, got.error);
   if (replies->error) {
      if (got.fd >= 0)
         close(got.fd);
      return;
   }

   const struct mydrv_vtest_reply reply = replies->due[0];
   memmove(replies->due, replies->due + 1, --replies->due_count * sizeof(*replies->due));
   if (reply.answer)
      *reply.answer =
         (struct mydrv_vtest_answer){true, reply.kind == MYDRV_REPLY_BACKING ? got.fd : 0};
   if (reply.kind == MYDRV_REPLY_WATCH && got.fd >= 0) {
      assert(replies->watch_count < MYDRV_VTEST_MOST_WATCHES);
      replies->watches[replies->watch_count++] = (struct mydrv_vtest_watch){reply.serial, got.fd};
   }
   note_finished(replies, got.finished);
}

/* Sleeps until the socket or the oldest watch is readable, and takes in what is there. */
static bool
read_once(struct mydrv_vtest_replies *replies, int64_t deadline_ns)
{
   struct pollfd ready[] = {{replies->socket, POLLIN},
                            {replies->watch_count ? replies->watches[0].fd : -1, POLLIN}};
   const int64_t left_ns = MAX2(deadline_ns - os_time_get_nano(), 0);
   struct timespec left;
   timespec_from_nsec(&left, left_ns);

   mtx_unlock(&replies->lock);
   const int count =
      ppoll(ready, ARRAY_SIZE(ready), deadline_ns == NO_DEADLINE ? NULL : &left, NULL);

   /* It fails in a process that may have no descriptors, where a reply can still be read. */
   const bool failed = count < 0 && errno != EINTR && left_ns;
   if (failed)
      os_time_sleep(POLL_RETRY_US);
   mtx_lock(&replies->lock);

   if (ready[1].revents)
      note_finished(replies, replies->watches[0].serial);
   if (ready[0].revents && !replies->due_count) {
      fail_locked(replies, ready[0].revents & POLLHUP ? -ECONNRESET : -EPROTO);
   } else if (ready[0].revents || (failed && replies->due_count)) {
      const struct mydrv_vtest_reply reply = replies->due[0];
      mtx_unlock(&replies->lock);
      const struct contents got = receive(ready[0].fd, &reply);
      mtx_lock(&replies->lock);
      deliver(replies, got);
   }
   return count > 0;
}

/* Needs the lock, and drops it meanwhile. Returns false if nothing more comes by the deadline. */
static bool
advance(struct mydrv_vtest_replies *replies, int64_t deadline_ns)
{
   bool has_read = false;
   if (!replies->has_reader) {
      replies->has_reader = true;
      has_read = read_once(replies, deadline_ns);
      replies->has_reader = false;
      u_cnd_monotonic_broadcast(&replies->changed);
   } else if (deadline_ns == NO_DEADLINE) {
      u_cnd_monotonic_wait(&replies->changed, &replies->lock);
   } else if (os_time_get_nano() < deadline_ns) {
      struct timespec deadline;
      timespec_from_nsec(&deadline, deadline_ns);
      u_cnd_monotonic_timedwait(&replies->changed, &replies->lock, &deadline);
   }
   return has_read || os_time_get_nano() < deadline_ns;
}

static unsigned
count_due(const struct mydrv_vtest_replies *replies, enum mydrv_vtest_reply_kind kind)
{
   unsigned count = 0;
   for (unsigned i = 0; i < replies->due_count; i++)
      count += replies->due[i].kind == kind;
   return count;
}

static bool
has_room_for_a_watch(const struct mydrv_vtest_replies *replies)
{
   return replies->watch_count + count_due(replies, MYDRV_REPLY_WATCH) < MYDRV_VTEST_MOST_WATCHES;
}

bool
mydrv_vtest_expect(struct mydrv_vtest_replies *replies, struct mydrv_vtest_reply reply)
{
   const bool is_watch = reply.kind == MYDRV_REPLY_WATCH;
   const bool is_unclaimed = reply.kind == MYDRV_REPLY_BACKING && !reply.answer;
   const unsigned most = is_unclaimed ? MOST_UNCLAIMED : MYDRV_VTEST_MOST_REPLIES;

   mtx_lock(&replies->lock);
   while (!replies->error && replies->due_count >= most)
      advance(replies, NO_DEADLINE);
   while (is_watch && !replies->error && !has_room_for_a_watch(replies) && advance(replies, 0))
      continue;

   const bool accepted = !replies->error && (!is_watch || has_room_for_a_watch(replies));
   if (accepted)
      replies->due[replies->due_count++] = reply;
   else if (reply.answer)
      *reply.answer = (struct mydrv_vtest_answer){true, replies->error};
   mtx_unlock(&replies->lock);
   return accepted;
}

int
mydrv_vtest_await(struct mydrv_vtest_replies *replies, struct mydrv_vtest_answer *answer)
{
   mtx_lock(&replies->lock);
   while (!answer->done)
      advance(replies, NO_DEADLINE);
   mtx_unlock(&replies->lock);
   return answer->value;
}

int
mydrv_vtest_await_serial(struct mydrv_vtest_replies *replies, uint64_t serial, int64_t deadline_ns)
{
   mtx_lock(&replies->lock);
   while (!replies->error && replies->finished < serial && advance(replies, deadline_ns))
      continue;
   const int result = replies->error ? replies->error : replies->finished < serial ? -EBUSY : 0;
   mtx_unlock(&replies->lock);
   return result;
}

bool
mydrv_vtest_progress_is_due(struct mydrv_vtest_replies *replies)
{
   mtx_lock(&replies->lock);
   const bool is_due = replies->due_count > count_due(replies, MYDRV_REPLY_BACKING);
   mtx_unlock(&replies->lock);
   return is_due;
}

bool
mydrv_vtest_is_watched(struct mydrv_vtest_replies *replies, uint64_t serial)
{
   mtx_lock(&replies->lock);
   bool watched =
      replies->watch_count && replies->watches[replies->watch_count - 1].serial >= serial;
   for (unsigned i = 0; i < replies->due_count; i++) {
      const struct mydrv_vtest_reply *reply = &replies->due[i];
      watched |= (reply->kind == MYDRV_REPLY_WATCH || reply->kind == MYDRV_REPLY_BUSY) &&
                 reply->serial >= serial;
   }
   mtx_unlock(&replies->lock);
   return watched;
}
