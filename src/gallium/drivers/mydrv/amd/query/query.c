/* SPDX-License-Identifier: MIT */
#include "amd/query/query.h"

#include "common/out_of_memory.h"
#include "util/os_time.h"
#include "mydrv/bits.h"

#define MAX_SPANS     16
#define MAX_BACK_ENDS 4
#define WRITTEN       BITFIELD64_BIT(63) /* the GPU sets this in each count */

/* As the GPU writes it. */
union span {
   uint64_t samples[MAX_BACK_ENDS][2];
   struct {
      uint64_t generated, captured;
   } primitives[2];
   uint64_t ticks[2];
};

enum end { START, STOP };

struct mydrv_amd_query {
   struct mydrv_amd_queries *owner;
   struct list_head link;
   unsigned type;
   uint64_t sum; /* of the spans that have been read and released */
   unsigned span_count;
   struct mydrv_amd_memory *spans[MAX_SPANS];
   bool span_is_open;
};

static struct mydrv_amd_batch *
batch_of(const struct mydrv_amd_query *query)
{
   return &query->owner->state->batch;
}

static bool
counts_samples(const struct mydrv_amd_query *query)
{
   return query->type == PIPE_QUERY_OCCLUSION_COUNTER ||
          query->type == PIPE_QUERY_OCCLUSION_PREDICATE ||
          query->type == PIPE_QUERY_OCCLUSION_PREDICATE_CONSERVATIVE;
}

static bool
is_timer(const struct mydrv_amd_query *query)
{
   return query->type == PIPE_QUERY_TIMESTAMP || query->type == PIPE_QUERY_TIME_ELAPSED;
}

static bool
is_driver_counter(const struct mydrv_amd_query *query)
{
   return query->type >= PIPE_QUERY_DRIVER_SPECIFIC;
}

uint64_t
mydrv_amd_nanoseconds(const struct mydrv_amd_device *device, uint64_t ticks)
{
   const uint64_t kilohertz = device->chip.clock_crystal_freq;
   return ticks / kilohertz * 1000000 + ticks % kilohertz * 1000000 / kilohertz;
}

static uint64_t
measure(const struct mydrv_amd_query *query, const union span *span)
{
   if (is_timer(query))
      return mydrv_amd_nanoseconds(batch_of(query)->device, span->ticks[STOP] - span->ticks[START]);
   if (query->type == PIPE_QUERY_PRIMITIVES_GENERATED)
      return span->primitives[STOP].generated - span->primitives[START].generated;
   if (query->type == PIPE_QUERY_PRIMITIVES_EMITTED)
      return span->primitives[STOP].captured - span->primitives[START].captured;

   uint64_t samples = 0;
   for (unsigned i = 0; i < MAX_BACK_ENDS; i++)
      samples += span->samples[i][STOP] - span->samples[i][START];
   return samples;
}

static void
release_spans(struct mydrv_amd_query *query)
{
   while (query->span_count)
      mydrv_amd_release(query->spans[--query->span_count]);
   query->span_is_open = false;
}

/* The span must have been submitted. */
static bool
wait_for_span(const struct mydrv_amd_query *query, unsigned index, uint64_t nanoseconds)
{
   return mydrv_amd_timeline_wait(&batch_of(query)->device->timeline, query->spans[index]->last_use,
                                  nanoseconds);
}

/* Never waits. A span whose batch was dropped is finished too, and counts nothing. */
static void
add_up_finished_spans(struct mydrv_amd_query *query)
{
   unsigned count = 0;
   while (count + query->span_is_open < query->span_count &&
          !mydrv_amd_batch_writes(batch_of(query), query->spans[count]) &&
          wait_for_span(query, count, 0)) {
      query->sum += measure(query, (const union span *)query->spans[count]->map);
      mydrv_amd_release(query->spans[count++]);
   }

   query->span_count -= count;
   for (unsigned i = 0; i < query->span_count; i++)
      query->spans[i] = query->spans[count + i];
}

