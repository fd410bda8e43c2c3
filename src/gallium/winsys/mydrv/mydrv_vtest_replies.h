/* SPDX-License-Identifier: MIT */

/* What virgl_test_server sends back, for any number of threads.
 *
 * The server answers requests in their order, but only after it has decoded all earlier
 * submissions. So a request queues a description of its reply, and a thread waits only if it needs
 * that one. Of the waiting threads, one at a time sleeps on the descriptors, with no lock held,
 * and reads for all.
 *
 * The server reports every error by hanging up. After a failure the stream may be out of step, so
 * the first error is kept and answers all later calls.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "util/cnd_monotonic.h"

#define MYDRV_VTEST_MOST_REPLIES 64
#define MYDRV_VTEST_MOST_WATCHES 16

enum mydrv_vtest_reply_kind {
   MYDRV_REPLY_BACKING,  /* a resource's memory, as a descriptor */
   MYDRV_REPLY_BUSY,     /* whether the GPU is busy; if it is not, it has finished `serial` */
   MYDRV_REPLY_TIMELINE, /* the number of the last submission that the GPU has finished */
   MYDRV_REPLY_WATCH,    /* a descriptor that is readable once the GPU has finished `serial` */
};

struct mydrv_vtest_answer {
   bool done;
   int value; /* a backing's descriptor, 0, or a negative errno */
};

struct mydrv_vtest_reply {
   enum mydrv_vtest_reply_kind kind;
   uint64_t serial;
   struct mydrv_vtest_answer *answer; /* or NULL, if nobody waits for it */
};

struct mydrv_vtest_replies {
   mtx_t lock;
   struct u_cnd_monotonic changed;
   int socket;
   int error;         /* atomic */
   uint64_t finished; /* atomic */
   bool has_reader;

   /* Both from the oldest to the newest. */
   unsigned due_count, watch_count;
   struct mydrv_vtest_reply due[MYDRV_VTEST_MOST_REPLIES];
   struct mydrv_vtest_watch {
      uint64_t serial;
      int fd;
   } watches[MYDRV_VTEST_MOST_WATCHES];
};

void mydrv_vtest_replies_init(struct mydrv_vtest_replies *replies);
void mydrv_vtest_replies_finish(struct mydrv_vtest_replies *replies);

/* Closes the last socket, and takes over `socket`. Everything up to `finished` counts as over. */
void mydrv_vtest_replies_restart(struct mydrv_vtest_replies *replies, int socket,
                                 uint64_t finished);

/* Does nothing if `error` is 0. Returns the error that is kept. */
int mydrv_vtest_fail(struct mydrv_vtest_replies *replies, int error);

/* Goes before the request, and the caller keeps other requests from coming between. Waits if too
 * many replies are due. Returns false if the request must not be sent.
 */
bool mydrv_vtest_expect(struct mydrv_vtest_replies *replies, struct mydrv_vtest_reply reply);

/* Returns the answer's value. */
int mydrv_vtest_await(struct mydrv_vtest_replies *replies, struct mydrv_vtest_answer *answer);

/* Reads until `serial` is known to be finished, or returns -EBUSY at `deadline_ns`. */
int mydrv_vtest_await_serial(struct mydrv_vtest_replies *replies, uint64_t serial,
                             int64_t deadline_ns);

/* Whether a reply about the GPU's progress is on its way, so that asking again gains nothing. */
bool mydrv_vtest_progress_is_due(struct mydrv_vtest_replies *replies);

/* Whether the end of that submission will be reported with no further request. */
bool mydrv_vtest_is_watched(struct mydrv_vtest_replies *replies, uint64_t serial);
