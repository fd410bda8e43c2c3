/* SPDX-License-Identifier: MIT */

/* A batch: the PM4 packets that one context is recording, and the memory they use.
 *
 * Work is recorded as operations: a draw, a dispatch, a copy. Each one
 *
 *   1. calls mydrv_amd_begin(), the only place where a full batch is flushed,
 *   2. declares the memory that it touches with mydrv_amd_use(),
 *   3. calls mydrv_amd_settle(), which writes the barrier that those uses call for,
 *   4. writes its own packets.
 *
 * A batch starts with clean caches and unknown registers. What the last has left in the pipeline
 * is noted in each memory.
 */
#pragma once

#include <string.h>

#include "amd/memory/memory.h"
#include "amd/chip/generation.h"
#include "common/debug.h"
#include "util/u_dynarray.h"

/* What one operation may write, and how many different memories it may use. */
#define MYDRV_AMD_OPERATION_WORDS 2048
#define MYDRV_AMD_OPERATION_USES  512

/* A submission may start while the last is in the pipeline. Those count as this operation. */
#define MYDRV_AMD_EARLIER_BATCHES 1

#define MYDRV_AMD_USE_SLOTS     4096
#define MYDRV_AMD_BORDER_COLORS 4096

/* What the contexts of a screen share. */
struct mydrv_amd_device {
   struct radeon_info chip;
   const struct mydrv_amd_generation *generation;
   struct mydrv_amd_winsys *ws;
   struct mydrv_amd_timeline timeline;
   struct mydrv_amd_allocator allocator;
   struct ac_addrlib *addrlib;
   struct ac_pm4_state *preamble;

   /* Samplers name their border colour by its place in this table. */
   simple_mtx_t border_lock;
   struct mydrv_amd_memory *border_colors;
   unsigned border_color_count;

   /* Counts the times that a resource which may be bound has moved to other memory. */
   uint32_t moves;
};

/* Takes over `ws`. Returns false after printing why, with nothing left to finish. */
bool mydrv_amd_device_init(struct mydrv_amd_device *device, struct mydrv_amd_winsys *ws,
                           const struct radeon_info *chip,
                           const struct mydrv_amd_generation *generation);
void mydrv_amd_device_finish(struct mydrv_amd_device *device);

enum mydrv_amd_barrier {
   MYDRV_AMD_DRAIN_SHADERS = 1 << 0,  /* draws and dispatches finish */
   MYDRV_AMD_DRAIN_TARGETS = 1 << 1,  /* likewise, and colour and depth leave their own caches */
   MYDRV_AMD_REFRESH_CACHES = 1 << 2, /* then shaders and the prefetcher forget what they read */
   MYDRV_AMD_BARRIER_KINDS = 1 << 3,
};

/* Those that read through the shaders' caches come first. */
enum mydrv_amd_access {
   MYDRV_AMD_READ,      /* by a draw or a dispatch: records, indices, anything in a descriptor */
   MYDRV_AMD_STORE,     /* by shaders; the application orders these among themselves */
   MYDRV_AMD_OWN_STORE, /* by one of the driver's shaders, after any earlier one */
   MYDRV_AMD_CAPTURE,   /* by transform feedback */
   MYDRV_AMD_RENDER,    /* as a colour or depth target, which the hardware keeps in order */
   MYDRV_AMD_COPY_FROM, /* by the command processor, which finishes before it goes on */
   MYDRV_AMD_COPY_TO,   /* likewise */
   MYDRV_AMD_UNORDERED, /* written in a way that needs no barrier: rings, query results */
   MYDRV_AMD_MIXED,     /* never declared: one draw has rendered to it, and written it otherwise */
};

struct mydrv_amd_use {
   struct mydrv_amd_memory *memory; /* a reference, or NULL in a free slot */
   uint32_t read_by, written_by;    /* the latest operations, or 0 */
   enum mydrv_amd_access write;     /* MYDRV_AMD_READ until there is one */
   enum pipe_format rendered_as;
};

enum mydrv_amd_bank { MYDRV_AMD_CONTEXT_BANK, MYDRV_AMD_SHADER_BANK, MYDRV_AMD_CONFIG_BANK };

#define MYDRV_AMD_BANK_REGISTERS 1024

struct mydrv_amd_batch {
   uint32_t *next, *limit; /* an operation may start anywhere up to `limit` */
   uint32_t *operation_start;
   uint32_t operation;
   enum mydrv_amd_barrier wanted;
   uint32_t settled[MYDRV_AMD_BARRIER_KINDS]; /* the last operation before each kind */
   bool draws_run, dispatches_run;            /* since the last drain */
   uint32_t barriers;                         /* counts them, and copies and new batches too */
   bool context_rolled; /* set whenever the GPU starts a new register context */

