/* SPDX-License-Identifier: MIT */

/* A transport with no host behind it. It keeps the packets that it is given,
 * answers queries with 0, and draws nothing.
 */
#pragma once

#include "mydrv/winsys.h"
#include "util/u_dynarray.h"
#include "virtio/protocol/decode.h"

struct recorder {
   struct mydrv_winsys base;
   struct virgl_caps_v2 host;
   int injected_error; /* what a call returns at the step that faults.h chooses */

   struct util_dynarray words;
   struct util_dynarray backings;      /* by resource ID */
   struct util_dynarray query_replies; /* resource IDs, by query handle */
   struct util_dynarray requests;      /* for the results of queries */
   unsigned live_resources, submissions, fences, waits;
   bool is_late; /* its GPU finishes a submission only when that is waited for */
   uint64_t finished;
   unsigned malformed; /* packets that fit no description, or that name a dead resource */
};

/* Describes a host with OpenGL 4.5, as virglrenderer 0.10 does. */
void recorder_init(struct recorder *recorder);
void recorder_finish(struct recorder *recorder);

/* Drops the packets and the counts of submissions and waits. */
void recorder_forget(struct recorder *recorder);

/* Counts the packets of this name, and gives the last one if `last` is not NULL. */
unsigned recorder_count(const struct recorder *recorder, const char *name,
                        struct mydrv_packet *last);

/* UINT32_MAX if the packet has no such field. */
uint32_t packet_field(const struct mydrv_packet *packet, const char *name);
