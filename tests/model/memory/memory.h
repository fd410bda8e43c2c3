/* SPDX-License-Identifier: MIT */

/* The GPU's view of memory: the buffers of the running submission, and nothing else. */
#pragma once

#include "base/costs.h"
#include "base/stop.h"
#include "memory/hazards.h"

#define ADDRESS_MASK BITFIELD64_MASK(48)

/* By unit, a buffer's newest stamps. They spare most accesses a look at those of their dwords. */
struct summary {
   struct stamps newest[UNIT_COUNT];
   uint32_t newest_cpu_write;
};

struct mapping {
   uint64_t address, size;
   uint8_t *data;
   struct stamps *stamps; /* one for each dword */
   struct summary *summary;
   bool writable;
   /* For each byte, the newest submission that was pending when the CPU changed it. */
   const uint32_t *cpu_writes;
};

/* Sorts the mappings, and uses them until the next call. */
void memory_use(struct mapping *mappings, unsigned count);
const struct mapping *memory_find(uint64_t address, uint64_t size);

/* For what the hardware itself keeps in order, such as scratch, and for what is polled. */
void *memory_unordered(uint64_t address, uint64_t size);

/* For what the command processor reads past every cache: packets and predicates. */
const void *memory_fetch(uint64_t address, uint64_t size);

/* The mapping that a unit last used in this packet, through one cache or for writing. */
struct port {
   struct mapping mapping;
   uint32_t time;
   bool may_conflict;
};

enum { PORT_FOR_WRITES = CACHE_COUNT };
extern struct port ports[UNIT_COUNT][CACHE_COUNT + 1];

void port_open(enum unit unit, unsigned way, uint64_t address, uint64_t size);
void port_check(enum unit unit, unsigned way, uint64_t offset, uint64_t size);

/* The other units finish a read before any later write can reach memory. */
static inline bool
may_be_overtaken(enum unit unit)
{
   return unit > UNIT_COMMAND && unit < UNIT_COLOR;
}

static ALWAYS_INLINE void *
port_access(enum unit unit, unsigned way, uint64_t address, uint64_t size)
{
   const struct port *port = &ports[unit][way];
   const uint32_t now = hazards.now;
   address &= ADDRESS_MASK;
   if (unlikely(port->time != now || address < port->mapping.address ||
                address + size > port->mapping.address + port->mapping.size))
      port_open(unit, way, address, size);

   const uint64_t offset = address - port->mapping.address;
   if (port->may_conflict)
      port_check(unit, way, offset, size);

   if (unit != UNIT_COMMAND && way != CACHE_SCALAR && way != CACHE_INSTRUCTION)
      *(unit == UNIT_DMA || unit == UNIT_COMPUTE ? &costs.copied_bytes : &costs.drawn_bytes) +=
         size;

   struct stamps *stamps = port->mapping.stamps + offset / 4;
   const struct stamps *last = port->mapping.stamps + (offset + size - 1) / 4;
   for (; way == PORT_FOR_WRITES && stamps <= last; stamps++)
      stamps->written = now + unit;
   for (; may_be_overtaken(unit) && stamps <= last; stamps++)
      stamps->read = now + unit;
   return port->mapping.data + offset;
}

static ALWAYS_INLINE const void *
memory_read(uint64_t address, uint64_t size, enum unit unit, enum cache cache)
{
   return port_access(unit, cache, address, size);
}

static ALWAYS_INLINE void *
memory_write(uint64_t address, uint64_t size, enum unit unit)
{
   return port_access(unit, PORT_FOR_WRITES, address, size);
}
