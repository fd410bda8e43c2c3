/* SPDX-License-Identifier: MIT */

/* A wave: what a stage sets up, runs, and reads the results of. */
#pragma once

#include <stdalign.h>

#include "base/lanes.h"
#include "memory/memory.h"
#include "isa/decode.h"

enum { MAX_VGPRS = 256, MAX_ATTRIBUTES = 32, STREAMS = 4, MAX_EMITS = 1024 };

enum {
   TARGET_COLOR = 0,
   TARGET_DEPTH = 8,
   TARGET_NULL = 9,
   TARGET_POSITION = 12,
   TARGET_PARAMETER = 32,
   TARGET_COUNT = 64,
};

struct exports {
   alignas(64) uint32_t data[TARGET_COUNT][4][LANES];
   uint64_t written, compressed; /* by target */
   uint64_t valid;               /* the pixels that were not discarded */
   bool done, has_valid;
};

/* What a geometry shader has said by its messages. */
struct emissions {
   uint16_t counts[STREAMS][LANES];
   uint64_t cuts[STREAMS][MAX_EMITS + 1]; /* the lanes that start a strip at that vertex */
   bool done;
};

/* A primitive's value of an attribute is origin + i * along_i + j * along_j. */
struct attribute {
   float along_i[4], along_j[4], origin[4];
};

/* The bytes of what the hardware leaves undefined, so that relying on it shows. */
enum { GARBAGE = 0xdb };

/* What M0 must hold for interpolation: where the attributes are. */
enum { PRIMITIVE_MASK = 0x80 };

/* Results that are still on their way. Each counter's operations finish in order. */
enum counter { COUNTER_MEMORY, COUNTER_LOCAL, COUNTER_EXPORT, COUNTER_COUNT };

struct waits {
   uint32_t issued[COUNTER_COUNT], finished[COUNTER_COUNT];
   struct {
      uint32_t ticket;
      uint64_t lanes;
   } vgprs[MAX_VGPRS][COUNTER_COUNT];
   uint64_t loading_sgprs[2], unset_sgprs[2];
};

struct wave {
   alignas(64) uint32_t v[MAX_VGPRS][LANES];
   uint32_t s[FIRST_CONSTANT];
   bool scc;
   uint64_t pc;
   uint32_t mode;
   unsigned lanes;                         /* 64, or 32 in some of GFX10's dispatches */
   unsigned vgprs, sgprs;                  /* allocated */
   unsigned next_sgpr;                     /* while the stage loads them */
   uint16_t unset_sources[FIRST_CONSTANT]; /* the register behind each unset SGPR, in dwords */
   struct waits waits;

   const char *stage;
   enum unit unit;
   bool traces;
   uint8_t *local; /* LDS */
   unsigned local_size;
   struct exports *exports;
   struct emissions *emissions;
   const struct attribute *attributes;
   unsigned attribute_count;
};

/* A stage's registers. */
struct program {
   const char *stage;
   enum unit unit;
   unsigned address_low, address_high, rsrc1;
   bool has_half_waves;
};

void wave_begin(struct wave *wave, const struct program *program, uint64_t exec);
void wave_add_sgpr(struct wave *wave, uint32_t value);
void wave_add_user_data(struct wave *wave, unsigned first_register, unsigned count);

/* The wave's offset in the scratch buffer, whose size `ring_register` gives. */
void wave_add_scratch(struct wave *wave, unsigned ring_register, unsigned slot);

/* All waves share one LDS, since one workgroup runs at a time. `size` is an LDS_SIZE field. */
void wave_give_local(struct wave *wave, unsigned size);

/* Returns false at a barrier, and true at the end. */
bool wave_run(struct wave *wave);

/* For a workgroup of one wave, which passes every barrier. */
void wave_finish(struct wave *wave);