static void
take_reading(struct mydrv_amd_query *query, enum end end)
{
   struct mydrv_amd_batch *batch = batch_of(query);
   struct mydrv_amd_memory *span = query->spans[query->span_count - 1];
   const uint64_t address = span->address + end * sizeof(uint64_t);

   mydrv_amd_use(batch, span, MYDRV_AMD_UNORDERED);
   if (is_timer(query)) {
      mydrv_amd_write_timestamp(batch, address);
   } else if (counts_samples(query)) {
      mydrv_amd_event(batch, ZPASS_DONE, 1, MYDRV_AMD_ADDRESS(address));
   } else {
      if (end == START)
         mydrv_amd_event(batch, PIPELINESTAT_START, 0);
      mydrv_amd_event(batch, SAMPLE_STREAMOUTSTATS, 3,
                      MYDRV_AMD_ADDRESS(address + end * sizeof(uint64_t)));
   }
}

static bool
open_span(struct mydrv_amd_query *query)
{
   struct mydrv_amd_device *device = batch_of(query)->device;
   if (query->span_count == MAX_SPANS) {
      wait_for_span(query, 0, OS_TIMEOUT_INFINITE);
      add_up_finished_spans(query);
   }

   struct mydrv_amd_memory *memory =
      mydrv_amd_allocate(&device->allocator, sizeof(union span), 0, MYDRV_AMD_HEAP_READABLE);
   if (!memory)
      return false;

   /* Predication waits for every back end, also for one that is fused off and never writes. */
   union span *span = memset(memory->map, 0, sizeof(*span));
   mydrv_foreach_bit(i, counts_samples(query) ? ~device->chip.enabled_rb_mask & 0xf : 0)
      span->samples[i][START] = span->samples[i][STOP] = WRITTEN;

   query->spans[query->span_count++] = memory;
   query->span_is_open = true;
   if (query->type != PIPE_QUERY_TIMESTAMP)
      take_reading(query, START);
   return true;
}

static void
close_span(struct mydrv_amd_query *query)
{
   if (query->span_is_open)
      take_reading(query, STOP);
   query->span_is_open = false;
}

/* A timer needs no entry here: the clock is not the batch's. */
static void
set_running(struct mydrv_amd_query *query, bool running)
{
   struct mydrv_amd_state *state = query->owner->state;
   if (is_timer(query) || running == list_is_linked(&query->link))
      return;

   if (running)
      list_addtail(&query->link, &query->owner->running);
   else
      list_del(&query->link);
   *(counts_samples(query) ? &state->sample_queries : &state->primitive_queries) +=
      running ? 1 : -1;
   state->changed |= MYDRV_AMD_NEW_QUERIES;
}

static uint64_t
read_driver_counter(const struct mydrv_amd_query *query)
{
   struct mydrv_amd_batch *batch = batch_of(query);
   batch->flush(batch, MYDRV_FLUSH_QUERY);
   return batch->totals[query->type - PIPE_QUERY_DRIVER_SPECIFIC];
}

static bool
begin_query(struct pipe_context *context, struct pipe_query *base)
{
   struct mydrv_amd_query *query = (struct mydrv_amd_query *)base;
   release_spans(query);
   query->sum = is_driver_counter(query) ? read_driver_counter(query) : 0;
   if (is_driver_counter(query))
      return true;

   mydrv_amd_begin(batch_of(query));
   if (!open_span(query))
      return false;
   set_running(query, true);
   return true;
}

static bool
end_query(struct pipe_context *context, struct pipe_query *base)
{
   struct mydrv_amd_query *query = (struct mydrv_amd_query *)base;
   if (is_driver_counter(query)) {
      query->sum = read_driver_counter(query) - query->sum;
      return true;
   }
   if (query->type == PIPE_QUERY_TIMESTAMP && !begin_query(context, base))
      return false;

   mydrv_amd_begin(batch_of(query));
   close_span(query);
   set_running(query, false);
   return true;
}

static bool
get_query_result(struct pipe_context *context, struct pipe_query *base, bool wait,
                 union pipe_query_result *result)
{
   struct mydrv_amd_query *query = (struct mydrv_amd_query *)base;
   struct mydrv_amd_batch *batch = batch_of(query);

