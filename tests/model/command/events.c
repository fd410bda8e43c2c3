/* SPDX-License-Identifier: MIT */

/* The packets that wait, flush and invalidate, and what each tells the rules of hazards.c. */
#include <string.h>

#include "base/compare.h"
#include "base/counters.h"
#include "command/packets.h"
#include "geometry/streamout.h"
#include "util/bitscan.h"
#include "util/u_dynarray.h"

#define EVENT(name) V_028A90_##name

/* An event at the end of the pipeline holds nothing up. It counts once its value is waited for. */
struct release {
   uint64_t address;
   uint32_t time;
   unsigned units;
   unsigned caches;
};

static struct util_dynarray releases;

void
events_begin_submission(void)
{
   util_dynarray_clear(&releases);
}

static unsigned
read_event(uint32_t word)
{
   const unsigned event = bits(word, 0, 6), index = bits(word, 8, 4);
   VOUCH_ONCE((uintptr_t)place.packet * 1024 + event * 16 + index, "packet %s of %s with index %u",
              place.packet,
              reg_value_name(mmVGT_EVENT_INITIATOR, VGT_EVENT_INITIATOR__EVENT_TYPE, event), index);
   if (trace_file()) {
      fprintf(trace_file(), "   %s\n",
              reg_value_name(mmVGT_EVENT_INITIATOR, VGT_EVENT_INITIATOR__EVENT_TYPE, event));
   }
   return event;
}

void
packet_event_write(const struct packet *packet)
{
   const unsigned event = read_event(packet_word(packet, 0, 0xf3f));
   if (packet->count == 3) {
      query_sample(event, aligned(packet_address(packet, 1), 8));
      return;
   }

   packet_expect_length(packet, 1);
   costs.idle_waits += event == EVENT(VS_PARTIAL_FLUSH) || event == EVENT(PS_PARTIAL_FLUSH) ||
                       event == EVENT(CS_PARTIAL_FLUSH);
   switch (event) {
   case EVENT(VS_PARTIAL_FLUSH):
      hazards_complete(UNITS_VERTEX, hazards.now);
      break;
   case EVENT(PS_PARTIAL_FLUSH):
      hazards_complete(UNITS_VERTEX | BITFIELD_BIT(UNIT_PIXEL), hazards.now);
      break;
   case EVENT(CS_PARTIAL_FLUSH):
      hazards_complete(BITFIELD_BIT(UNIT_COMPUTE), hazards.now);
      break;
   case EVENT(PIPELINESTAT_START):
   case EVENT(PIPELINESTAT_STOP):
      counters.statistics_run = event == EVENT(PIPELINESTAT_START);
      break;
   case EVENT(SO_VGTSTREAMOUT_FLUSH):
      streamout_flush();
      reg_write(mmCP_STRMOUT_CNTL, S_0300FC_OFFSET_UPDATE_DONE(1));
      break;

   /* These act on metadata, binning and queues, which the model lacks. */
   case EVENT(FLUSH_AND_INV_CB_META):
   case EVENT(FLUSH_AND_INV_DB_META):
   case EVENT(BREAK_BATCH):
   case EVENT(FLUSH_DFSM):
   case EVENT(SQ_NON_EVENT):
   case EVENT(VGT_FLUSH):
   case EVENT(VGT_STREAMOUT_SYNC):
      break;
   default:
      stop_at_choice("EVENT_TYPE", event);
   }
}

static unsigned
units_released_by(unsigned event)
{
   const unsigned before_targets = BITFIELD_BIT(UNIT_INDEX) | UNITS_SHADER;
   switch (event) {
   case EVENT(CS_DONE):
      return BITFIELD_BIT(UNIT_COMPUTE);
   case EVENT(PS_DONE):
      return UNITS_VERTEX | BITFIELD_BIT(UNIT_PIXEL);
   case EVENT(BOTTOM_OF_PIPE_TS):
      return before_targets;
   case EVENT(FLUSH_AND_INV_CB_DATA_TS):
      return before_targets | UNITS_COLOR;
   case EVENT(FLUSH_AND_INV_DB_DATA_TS):
      return before_targets | UNITS_DEPTH;
   case EVENT(CACHE_FLUSH_AND_INV_TS_EVENT):
      return before_targets | UNITS_COLOR | UNITS_DEPTH;
   default:
      stop_at_choice("EVENT_TYPE", event);
   }
}

