/* SPDX-License-Identifier: MIT */

/* Writes a query's result to a buffer. A compute shader adds up the spans, once the GPU has
 * finished them. So the result is always available, and the CPU never waits.
 */
#include "amd/copy/copy.h"

#include "amd/query/query.h"
#include "nir_builder.h"

struct uniforms {
   uint64_t sum, largest;
   uint32_t added, subtracted, span_count;
   uint32_t is_timer;
};

static nir_def *
load(nir_builder *b, unsigned bits, nir_def *buffer, nir_def *offset)
{
   nir_def *words = nir_load_ubo(b, bits / 32, 32, buffer, offset, .align_mul = 4, .range = ~0u);
   return bits == 64 ? nir_pack_64_2x32(b, words) : words;
}

#define UNIFORM(member)                                                                            \
   load(b, 8 * sizeof((struct uniforms){0}.member), nir_imm_int(b, 0),                             \
        nir_imm_int(b, offsetof(struct uniforms, member)))

static nir_variable *
create_variable(nir_builder *b, nir_def *value)
{
   nir_variable *variable =
      nir_local_variable_create(b->impl, glsl_uintN_t_type(value->bit_size), NULL);
   nir_store_var(b, variable, value, 1);
   return variable;
}

/* The spans are the uniform buffers after the first. Each gets 32 steps, one for each word. */
static nir_def *
add_up(nir_builder *b)
{
   nir_variable *sum = create_variable(b, UNIFORM(sum));
   nir_variable *counter = create_variable(b, nir_imm_int(b, 0));

   nir_push_loop(b);
   nir_def *count = nir_load_var(b, counter);
   nir_def *span = nir_ushr_imm(b, count, 5), *word = nir_iand_imm(b, count, 31);
   nir_break_if(b, nir_uge(b, span, UNIFORM(span_count)));

   nir_def *value = load(b, 64, nir_iadd_imm(b, span, 1), nir_imul_imm(b, word, sizeof(uint64_t)));
   nir_def *before = nir_load_var(b, sum), *bit = nir_ishl(b, nir_imm_int(b, 1), word);
   nir_def *after = nir_bcsel(b, nir_i2b(b, nir_iand(b, UNIFORM(added), bit)),
                              nir_iadd(b, before, value), before);
   after = nir_bcsel(b, nir_i2b(b, nir_iand(b, UNIFORM(subtracted), bit)),
                     nir_isub(b, before, value), after);
   nir_store_var(b, sum, after, 1);
   nir_store_var(b, counter, nir_iadd_imm(b, count, 1), 1);
   nir_pop_loop(b, NULL);
   return nir_load_var(b, sum);
}

static struct mydrv_amd_shader *
create_shader(struct pipe_context *context)
{
   const struct mydrv_amd_gpu *gpu = mydrv_amd_gpu(context->screen);
   nir_builder builder =
      nir_builder_init_simple_shader(MESA_SHADER_COMPUTE, &gpu->compiler.for_mesa, "query result");
   nir_builder *b = &builder;
   shader_info *info = &b->shader->info;
   info->workgroup_size[0] = info->workgroup_size[1] = info->workgroup_size[2] = 1;
   info->num_ubos = 1 + MYDRV_AMD_MAX_SPANS;
   info->num_ssbos = 1;

   const uint64_t kilohertz = gpu->device.chip.clock_crystal_freq;
   nir_def *sum = add_up(b), *zero = nir_imm_int(b, 0);
   nir_def *nanoseconds = nir_iadd(
      b, nir_imul_imm(b, nir_udiv_imm(b, sum, kilohertz), 1000000),
      nir_udiv_imm(b, nir_imul_imm(b, nir_umod_imm(b, sum, kilohertz), 1000000), kilohertz));
   nir_def *result =
      nir_umin(b, nir_bcsel(b, nir_i2b(b, UNIFORM(is_timer)), nanoseconds, sum), UNIFORM(largest));

   /* For a result of 32 bits, the second word is outside the buffer, and is dropped. */
   nir_store_ssbo(b, nir_unpack_64_2x32_split_x(b, result), zero, zero);
   nir_store_ssbo(b, nir_unpack_64_2x32_split_y(b, result), zero, nir_imm_int(b, sizeof(uint32_t)));
   return context->create_compute_state(
      context, &(struct pipe_compute_state){.ir_type = PIPE_SHADER_IR_NIR, .prog = b->shader});
}

static void
get_query_result_resource(struct pipe_context *context, struct pipe_query *base,
                          enum pipe_query_flags flags, enum pipe_query_value_type type, int index,
                          struct pipe_resource *resource, unsigned offset)
{
   static const uint64_t largest[] = {
      [PIPE_QUERY_TYPE_I32] = INT32_MAX,
      [PIPE_QUERY_TYPE_U32] = UINT32_MAX,
      [PIPE_QUERY_TYPE_I64] = INT64_MAX,
      [PIPE_QUERY_TYPE_U64] = UINT64_MAX,
   };
   const struct mydrv_amd_query *query = (const struct mydrv_amd_query *)base;
   struct mydrv_amd_resource *buffer = mydrv_amd_resource(resource);
   struct mydrv_amd_copier *copier = mydrv_amd_copier(context);
   struct mydrv_amd_batch *batch = &copier->state.batch;
   const unsigned size = largest[type] > UINT32_MAX ? sizeof(uint64_t) : sizeof(uint32_t);
   if (!copier->query_shader)
      copier->query_shader = create_shader(context);

   mydrv_amd_begin(batch);
   const bool asks_availability = index < 0;
   const struct uniforms uniforms = {
      .sum = asks_availability ? 1 : query->sum,
      .largest = mydrv_amd_is_predicate(query) ? 1 : largest[type],
      .added = query->added,
      .subtracted = query->subtracted,
      .span_count = asks_availability ? 0 : query->span_count,
      .is_timer = mydrv_amd_is_timer(query) && !asks_availability,
   };

   uint32_t table[MYDRV_AMD_MAX_SPANS + 1][4] = {0};
   for (unsigned i = 0; i < uniforms.span_count; i++) {
      /* Counters are written as the work before them leaves the pipeline. */
      if (mydrv_amd_is_busy(batch, query->spans[i], false))
         mydrv_amd_want_barrier(batch, MYDRV_AMD_DRAIN_TARGETS | MYDRV_AMD_REFRESH_CACHES);
      mydrv_amd_use(batch, query->spans[i], MYDRV_AMD_READ);
      mydrv_amd_describe_bytes(batch->device->generation, table[i], query->spans[i]->address,
                               MYDRV_AMD_SPAN_WORDS * sizeof(uint64_t));
   }
   mydrv_amd_use(batch, buffer->memory, MYDRV_AMD_OWN_STORE);
   mydrv_amd_mark_written(buffer, offset, size);
   mydrv_amd_describe_bytes(batch->device->generation, table[MYDRV_AMD_MAX_SPANS],
                            buffer->memory->address + offset, size);

   mydrv_amd_dispatch_own(&copier->state, &(struct mydrv_amd_own_dispatch){
                                             .shader = copier->query_shader,
                                             .table = table[0],
                                             .uniforms = &uniforms,
                                             .uniform_bytes = sizeof(uniforms),
                                             .block = {1, 1, 1},
                                             .grid = {1, 1, 1},
                                          });
}

void
mydrv_amd_init_query_buffers(struct pipe_context *context)
{
   context->get_query_result_resource = get_query_result_resource;
}
