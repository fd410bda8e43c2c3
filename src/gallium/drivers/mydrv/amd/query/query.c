/* SPDX-License-Identifier: MIT */
#include "amd/query/query.h"

#include "common/out_of_memory.h"
#include "util/os_time.h"
#include "mydrv/bits.h"

#define MAX_BACK_ENDS 4
#define STATISTICS    11
#define STREAM_WORDS  4 /* generated and captured primitives, at each end */
#define CONTINUES     (1u << 31)
#define WRITTEN       BITFIELD64_BIT(63) /* the GPU sets this in each count */

enum end { START, STOP };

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
measure(const struct mydrv_amd_query *query, const uint64_t *span)
{
   uint64_t sum = 0;
   mydrv_foreach_bit(word, query->added | query->subtracted)
      sum += query->added >> word & 1 ? span[word] : -span[word];
   return sum;
}

static unsigned
stream_count(const struct mydrv_amd_query *query)
{
   return query->type == PIPE_QUERY_SO_OVERFLOW_ANY_PREDICATE ? PIPE_MAX_VERTEX_STREAMS : 1;
}

static void
add_difference(struct mydrv_amd_query *query, unsigned from, unsigned to)
{
   query->subtracted |= BITFIELD_BIT(from);
   query->added |= BITFIELD_BIT(to);
}

/* Returns false for a type that is not offered. */
static bool
choose_words(struct mydrv_amd_query *query)
{
   static const uint8_t statistics[STATISTICS] = {
      [PIPE_STAT_QUERY_PS_INVOCATIONS] = 0,  [PIPE_STAT_QUERY_C_PRIMITIVES] = 1,
      [PIPE_STAT_QUERY_C_INVOCATIONS] = 2,   [PIPE_STAT_QUERY_VS_INVOCATIONS] = 3,
      [PIPE_STAT_QUERY_GS_INVOCATIONS] = 4,  [PIPE_STAT_QUERY_GS_PRIMITIVES] = 5,
      [PIPE_STAT_QUERY_IA_PRIMITIVES] = 6,   [PIPE_STAT_QUERY_IA_VERTICES] = 7,
      [PIPE_STAT_QUERY_HS_INVOCATIONS] = 8,  [PIPE_STAT_QUERY_DS_INVOCATIONS] = 9,
      [PIPE_STAT_QUERY_CS_INVOCATIONS] = 10,
   };

   for (unsigned i = 0; counts_samples(query) && i < MAX_BACK_ENDS; i++)
      add_difference(query, 2 * i, 2 * i + 1);

   /* A stream has overflowed if it generated more than it captured. */
   for (unsigned i = 0; mydrv_amd_asks_overflow(query) && i < stream_count(query); i++) {
      add_difference(query, STREAM_WORDS * i, STREAM_WORDS * i + 2);
      add_difference(query, STREAM_WORDS * i + 3, STREAM_WORDS * i + 1);
   }

   if (mydrv_amd_is_timer(query) || query->type == PIPE_QUERY_PRIMITIVES_GENERATED)
      add_difference(query, 0, mydrv_amd_is_timer(query) ? 1 : 2);
   else if (query->type == PIPE_QUERY_PRIMITIVES_EMITTED)
      add_difference(query, 1, 3);
   else if (query->type == PIPE_QUERY_PIPELINE_STATISTICS_SINGLE && query->index < STATISTICS)
      add_difference(query, statistics[query->index], STATISTICS + statistics[query->index]);
   return query->added || is_driver_counter(query);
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
      query->sum += measure(query, (const uint64_t *)query->spans[count]->map);
      mydrv_amd_release(query->spans[count++]);
   }

   query->span_count -= count;
   for (unsigned i = 0; i < query->span_count; i++)
      query->spans[i] = query->spans[count + i];
}

