/* SPDX-License-Identifier: MIT */
#include "memory/memory.h"

#include <stdlib.h>

struct port ports[UNIT_COUNT][CACHE_COUNT + 1];

static const struct mapping *sorted;
static unsigned sorted_count;

static int
by_address(const void *left, const void *right)
{
   const struct mapping *a = left, *b = right;
   return (a->address > b->address) - (a->address < b->address);
}

void
memory_use(struct mapping *mappings, unsigned count)
{
   if (count)
      qsort(mappings, count, sizeof(*mappings), by_address);
   sorted = mappings;
   sorted_count = count;
}

const struct mapping *
memory_find(uint64_t address, uint64_t size)
{
   unsigned low = 0, high = sorted_count;
   while (low < high) {
      const unsigned middle = (low + high) / 2;
      if (address < sorted[middle].address)
         high = middle;
      else if (address + size > sorted[middle].address + sorted[middle].size)
         low = middle + 1;
      else
         return &sorted[middle];
   }
   stop(RULE_OUTSIDE, "%" PRIu64 " bytes at %#" PRIx64 " are in no buffer of this submission", size,
        address);
}

void *
memory_unordered(uint64_t address, uint64_t size)
{
   address &= ADDRESS_MASK;
   const struct mapping *mapping = memory_find(address, size);
   return mapping->data + (address - mapping->address);
}

static bool
has_cpu_writes(const struct mapping *mapping)
{
   return mapping->summary->newest_cpu_write >= place.submission;
}

static void
check_cpu_writes(const struct mapping *mapping, uint64_t offset, uint64_t size, enum unit reader)
{
   for (uint64_t at = offset; has_cpu_writes(mapping) && at < offset + size; at++) {
      if (mapping->cpu_writes[at] >= place.submission)
         hazard_stop_overwritten(mapping->address + at, reader);
   }
}

const void *
memory_fetch(uint64_t address, uint64_t size)
{
   address &= ADDRESS_MASK;
   const struct mapping *mapping = memory_find(address, size);
   check_cpu_writes(mapping, address - mapping->address, size, UNIT_COMMAND);
   return mapping->data + (address - mapping->address);
}

void
port_open(enum unit unit, unsigned way, uint64_t address, uint64_t size)
{
   struct port *port = &ports[unit][way];
   *port = (struct port){*memory_find(address, size), hazards.now};
   struct stamps *newest = port->mapping.summary->newest;
   const bool writes = way == PORT_FOR_WRITES;
   if (writes && !port->mapping.writable)
      stop(RULE_OUTSIDE, "a write to %#" PRIx64 ", which is mapped read-only", address);

   const uint32_t *limits = writes ? hazards.write_limits[unit] : hazards.read_limits[unit][way];
   for (unsigned other = 0; other < UNIT_COUNT; other++) {
      port->may_conflict |=
         newest[other].written >= limits[other] || (writes && newest[other].read >= limits[other]);
   }
   port->may_conflict |= !writes && has_cpu_writes(&port->mapping);
   if (writes)
      newest[unit].written = hazards.now + unit;
   else if (may_be_overtaken(unit))
      newest[unit].read = hazards.now + unit;
}

void
port_check(enum unit unit, unsigned way, uint64_t offset, uint64_t size)
{
   const struct mapping *mapping = &ports[unit][way].mapping;
   if (way != PORT_FOR_WRITES)
      check_cpu_writes(mapping, offset, size, unit);
   for (uint64_t i = offset / 4; i * 4 < offset + size; i++) {
      const struct stamps stamps = mapping->stamps[i];
      if (way != PORT_FOR_WRITES) {
         if (hazard_between(stamps.written, hazards.read_limits[unit][way]))
            hazard_stop_read(mapping->address + i * 4, stamps.written, unit, way);
      } else if (hazard_between(stamps.written, hazards.write_limits[unit]) ||
                 hazard_between(stamps.read, hazards.write_limits[unit])) {
         hazard_stop_write(mapping->address + i * 4, stamps, unit);
      }
   }
}
