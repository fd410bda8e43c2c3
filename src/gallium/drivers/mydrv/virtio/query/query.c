/* SPDX-License-Identifier: MIT */
#include "virtio/query/query.h"

#include "common/dynarray.h"
#include "common/out_of_memory.h"
#include "util/os_time.h"
#include "util/u_memory.h"
#include "virtio/resource/buffer.h"
#include "virtio/auxiliary/mirror.h"

/* Each takes a mapping of guest memory, of which a process may have about 65,000. */
#define MAX_SPANS_ON_HOST 8192

static bool
is_driver_counter(const struct pipe_query *query)
{
   return query->type >= PIPE_QUERY_DRIVER_SPECIFIC;
}

static bool
is_timer(const struct pipe_query *query)
{
   return query->type == PIPE_QUERY_TIMESTAMP || query->type == PIPE_QUERY_TIME_ELAPSED;
}

static bool
is_predicate(const struct pipe_query *query)
{
   return query->type == PIPE_QUERY_OCCLUSION_PREDICATE ||
          query->type == PIPE_QUERY_OCCLUSION_PREDICATE_CONSERVATIVE ||
          query->type == PIPE_QUERY_SO_OVERFLOW_PREDICATE ||
          query->type == PIPE_QUERY_SO_OVERFLOW_ANY_PREDICATE;
}

static bool
counts_primitives(const struct pipe_query *query)
{
   return query->type == PIPE_QUERY_PRIMITIVES_GENERATED ||
          (query->type == PIPE_QUERY_PIPELINE_STATISTICS_SINGLE &&
           query->index <= PIPE_STAT_QUERY_GS_PRIMITIVES);
}

static bool
is_counted_in_guest(const struct pipe_query *query)
{
   return (query->type == PIPE_QUERY_PRIMITIVES_GENERATED ||
           query->type == PIPE_QUERY_PRIMITIVES_EMITTED) &&
          !mydrv_host_captures(query->queries->encoder->host);
}

static bool
is_timed_in_guest(const struct pipe_query *query)
{
   return is_timer(query) && !mydrv_host_has_timers(query->queries->encoder->host);
}

static bool
same_kind(const struct pipe_query *a, const struct pipe_query *b)
{
   return a->type == b->type && a->index == b->index;
}

/* The span that holds the whole result, if one does. The host can then use it by itself. */
static struct mydrv_span *
only_span(const struct pipe_query *query)
{
   struct mydrv_span *span = util_dynarray_num_elements(&query->spans, struct mydrv_span *) == 1
                                ? *(struct mydrv_span **)query->spans.data
                                : NULL;
   return span && span->request.handle ? span : NULL;
}

static void
take_from_host(struct mydrv_queries *queries, struct mydrv_span *span)
{
   if (list_is_linked(&span->ended_link)) {
      list_del(&span->ended_link);
      assert(queries->ended_span_count);
      queries->ended_span_count--;
   }
   if (span->request.handle)
      mydrv_span_finish(span, mydrv_begin(queries->encoder));
}

/* Reads the results of the oldest spans, which may wait for the GPU, and destroys them on the host.
 */
static void
retire_old_spans(struct mydrv_queries *queries)
{
   list_for_each_entry(struct mydrv_span, span, &queries->ended_spans, ended_link) {
      if (!span->requested)
         mydrv_span_request(span, queries->encoder);
      mydrv_make_room(queries->encoder);
   }
   list_for_each_entry_safe(struct mydrv_span, span, &queries->ended_spans, ended_link) {
      if (queries->ended_span_count <= MAX_SPANS_ON_HOST * 3 / 4)
         break;
      if (span != queries->condition.on_host) {
         mydrv_span_read(span, queries->encoder, true);
         take_from_host(queries, span);
      }
   }
}

static struct mydrv_span *
create_span(struct mydrv_queries *queries, const struct pipe_query *query)
{
   struct mydrv_span *span = MALLOC_STRUCT(mydrv_span);
   mydrv_end_run(queries->encoder);
   if (queries->ended_span_count >= MAX_SPANS_ON_HOST)
      retire_old_spans(queries);
   if (!span || !mydrv_span_init(span, &queries->encoder->batch, mydrv_new_handle(queries->encoder),
                                 query->type, query->index)) {
      FREE(span);
      return NULL;
   }

   if (query->type != PIPE_QUERY_TIMESTAMP)
      mydrv_emit(&queries->encoder->batch, begin_query, .handle = span->request.handle);
   return span;
}

