/* SPDX-License-Identifier: MIT */

/* Queries, conditional rendering and fences.
 *
 * The GPU's counters only ever rise, and other processes raise them too. So a query
 * is a sum of spans, each with a reading at both ends, and no span outlasts a batch.
 */
#pragma once

#include "amd/state/state.h"

#define MYDRV_AMD_MAX_SPANS  15
#define MYDRV_AMD_SPAN_WORDS 22

/* Each span is a row of 64-bit words. It counts the sum of some, less the sum of others. */
struct mydrv_amd_query {
   struct mydrv_amd_queries *owner;
   struct list_head link;
   unsigned type, index;
   uint32_t added, subtracted;
   uint64_t sum; /* of the spans that have been read and released */
   unsigned span_count;
   struct mydrv_amd_memory *spans[MYDRV_AMD_MAX_SPANS];
   bool span_is_open;
};

static inline bool
mydrv_amd_is_timer(const struct mydrv_amd_query *query)
{
   return query->type == PIPE_QUERY_TIMESTAMP || query->type == PIPE_QUERY_TIME_ELAPSED;
}

static inline bool
mydrv_amd_asks_overflow(const struct mydrv_amd_query *query)
{
   return query->type == PIPE_QUERY_SO_OVERFLOW_PREDICATE ||
          query->type == PIPE_QUERY_SO_OVERFLOW_ANY_PREDICATE;
}

static inline bool
mydrv_amd_is_predicate(const struct mydrv_amd_query *query)
{
   return query->type == PIPE_QUERY_OCCLUSION_PREDICATE ||
          query->type == PIPE_QUERY_OCCLUSION_PREDICATE_CONSERVATIVE ||
          mydrv_amd_asks_overflow(query);
}

struct mydrv_amd_queries {
   struct mydrv_amd_state *state;
   struct list_head running;
   struct mydrv_amd_query *condition;
   bool inverted;
};

/* The context has to supply create_query and render_condition, from the next two. */
void mydrv_amd_queries_init(struct mydrv_amd_queries *queries, struct mydrv_amd_state *state);
struct pipe_query *mydrv_amd_create_query(struct mydrv_amd_queries *queries, unsigned type,
                                          unsigned index);
void mydrv_amd_set_condition(struct mydrv_amd_queries *queries, struct pipe_query *query,
                             bool inverted);

/* Around the submission of a batch. */
void mydrv_amd_queries_suspend(struct mydrv_amd_queries *queries);
void mydrv_amd_queries_resume(struct mydrv_amd_queries *queries);

/* After the submission of a batch. */
void mydrv_amd_number_deferred_fence(struct mydrv_amd_batch *batch);

void mydrv_amd_init_fences(struct pipe_screen *screen);
void mydrv_amd_init_flushes(struct pipe_context *context);
uint64_t mydrv_amd_nanoseconds(const struct mydrv_amd_device *device, uint64_t ticks);