   if (query->span_count && mydrv_amd_batch_writes(batch, query->spans[query->span_count - 1]))
      batch->flush(batch, MYDRV_FLUSH_QUERY);
   if (query->span_count &&
       !wait_for_span(query, query->span_count - 1, wait ? OS_TIMEOUT_INFINITE : 0))
      return false;
   add_up_finished_spans(query);

   if (counts_samples(query) && query->type != PIPE_QUERY_OCCLUSION_COUNTER)
      result->b = query->sum != 0;
   else
      result->u64 = query->sum;
   return true;
}

struct pipe_query *
mydrv_amd_create_query(struct mydrv_amd_queries *queries, unsigned type)
{
   const struct mydrv_amd_query template = {.owner = queries, .type = type};
   if (!counts_samples(&template) && !is_timer(&template) && !is_driver_counter(&template) &&
       type != PIPE_QUERY_PRIMITIVES_GENERATED && type != PIPE_QUERY_PRIMITIVES_EMITTED)
      return NULL;

   struct mydrv_amd_query *query = MALLOC_STRUCT(mydrv_amd_query);
   if (query)
      *query = template;
   return (struct pipe_query *)query;
}

static void
destroy_query(struct pipe_context *context, struct pipe_query *base)
{
   struct mydrv_amd_query *query = (struct mydrv_amd_query *)base;
   if (query->owner->condition == query)
      mydrv_amd_set_condition(query->owner, NULL, false);
   set_running(query, false);
   release_spans(query);
   FREE(query);
}

static void
set_active_query_state(struct pipe_context *context, bool active)
{
   mydrv_amd_state(context)->queries_paused = !active;
   mydrv_amd_state(context)->changed |= MYDRV_AMD_NEW_QUERIES;
}

/* The query has passed if any span has a sample. */
static void
emit_condition(struct mydrv_amd_queries *queries)
{
   struct mydrv_amd_state *state = queries->state;
   struct mydrv_amd_query *query = queries->condition;

   /* The GPU would wait for ever for a span that was dropped. */
   if (query)
      add_up_finished_spans(query);

   if (!query || query->sum || !query->span_count) {
      const bool passed = !query || query->sum;
      state->condition = passed != queries->inverted ? MYDRV_AMD_ALWAYS : MYDRV_AMD_NEVER;
      return;
   }

   const uint32_t when =
      queries->inverted ? PREDICATION_DRAW_NOT_VISIBLE : PREDICATION_DRAW_VISIBLE;
   state->condition = MYDRV_AMD_IF_GPU_AGREES;
   for (unsigned i = 0; i < query->span_count; i++) {
      mydrv_amd_use(&state->batch, query->spans[i], MYDRV_AMD_COPY_FROM);
      mydrv_amd_packet(&state->batch, SET_PREDICATION,
                       PRED_OP(PREDICATION_OP_ZPASS) | when | PREDICATION_HINT_WAIT |
                          (i ? 1u << 31 : 0),
                       MYDRV_AMD_ADDRESS(query->spans[i]->address));
   }
}

void
mydrv_amd_set_condition(struct mydrv_amd_queries *queries, struct pipe_query *query, bool inverted)
{
   if (query)
      mydrv_amd_begin(&queries->state->batch);
   queries->condition = (struct mydrv_amd_query *)query;
   queries->inverted = query && inverted;
   emit_condition(queries);
}

void
mydrv_amd_queries_suspend(struct mydrv_amd_queries *queries)
{
   list_for_each_entry(struct mydrv_amd_query, query, &queries->running, link)
      close_span(query);
}

void
mydrv_amd_queries_resume(struct mydrv_amd_queries *queries)
{
   list_for_each_entry(struct mydrv_amd_query, query, &queries->running, link) {
      if (!open_span(query))
         mydrv_report_out_of_memory();
   }
   emit_condition(queries);
}

void
mydrv_amd_queries_init(struct mydrv_amd_queries *queries, struct mydrv_amd_state *state)
{
   queries->state = state;
   list_inithead(&queries->running);

   state->base.destroy_query = destroy_query;
   state->base.begin_query = begin_query;
   state->base.end_query = end_query;
   state->base.get_query_result = get_query_result;
   state->base.set_active_query_state = set_active_query_state;
}
