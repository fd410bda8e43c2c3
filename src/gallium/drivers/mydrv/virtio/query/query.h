/* SPDX-License-Identifier: MIT */

/* Asking the host what has happened: queries, conditions and fences.
 *
 * The host runs one query of each kind at a time, and cannot pause it. So a
 * query here is the sum of spans, each one query on the host. A span starts at
 * a draw, ends when a query of its kind begins, ends or is paused, and belongs
 * to all that were active. That keeps Mesa's own draws out of the counts, and
 * lets transform feedback count its vertices while the application counts them too.
 */
#pragma once

#include "util/u_dynarray.h"
#include "virtio/query/span.h"
#include "virtio/resource/resource.h"

/* Those of one context. */
struct mydrv_queries {
   struct mydrv_encoder *encoder;
   struct list_head active;
   struct list_head ended_spans; /* that the host still has, from the oldest on */
   unsigned ended_span_count;
   uint64_t ended, newest_answered[PIPE_QUERY_TYPES];
   bool paused;
   bool repeating; /* the next draws repeat one whose primitives were counted */

   struct mydrv_condition {
      struct mydrv_span *on_host; /* a reference; the host tests it */
      enum pipe_render_cond_flag mode;
      bool inverted;
      bool skips; /* the guest has decided against drawing */
   } condition;
};

struct pipe_query {
   struct mydrv_queries *queries;
   uint64_t order; /* among the context's, by their ends */
   enum pipe_query_type type;
   unsigned index;
   bool internal; /* its result is seldom wanted, so it is not asked for in advance */
   struct list_head active_link;
   struct util_dynarray spans;
   struct mydrv_span *running;
   uint64_t start, value; /* what the guest counts or times */
};

void mydrv_queries_init(struct mydrv_queries *queries, struct mydrv_encoder *encoder);

/* Forgets what was counted. */
void mydrv_query_reset(struct pipe_query *query);

/* These two keep the count, and do not flush. */
void mydrv_query_resume(struct pipe_query *query);
void mydrv_query_suspend(struct pipe_query *query);

/* A draw starts the spans that were ended, which may flush. */
void mydrv_start_spans(struct mydrv_queries *queries);
void mydrv_end_spans(struct mydrv_queries *queries);

bool mydrv_counts_primitives(const struct mydrv_queries *queries);
void mydrv_set_repeating(struct mydrv_queries *queries, bool repeating);

/* For a host that does not capture, and so counts no primitives. */
void mydrv_count_primitives(struct mydrv_queries *queries, unsigned generated, unsigned captured);

/* Returns the condition that held until now, whose reference passes to the caller. */
struct mydrv_condition mydrv_swap_condition(struct mydrv_queries *queries,
                                            struct mydrv_condition next);

/* For work that the host does not make conditional. May wait for the GPU. */
bool mydrv_condition_fails(struct mydrv_queries *queries);

void mydrv_init_fences(struct mydrv_encoder *encoder);
void mydrv_init_screen_fences(struct mydrv_screen *screen);
void mydrv_init_screen_host_info(struct mydrv_screen *screen);