   struct mydrv_amd_device *device;
   uint32_t generation;
   struct mydrv_amd_memory *packets;
   struct mydrv_amd_memory *mailbox; /* where the GPU tells itself that a barrier is over */
   struct mydrv_amd_memory *arena;   /* for mydrv_amd_upload() */
   uint32_t arena_used;
   struct util_dynarray waits; /* sync objects of its own, which the GPU waits for first */
   uint64_t used_bytes, staged_bytes, last_submission;
   struct pipe_fence_handle *deferred_fence; /* of this batch, or NULL */
   uint64_t drained_submission;              /* a barrier has drained this one, and all before it */
   uint64_t counts[MYDRV_COUNTER_COUNT], totals[MYDRV_COUNTER_COUNT];

   /* The owner ends what spans batches, and calls mydrv_amd_batch_submit(). */
   void (*flush)(struct mydrv_amd_batch *batch, enum mydrv_flush_reason reason);

   unsigned use_count;
   uint16_t used_slots[MYDRV_AMD_USE_SLOTS];
   struct mydrv_amd_use uses[MYDRV_AMD_USE_SLOTS]; /* a hash table, by the memory's id */

   /* What each register holds, or UINT64_MAX. */
   uint64_t shadow[3][MYDRV_AMD_BANK_REGISTERS];
};

bool mydrv_amd_batch_init(struct mydrv_amd_batch *batch, struct mydrv_amd_device *device,
                          void (*flush)(struct mydrv_amd_batch *, enum mydrv_flush_reason));
void mydrv_amd_batch_finish(struct mydrv_amd_batch *batch);
void mydrv_amd_batch_submit(struct mydrv_amd_batch *batch, enum mydrv_flush_reason reason);

static inline bool
mydrv_amd_batch_is_empty(const struct mydrv_amd_batch *batch)
{
   return batch->operation == MYDRV_AMD_EARLIER_BATCHES;
}

static inline void
mydrv_amd_begin(struct mydrv_amd_batch *batch)
{
   assert(batch->next - batch->operation_start <= MYDRV_AMD_OPERATION_WORDS);
   if (unlikely(batch->next > batch->limit))
      batch->flush(batch, MYDRV_FLUSH_FULL);
   batch->operation++;
   batch->operation_start = batch->next;
}

/* Memory (uses.c) */

void mydrv_amd_use(struct mydrv_amd_batch *batch, struct mydrv_amd_memory *memory,
                   enum mydrv_amd_access access);

void mydrv_amd_use_target(struct mydrv_amd_batch *batch, struct mydrv_amd_memory *memory,
                          enum pipe_format format);

/* Mapped memory for one copy to or from the GPU. May be NULL. */
struct mydrv_amd_memory *mydrv_amd_stage(struct mydrv_amd_batch *batch, uint64_t size, bool read);

/* Room for data that this batch alone reads, within reach of a 32-bit pointer. May be NULL. */
void *mydrv_amd_upload(struct mydrv_amd_batch *batch, uint64_t size, uint64_t *address);

/* Whether the CPU would have to wait before it reads `memory`, or writes it; and that wait. */
bool mydrv_amd_is_busy(struct mydrv_amd_batch *batch, struct mydrv_amd_memory *memory, bool write);
void mydrv_amd_wait(struct mydrv_amd_batch *batch, struct mydrv_amd_memory *memory, bool write);
bool mydrv_amd_batch_writes(struct mydrv_amd_batch *batch, const struct mydrv_amd_memory *memory);

/* Notes in each memory that the batch has become that submission. */
void mydrv_amd_record_uses(struct mydrv_amd_batch *batch, uint64_t submission);

/* Barriers, events and copies (barrier.c) */

void mydrv_amd_write_barrier(struct mydrv_amd_batch *batch);

static inline void
mydrv_amd_want_barrier(struct mydrv_amd_batch *batch, enum mydrv_amd_barrier barrier)
{
   batch->wanted |= barrier;
}

static inline void
mydrv_amd_settle(struct mydrv_amd_batch *batch)
{
   if (unlikely(batch->wanted))
      mydrv_amd_write_barrier(batch);
}

void mydrv_amd_invalidate_caches(struct mydrv_amd_batch *batch, bool all);
void mydrv_amd_write_timestamp(struct mydrv_amd_batch *batch, uint64_t address);

/* A whole operation. The ranges must not overlap. */
void mydrv_amd_copy_memory(struct mydrv_amd_batch *batch, struct mydrv_amd_memory *to,
                           uint64_t to_offset, struct mydrv_amd_memory *from, uint64_t from_offset,
                           uint64_t size);

/* Packets and registers */

#define MYDRV_AMD_WORDS(...)                                                                       \
   (const uint32_t[]){__VA_ARGS__}, sizeof((const uint32_t[]){__VA_ARGS__}) / sizeof(uint32_t)
#define MYDRV_AMD_ADDRESS(address) (uint32_t)(address), (uint32_t)((address) >> 32)

/* `flags` are the header's low bits: PKT3_PREDICATE() and PKT3_SHADER_TYPE_S(). */
static ALWAYS_INLINE void
mydrv_amd_write_packet(struct mydrv_amd_batch *batch, unsigned opcode, uint32_t flags,
                       const uint32_t *body, unsigned words)
{
   assert(words > 0);
   uint32_t *packet = batch->next;
   packet[0] = PKT3(opcode, words - 1, 0) | flags;
#pragma GCC unroll 9
   for (unsigned i = 0; i < words; i++)
      packet[1 + i] = body[i];
   batch->next = packet + 1 + words;
   batch->counts[MYDRV_COUNT_PACKETS]++;
}