/* Joins the span that another query of its kind has just started, or starts one. */
static bool
start_span(struct mydrv_queries *queries, struct pipe_query *query)
{
   assert(!query->running && list_is_linked(&query->active_link));
   if (!util_dynarray_ensure_cap(&query->spans, query->spans.size + sizeof(struct mydrv_span *)))
      return false;

   list_for_each_entry(struct pipe_query, other, &queries->active, active_link) {
      if (other->running && !query->running && same_kind(other, query)) {
         query->running = other->running;
         pipe_reference(NULL, &query->running->reference);
      }
   }
   if (!query->running)
      query->running = create_span(queries, query);
   if (query->running)
      util_dynarray_append(&query->spans, struct mydrv_span *, query->running);
   return query->running;
}

static void
end_span(struct mydrv_queries *queries, struct mydrv_span *span)
{
   assert(span->request.handle && !list_is_linked(&span->ended_link));
   bool wanted = false;
   list_for_each_entry(struct pipe_query, query, &queries->active, active_link) {
      if (query->running == span) {
         query->running = NULL;
         wanted |= !query->internal;
      }
   }

   mydrv_emit(mydrv_end_run(queries->encoder), end_query, .handle = span->request.handle);
   if (wanted)
      mydrv_span_request(span, queries->encoder);
   list_addtail(&span->ended_link, &queries->ended_spans);
   queries->ended_span_count++;
   queries->encoder->dirty |= MYDRV_DIRTY(QUERIES);
}

/* Ends the running spans of the same type and index as `kind`. With NULL, all but the timers'. */
static void
end_spans_like(struct mydrv_queries *queries, const struct pipe_query *kind)
{
   list_for_each_entry(struct pipe_query, query, &queries->active, active_link) {
      if (query->running && (kind ? same_kind(query, kind) : !is_timer(query)))
         end_span(queries, query->running);
   }
}

void
mydrv_end_spans(struct mydrv_queries *queries)
{
   end_spans_like(queries, NULL);
}

void
mydrv_start_spans(struct mydrv_queries *queries)
{
   list_for_each_entry(struct pipe_query, query, &queries->active, active_link) {
      const bool rests = queries->paused || is_counted_in_guest(query) ||
                         (queries->repeating && counts_primitives(query));
      if (!query->running && !rests && !start_span(queries, query))
         mydrv_report_out_of_memory();
   }
}

void
mydrv_query_resume(struct pipe_query *query)
{
   struct mydrv_queries *queries = query->queries;
   if (list_is_linked(&query->active_link))
      return;

   end_spans_like(queries, query);
   list_addtail(&query->active_link, &queries->active);
   queries->encoder->dirty |= MYDRV_DIRTY(QUERIES);
}

void
mydrv_query_suspend(struct pipe_query *query)
{
   struct mydrv_queries *queries = query->queries;
   if (query->running)
      end_span(queries, query->running);
   if (list_is_linked(&query->active_link))
      list_del(&query->active_link);
}

static void
release_span(struct mydrv_queries *queries, struct mydrv_span *span)
{
   if (pipe_reference(&span->reference, NULL)) {
      take_from_host(queries, span);
      FREE(span);
   }
}

void
mydrv_query_reset(struct pipe_query *query)
{
   struct mydrv_queries *queries = query->queries;
   mydrv_make_room(queries->encoder);
   mydrv_query_suspend(query);
   mydrv_dynarray_foreach(&query->spans, struct mydrv_span *, span)
      release_span(queries, *span);
   util_dynarray_clear(&query->spans);
   query->value = 0;
}

static struct pipe_query *
create_query(struct pipe_context *pctx, unsigned type, unsigned index)
{
   struct mydrv_queries *queries = mydrv_encoder(pctx)->queries;
   if (type == PIPE_QUERY_OCCLUSION_COUNTER &&
       mydrv_host_has(queries->encoder->host, VIRGL_CAP_HOST_IS_GLES))
      mydrv_warn_unsupported(queries->encoder,
                             "this host cannot count samples: GL_SAMPLES_PASSED is 0 or 1,024");

   struct pipe_query *query = CALLOC_STRUCT(pipe_query);
   if (query) {
      query->queries = queries;
      query->type = type;
      query->index = index;
      util_dynarray_init(&query->spans, NULL);
   }
   return query;
}

static void
destroy_query(struct pipe_context *pctx, struct pipe_query *query)
{
   mydrv_query_reset(query);
   util_dynarray_fini(&query->spans);
   FREE(query);
}