void
packet_release_mem(const struct packet *packet)
{
   const uint32_t actions = packet->words[0] & ~0xfff;
   const uint32_t control = packet_word(packet, 1, 0xe7030000);
   const unsigned data = CHOICE("DATA_SEL", bits(control, 29, 3));
   VOUCH_ONCE(actions, "packet RELEASE_MEM with cache actions %#x", actions);
   CHOICE("DST_SEL", bits(control, 16, 2));
   CHOICE("INT_SEL", bits(control, 24, 3));

   const struct release release = {
      .address = data == EOP_DATA_SEL_DISCARD ? 0 : packet_address(packet, 2),
      .time = hazards.now,
      .units = units_released_by(read_event(packet->words[0])),
      .caches = caches_of_release(packet),
   };
   util_dynarray_append(&releases, struct release, release);
   costs.cache_flushes += actions || (release.units & (UNITS_COLOR | UNITS_DEPTH));
   if (data > EOP_DATA_SEL_TIMESTAMP)
      stop_at_choice("DATA_SEL", data);

   if (data != EOP_DATA_SEL_DISCARD) {
      const uint64_t value =
         data == EOP_DATA_SEL_TIMESTAMP ? timestamp() : packet_address(packet, 4);
      const unsigned size = data == EOP_DATA_SEL_VALUE_32BIT ? 4 : 8;
      memcpy(memory_unordered(aligned(release.address, size), size), &value, size);
   }
}

/* Releases happen in order, so the last one to that address brings all before it. */
static void
complete_releases(uint64_t address)
{
   struct release *all = releases.data;
   const unsigned count = util_dynarray_num_elements(&releases, struct release);
   unsigned end = count;
   while (end && all[end - 1].address != address)
      end--;
   if (!end)
      return;

   for (unsigned i = 0; i < end; i++) {
      hazards_complete(all[i].units, all[i].time);
      u_foreach_bit(cache, all[i].caches)
         hazards_invalidate(cache);
   }
   memmove(all, all + end, (count - end) * sizeof(*all));
   releases.size -= end * sizeof(*all);
}

void
packet_wait_reg_mem(const struct packet *packet)
{
   /* Always, <, <=, ==, !=, >= and >. */
   static const uint8_t functions[8] = {7, 1, 3, 2, 5, 6, 4};
   const uint32_t control = packet_word(packet, 0, 0x117);
   const unsigned function = functions[CHOICE("FUNCTION", bits(control, 0, 3))];
   const bool in_memory = CHOICE("MEM_SPACE", bits(control, 4, 1));
   const uint64_t address = packet_address(packet, 1);
   CHOICE("ENGINE_SEL", bits(control, 8, 1));

   if (!in_memory)
      reg_name(4 * packet->words[1]);
   const uint32_t value = in_memory ? *(const uint32_t *)memory_unordered(aligned(address, 4), 4)
                                    : reg_read(4 * packet->words[1]);
   if (!compare(function, value & packet->words[4], packet->words[3]))
      stop(RULE_HANG, "the wait for %#x never ends: the value stays %#x", packet->words[3], value);

   costs.idle_waits += in_memory;
   if (in_memory)
      complete_releases(address);
   if (control & WAIT_REG_MEM_PFP)
      hazards_invalidate(CACHE_PREFETCH);
}

/* On these chips it waits for no shader. */
void
packet_acquire_mem(const struct packet *packet)
{
   costs.cache_flushes++;
   CHOICE("ENGINE_SEL", packet->words[0] >> 31);
   if (packet->words[1] != UINT32_MAX || bits(packet->words[2], 0, 8) != 0xff ||
       packet_address(packet, 3))
      stop(RULE_UNKNOWN, "only a range that is all of memory is modelled");

   u_foreach_bit(cache, caches_of_acquire(packet))
      hazards_invalidate(cache);
}

void
packet_pfp_sync_me(const struct packet *packet)
{
   hazards_invalidate(CACHE_PREFETCH);
}