#define mydrv_amd_packet(batch, name, ...)                                                         \
   mydrv_amd_write_packet(batch, PKT3_##name, 0, MYDRV_AMD_WORDS(__VA_ARGS__))
#define mydrv_amd_flagged_packet(batch, name, flags, ...)                                          \
   mydrv_amd_write_packet(batch, PKT3_##name, flags, MYDRV_AMD_WORDS(__VA_ARGS__))
#define mydrv_amd_event(batch, name, index, ...)                                                   \
   mydrv_amd_packet(batch, EVENT_WRITE, EVENT_TYPE(V_028A90_##name) | EVENT_INDEX(index),          \
                    ##__VA_ARGS__)

static ALWAYS_INLINE enum mydrv_amd_bank
mydrv_amd_bank_of(uint32_t offset)
{
   assert(offset >= SI_SH_REG_OFFSET && offset % sizeof(uint32_t) == 0);
   if (offset >= CIK_UCONFIG_REG_OFFSET)
      return MYDRV_AMD_CONFIG_BANK;
   return offset >= SI_CONTEXT_REG_OFFSET ? MYDRV_AMD_CONTEXT_BANK : MYDRV_AMD_SHADER_BANK;
}

/* How packets name a register. Each bank starts at a multiple of its size. */
static ALWAYS_INLINE uint32_t
mydrv_amd_place_in_bank(uint32_t offset)
{
   return offset / sizeof(uint32_t) % MYDRV_AMD_BANK_REGISTERS;
}

static ALWAYS_INLINE uint64_t *
mydrv_amd_shadow_of(struct mydrv_amd_batch *batch, uint32_t offset)
{
   return &batch->shadow[mydrv_amd_bank_of(offset)][mydrv_amd_place_in_bank(offset)];
}

/* For a register that the GPU itself has written, or that must be written again. */
static ALWAYS_INLINE void
mydrv_amd_forget(struct mydrv_amd_batch *batch, uint32_t offset)
{
   *mydrv_amd_shadow_of(batch, offset) = UINT64_MAX;
}

/* Writes all of a row of registers, unless all hold their values already. */
static ALWAYS_INLINE void
mydrv_amd_set_row(struct mydrv_amd_batch *batch, uint32_t offset, const uint32_t *values,
                  unsigned count)
{
   assert(mydrv_amd_place_in_bank(offset) + count <= MYDRV_AMD_BANK_REGISTERS);
   static const uint8_t opcodes[] = {PKT3_SET_CONTEXT_REG, PKT3_SET_SH_REG, PKT3_SET_UCONFIG_REG};
   const enum mydrv_amd_bank bank = mydrv_amd_bank_of(offset);
   uint64_t *shadow = mydrv_amd_shadow_of(batch, offset);

   bool same = true;
#pragma GCC unroll 4
   for (unsigned i = 0; i < count; i++)
      same &= shadow[i] == values[i];
   if (same)
      return;

   uint32_t *packet = batch->next;
   packet[0] = PKT3(opcodes[bank], count, 0);
   packet[1] = mydrv_amd_place_in_bank(offset);
#pragma GCC unroll 4
   for (unsigned i = 0; i < count; i++)
      shadow[i] = packet[2 + i] = values[i];
   batch->next = packet + 2 + count;
   batch->counts[MYDRV_COUNT_PACKETS]++;
   if (bank == MYDRV_AMD_CONTEXT_BANK)
      batch->context_rolled = true;
}

#define mydrv_amd_set(batch, offset, ...)                                                          \
   mydrv_amd_set_row(batch, offset, MYDRV_AMD_WORDS(__VA_ARGS__))

/* The firmware keeps its own copy of a few registers, which it finds by `index`. */
static ALWAYS_INLINE void
mydrv_amd_set_indexed(struct mydrv_amd_batch *batch, uint32_t offset, unsigned index,
                      uint32_t value)
{
   const bool in_context = mydrv_amd_bank_of(offset) == MYDRV_AMD_CONTEXT_BANK;
   assert(in_context || mydrv_amd_bank_of(offset) == MYDRV_AMD_CONFIG_BANK);
   uint64_t *shadow = mydrv_amd_shadow_of(batch, offset);
   if (*shadow != value) {
      *shadow = value;
      const unsigned config = index ? PKT3_SET_UCONFIG_REG_INDEX : PKT3_SET_UCONFIG_REG;
      mydrv_amd_write_packet(batch, in_context ? PKT3_SET_CONTEXT_REG : config, 0,
                             MYDRV_AMD_WORDS(mydrv_amd_place_in_bank(offset) | index << 28, value));
      batch->context_rolled |= in_context;
   }
}

void mydrv_amd_set_all(struct mydrv_amd_batch *batch, const struct mydrv_amd_registers *registers);