/* Packets are counted when they are submitted. */
static uint64_t
read_driver_counter(struct mydrv_queries *queries, const struct pipe_query *query)
{
   const enum mydrv_counter counter = query->type - PIPE_QUERY_DRIVER_SPECIFIC;
   mydrv_flush(queries->encoder, MYDRV_FLUSH_QUERY);

   const uint64_t aux =
      mydrv_aux_lock(queries->encoder->aux, MYDRV_ANY_SUB_CONTEXT)->totals[counter];
   mydrv_aux_unlock(queries->encoder->aux);
   return queries->encoder->batch.totals[counter] + aux;
}

/* The guest's clock, once the host has done all that it was given. */
static uint64_t
wait_and_read_clock(struct mydrv_queries *queries)
{
   struct mydrv_encoder *encoder = queries->encoder;
   mydrv_warn_inexact(encoder, "this host has no timers, so each timer query waits for the GPU");
   mydrv_flush(encoder, MYDRV_FLUSH_QUERY);
   mydrv_device_wait(encoder->batch.device, encoder->batch.last_serial, OS_TIMEOUT_INFINITE);
   return os_time_get_nano();
}

static bool
begin_query(struct pipe_context *pctx, struct pipe_query *query)
{
   struct mydrv_queries *queries = query->queries;
   if (is_driver_counter(query)) {
      query->start = read_driver_counter(queries, query);
      return true;
   }

   if (is_timed_in_guest(query)) {
      query->start = wait_and_read_clock(queries);
      return true;
   }

   /* A timer also measures copies, so its span starts now and not at the next draw. */
   mydrv_query_reset(query);
   mydrv_query_resume(query);
   if (is_timer(query) && !start_span(queries, query)) {
      mydrv_query_suspend(query);
      return false;
   }
   return true;
}

static bool
end_query(struct pipe_context *pctx, struct pipe_query *query)
{
   struct mydrv_queries *queries = query->queries;
   if (is_driver_counter(query)) {
      query->value = read_driver_counter(queries, query) - query->start;
      return true;
   }
   if (is_timed_in_guest(query)) {
      query->value = wait_and_read_clock(queries) - query->start;
      return true;
   }
   if (query->type == PIPE_QUERY_TIMESTAMP && !begin_query(pctx, query))
      return false;

   mydrv_make_room(queries->encoder);
   mydrv_query_suspend(query);
   query->order = ++queries->ended;
   return true;
}

static bool
sum_spans(struct mydrv_queries *queries, struct pipe_query *query, bool wait, uint64_t *sum)
{
   /* OpenGL makes results of one type available in order, so older ones are waited for. */
   uint64_t no_order = 0;
   uint64_t *newest = is_driver_counter(query) ? &no_order : &queries->newest_answered[query->type];

   *sum = query->value;
   mydrv_end_run(queries->encoder);
   mydrv_dynarray_foreach(&query->spans, struct mydrv_span *, span) {
      mydrv_make_room(queries->encoder);
      if (!(*span)->requested)
         mydrv_span_request(*span, queries->encoder);
   }
   mydrv_dynarray_foreach(&query->spans, struct mydrv_span *, span) {
      if (!mydrv_span_read(*span, queries->encoder, wait || query->order < *newest))
         return false;
      *sum += (*span)->value;
   }
   *newest = MAX2(*newest, query->order);
   if (is_predicate(query))
      *sum = *sum != 0;
   return true;
}

static bool
get_query_result(struct pipe_context *pctx, struct pipe_query *query, bool wait,
                 union pipe_query_result *result)
{
   uint64_t sum;
   if (!sum_spans(query->queries, query, wait, &sum))
      return false;

   if (query->spans.size && !query->internal) {
      const struct mydrv_span *last = util_dynarray_top(&query->spans, struct mydrv_span *);
      mydrv_fetch_mirrors(query->queries->encoder->aux, last->serial, false);
   }

   if (is_predicate(query))
      result->b = sum;
   else
      result->u64 = sum;
   return true;
}

static void
get_query_result_resource(struct pipe_context *pctx, struct pipe_query *query,
                          enum pipe_query_flags flags, enum pipe_query_value_type type, int index,
                          struct pipe_resource *buffer, unsigned offset)
{
   struct mydrv_queries *queries = query->queries;
   const unsigned size = type >= PIPE_QUERY_TYPE_I64 ? sizeof(uint64_t) : sizeof(uint32_t);
   const struct mydrv_span *span = only_span(query);

