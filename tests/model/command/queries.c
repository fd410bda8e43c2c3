/* SPDX-License-Identifier: MIT */

/* Events that write the counters to memory, and predication on what they wrote. */
#include <string.h>

#include "base/chip.h"
#include "base/counters.h"
#include "command/packets.h"

/* Marks a counter as written. Readers poll for it, so no wait is needed. */
#define WRITTEN BITFIELD64_BIT(63)

static struct predication {
   bool is_on, is_visible, draws_if_visible;
} predication;

static uint64_t *
counters_at(uint64_t address, unsigned count)
{
   return memory_unordered(address, 8 * count);
}

void
query_sample(unsigned event, uint64_t address)
{
   if (event == V_028A90_ZPASS_DONE) {
      /* Each render back end has 16 bytes, and the first does all the work. */
      for (unsigned i = 0; i < chip()->dev.num_rb_pipes; i++)
         *counters_at(address + 16 * i, 1) = WRITTEN | (i ? 0 : counters.samples_passed);
   } else if (event == V_028A90_SAMPLE_PIPELINESTAT) {
      memcpy(counters_at(address, STAT_COUNT), counters.statistics, sizeof(counters.statistics));
   } else if (event == V_028A90_SAMPLE_STREAMOUTSTATS ||
              (event >= V_028A90_SAMPLE_STREAMOUTSTATS1 &&
               event <= V_028A90_SAMPLE_STREAMOUTSTATS3)) {
      const unsigned stream = event == V_028A90_SAMPLE_STREAMOUTSTATS ? 0 : event;
      counters_at(address, 2)[0] = WRITTEN | counters.streams[stream].needed;
      counters_at(address, 2)[1] = WRITTEN | counters.streams[stream].written;
   } else {
      stop_at_choice("EVENT_TYPE", event);
   }
}

static uint64_t
difference(uint64_t begin, uint64_t end)
{
   if (!(begin & end & WRITTEN))
      stop(RULE_HANG, "the predicate waits for a query that has not ended");
   return end - begin;
}

static bool
is_visible(unsigned operation, uint64_t address)
{
   if (operation == PREDICATION_OP_ZPASS) {
      const uint64_t *pairs = memory_fetch(aligned(address, 16), 16 * chip()->dev.num_rb_pipes);
      uint64_t samples = 0;
      for (unsigned i = 0; i < chip()->dev.num_rb_pipes; i++)
         samples += difference(pairs[2 * i], pairs[2 * i + 1]);
      return samples;
   }
   if (operation == PREDICATION_OP_PRIMCOUNT) {
      const uint64_t *pairs = memory_fetch(aligned(address, 16), 32);
      return difference(pairs[0], pairs[2]) == difference(pairs[1], pairs[3]);
   }
   if (operation != PREDICATION_OP_BOOL64)
      stop_at_choice("PRED_OP", operation);
   return *(const uint64_t *)memory_read(aligned(address, 8), 8, UNIT_COMMAND, CACHE_PREFETCH);
}

void
packet_set_predication(const struct packet *packet)
{
   const uint32_t control = packet_word(packet, 0, 0x80071100);
   const unsigned operation = CHOICE("PRED_OP", bits(control, 16, 3));
   const bool continues = CHOICE("CONTINUE", control >> 31);
   CHOICE("HINT", bits(control, 12, 1));

   predication.draws_if_visible = CHOICE("PRED_BOOL", bits(control, 8, 1));
   predication.is_on = operation != PREDICATION_OP_CLEAR;
   if (!predication.is_on)
      return;

   /* Any sample makes a query visible, and any overflow makes stream-out's not. */
   const bool visible = is_visible(operation, packet_address(packet, 1));
   if (!continues)
      predication.is_visible = visible;
   else if (operation == PREDICATION_OP_PRIMCOUNT)
      predication.is_visible &= visible;
   else
      predication.is_visible |= visible;
}

void
predication_begin_submission(void)
{
   predication = (struct predication){0};
}

bool
predication_skips(void)
{
   return predication.is_on && predication.is_visible != predication.draws_if_visible;
}