static void
take_reading(struct mydrv_amd_query *query, enum end end)
{
   static const uint8_t stream_events[PIPE_MAX_VERTEX_STREAMS] = {
      V_028A90_SAMPLE_STREAMOUTSTATS, V_028A90_SAMPLE_STREAMOUTSTATS1,
      V_028A90_SAMPLE_STREAMOUTSTATS2, V_028A90_SAMPLE_STREAMOUTSTATS3};
   struct mydrv_amd_batch *batch = batch_of(query);
   struct mydrv_amd_memory *span = query->spans[query->span_count - 1];
   const uint64_t word = sizeof(uint64_t);

   mydrv_amd_use(batch, span, MYDRV_AMD_UNORDERED);
   if (mydrv_amd_is_timer(query)) {
      mydrv_amd_write_timestamp(batch, span->address + end * word);
   } else if (counts_samples(query)) {
      mydrv_amd_event(batch, ZPASS_DONE, 1, MYDRV_AMD_ADDRESS(span->address + end * word));
   } else if (query->type == PIPE_QUERY_PIPELINE_STATISTICS_SINGLE) {
      mydrv_amd_event(batch, SAMPLE_PIPELINESTAT, 2,
                      MYDRV_AMD_ADDRESS(span->address + end * word * STATISTICS));
   } else {
      for (unsigned i = 0; i < stream_count(query); i++)
         mydrv_amd_packet(batch, EVENT_WRITE,
                          EVENT_TYPE(stream_events[query->index + i]) | EVENT_INDEX(3),
                          MYDRV_AMD_ADDRESS(span->address + (STREAM_WORDS * i + 2 * end) * word));
   }
}

static bool
open_span(struct mydrv_amd_query *query)
{
   struct mydrv_amd_device *device = batch_of(query)->device;
   if (query->span_count == MYDRV_AMD_MAX_SPANS) {
      wait_for_span(query, 0, OS_TIMEOUT_INFINITE);
      add_up_finished_spans(query);
   }

   const size_t size = MYDRV_AMD_SPAN_WORDS * sizeof(uint64_t);
   struct mydrv_amd_memory *memory =
      mydrv_amd_allocate_mapped(&device->allocator, size, MYDRV_AMD_HEAP_READABLE);
   if (!memory)
      return false;

   /* Predication waits for every back end, also for one that is fused off and never writes. */
   uint64_t(*samples)[2] = memset(memory->map, 0, size);
   mydrv_foreach_bit(i, counts_samples(query) ? ~device->chip.enabled_rb_mask & 0xf : 0)
      samples[i][START] = samples[i][STOP] = WRITTEN;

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
   if (mydrv_amd_is_timer(query) || running == list_is_linked(&query->link))
      return;

   if (running)
      list_addtail(&query->link, &query->owner->running);
   else
      list_del(&query->link);

   unsigned *count = counts_samples(query) ? &state->sample_queries : &state->primitive_queries;
   if (query->type == PIPE_QUERY_PIPELINE_STATISTICS_SINGLE)
      count = &state->statistic_queries;
   *count += running ? 1 : -1;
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

   if (mydrv_amd_is_predicate(query))
      result->b = query->sum != 0;
   else if (mydrv_amd_is_timer(query))
      result->u64 = mydrv_amd_nanoseconds(batch->device, query->sum);
   else
      result->u64 = query->sum;
   return true;
}

struct pipe_query *
mydrv_amd_create_query(struct mydrv_amd_queries *queries, unsigned type, unsigned index)
{
   struct mydrv_amd_query template = {.owner = queries, .type = type, .index = index};
   if (!choose_words(&template))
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

/* The query has passed if any span has a sample, or has overflowed. */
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

   /* To the hardware, a stream that has overflowed is not visible. */
   const bool overflow = mydrv_amd_asks_overflow(query);
   uint32_t control =
      PRED_OP(overflow ? PREDICATION_OP_PRIMCOUNT : PREDICATION_OP_ZPASS) | PREDICATION_HINT_WAIT |
      (queries->inverted != overflow ? PREDICATION_DRAW_NOT_VISIBLE : PREDICATION_DRAW_VISIBLE);
   state->condition = MYDRV_AMD_IF_GPU_AGREES;
   for (unsigned i = 0; i < query->span_count; i++) {
      mydrv_amd_use(&state->batch, query->spans[i], MYDRV_AMD_COPY_FROM);
      for (unsigned stream = 0; stream < stream_count(query); stream++, control |= CONTINUES)
         mydrv_amd_packet(
            &state->batch, SET_PREDICATION, control,
            MYDRV_AMD_ADDRESS(query->spans[i]->address + stream * sizeof(uint64_t[STREAM_WORDS])));
   }
}

void
mydrv_amd_set_condition(struct mydrv_amd_queries *queries, struct pipe_query *query, bool inverted)
{
   /* Older firmware gets the overflow of several spans or streams wrong. */
   if (query && mydrv_amd_asks_overflow((struct mydrv_amd_query *)query) &&
       queries->state->batch.device->chip.pfp_fw_feature < 38)
      get_query_result(&queries->state->base, query, true, &(union pipe_query_result){0});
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