   if (span) {
      struct mydrv_batch *batch = mydrv_begin(queries->encoder);
      mydrv_batch_order(batch, mydrv_buffer_prepare(batch, buffer),
                        (struct mydrv_range){offset, offset + size});
      mydrv_emit(batch, get_query_result_qbo, .handle = span->request.handle,
                 .resource = mydrv_buffer_use_for_writing(batch, buffer, offset, size),
                 .wait = !!(flags & PIPE_QUERY_WAIT), .value_type = type, .offset = offset,
                 .index = index);
      return;
   }

   uint64_t value;
   sum_spans(queries, query, true, &value);
   if (index < 0)
      value = true; /* it is available */
   if (size == sizeof(uint32_t))
      value = MIN2(value, type == PIPE_QUERY_TYPE_I32 ? INT32_MAX : UINT32_MAX);
   pipe_buffer_write(pctx, buffer, offset, size, &value);
}

static void
set_active_query_state(struct pipe_context *pctx, bool enable)
{
   struct mydrv_queries *queries = mydrv_encoder(pctx)->queries;
   queries->paused = !enable;
   queries->encoder->dirty |= MYDRV_DIRTY(QUERIES);
   if (!enable) {
      mydrv_make_room(queries->encoder);
      mydrv_end_spans(queries);
   }
}

bool
mydrv_counts_primitives(const struct mydrv_queries *queries)
{
   list_for_each_entry(struct pipe_query, query, &queries->active, active_link) {
      if (counts_primitives(query))
         return !queries->paused && !queries->repeating;
   }
   return false;
}

void
mydrv_count_primitives(struct mydrv_queries *queries, unsigned generated, unsigned captured)
{
   list_for_each_entry(struct pipe_query, query, &queries->active, active_link) {
      if ((is_counted_in_guest(query) || query->type == PIPE_QUERY_PRIMITIVES_EMITTED) &&
          !queries->paused)
         query->value += query->type == PIPE_QUERY_PRIMITIVES_GENERATED ? generated : captured;
   }
}

void
mydrv_set_repeating(struct mydrv_queries *queries, bool repeating)
{
   queries->repeating = repeating;
   queries->encoder->dirty |= MYDRV_DIRTY(QUERIES);
   mydrv_make_room(queries->encoder);
   mydrv_end_spans(queries);
}

/* The host raises an error both for a second condition and for ending none. */
struct mydrv_condition
mydrv_swap_condition(struct mydrv_queries *queries, struct mydrv_condition next)
{
   const struct mydrv_condition old = queries->condition;
   if (old.on_host)
      mydrv_emit(mydrv_begin(queries->encoder), set_render_condition, .handle = 0);
   if (next.on_host)
      mydrv_emit(mydrv_begin(queries->encoder), set_render_condition,
                 .handle = next.on_host->request.handle, .inverted = next.inverted,
                 .mode = next.mode);
   queries->condition = next;
   return old;
}

static void
render_condition(struct pipe_context *pctx, struct pipe_query *query, bool inverted,
                 enum pipe_render_cond_flag mode)
{
   struct mydrv_queries *queries = mydrv_encoder(pctx)->queries;
   const struct virgl_caps_bool_set1 has = queries->encoder->host->caps.v1.bset;
   const bool host_can_decide =
      has.conditional_render && (!inverted || has.conditional_render_inverted);
   struct mydrv_span *span = query && host_can_decide ? only_span(query) : NULL;

   if (span)
      pipe_reference(NULL, &span->reference);
   struct mydrv_span *old =
      mydrv_swap_condition(queries, (struct mydrv_condition){span, mode, inverted}).on_host;
   if (old)
      release_span(queries, old);

   uint64_t sum;
   queries->condition.skips =
      query && !span && sum_spans(queries, query, true, &sum) && !!sum == inverted;
}

bool
mydrv_condition_fails(struct mydrv_queries *queries)
{
   struct mydrv_span *span = queries->condition.on_host;
   if (!span)
      return queries->condition.skips;

   mydrv_begin(queries->encoder);
   mydrv_span_read(span, queries->encoder, true);
   return !!span->value == queries->condition.inverted;
}

void
mydrv_queries_init(struct mydrv_queries *queries, struct mydrv_encoder *encoder)
{
   queries->encoder = encoder;
   list_inithead(&queries->active);
   list_inithead(&queries->ended_spans);
   encoder->queries = queries;
   encoder->pipe.create_query = create_query;
   encoder->pipe.set_active_query_state = set_active_query_state;
   encoder->pipe.render_condition = render_condition;
   encoder->pipe.destroy_query = destroy_query;
   encoder->pipe.begin_query = begin_query;
   encoder->pipe.end_query = end_query;
   encoder->pipe.get_query_result = get_query_result;
   encoder->pipe.get_query_result_resource = get_query_result_resource;
}
