/* SPDX-License-Identifier: MIT */

/* The packets that draw and dispatch, and those that set them up. */
#include <string.h>

#include "command/packets.h"
#include "geometry/draw.h"
#include "geometry/streamout.h"
#include "shader/dispatch.h"

/* What a packet sets, and is no register. */
struct setting {
   uint64_t value;
   bool is_set;
};

static struct settings {
   struct setting records[2]; /* for draws, and for dispatches */
   struct setting index_base, index_count;
} settings;

void
draws_begin_submission(void)
{
   settings = (struct settings){0};
}

static uint64_t
need(struct setting setting, const char *packet)
{
   if (!setting.is_set)
      stop(RULE_UNSET, "%s is needed, and this submission has had none", packet);
   return setting.value;
}

void
packet_set_base(const struct packet *packet)
{
   enum { BASE_OF_RECORDS = 1 };
   if (CHOICE("BASE_INDEX", packet->words[0]) != BASE_OF_RECORDS)
      stop_at_choice("BASE_INDEX", packet->words[0]);
   settings.records[packet->is_compute] =
      (struct setting){aligned(packet_address(packet, 1), 8), true};
}

void
packet_index_base(const struct packet *packet)
{
   settings.index_base = (struct setting){packet_address(packet, 0), true};
}

void
packet_index_buffer_size(const struct packet *packet)
{
   settings.index_count = (struct setting){packet->words[0], true};
}

void
packet_num_instances(const struct packet *packet)
{
   reg_write(mmVGT_NUM_INSTANCES, packet->words[0]);
}

/* The initiator is each draw packet's last word. */
static void
begin_draws(const struct packet *packet, bool is_indexed)
{
   reg_write(mmVGT_DRAW_INITIATOR, packet->words[packet->count - 1]);
   REG_ONLY(VGT_DRAW_INITIATOR, SOURCE_SELECT,
            is_indexed ? V_0287F0_DI_SRC_SEL_DMA : V_0287F0_DI_SRC_SEL_AUTO_INDEX);
   reg_commit(false);
   costs.context_rolls += costs.context_written;
   costs.context_written = false;

   /* A draw without indices overwrites it. */
   if (!is_indexed)
      reg_forget(mmVGT_INDEX_TYPE);
}

static uint32_t
streamed_out_count(void)
{
   const uint32_t size = reg_read(mmVGT_STRMOUT_DRAW_OPAQUE_BUFFER_FILLED_SIZE);
   const uint32_t offset = reg_read(mmVGT_STRMOUT_DRAW_OPAQUE_OFFSET);
   const uint32_t stride = reg_read(mmVGT_STRMOUT_DRAW_OPAQUE_VERTEX_STRIDE);
   return stride && size > offset ? (size - offset) / stride : 0;
}

void
packet_draw_direct(const struct packet *packet)
{
   struct draw draw = {
      .count = packet->words[packet->count - 2],
      .is_indexed = packet->opcode == PKT3_DRAW_INDEX_2,
   };
   begin_draws(packet, draw.is_indexed);
   if (draw.is_indexed) {
      draw.index_limit = packet->words[0];
      draw.indices = packet_address(packet, 1);

      /* The packet overwrites what indirect draws have set. */
      settings.index_base.is_set = settings.index_count.is_set = false;
   }
   if (REG(VGT_DRAW_INITIATOR, USE_OPAQUE))
      draw.count = streamed_out_count();

   /* Here an instance count of 0 means 1. */
   draw.instances = MAX2(reg_read(mmVGT_NUM_INSTANCES), 1);
   run_draw(&draw);
}

static const uint32_t *
prefetch(uint64_t address, unsigned dwords)
{
   return memory_read(aligned(address, 4), 4 * dwords, UNIT_COMMAND, CACHE_PREFETCH);
}

static unsigned
user_register(uint32_t word)
{
   const unsigned address = SI_SH_REG_OFFSET + 4 * bits(word, 0, 16);
   if (!strstr(reg_name(address), "USER_DATA"))
      stop(RULE_UNKNOWN, "the packet would write a draw's parameter to %s", reg_name(address));
   return address;
}

static uint32_t
record_count(const struct packet *packet)
{
   const bool has_count_buffer = CHOICE("COUNT_INDIRECT_ENABLE", bits(packet->words[3], 30, 1));
   if (!has_count_buffer)
      return packet->words[4];
   return MIN2(packet->words[4], *prefetch(packet_address(packet, 5), 1));
}

void
packet_draw_indirect(const struct packet *packet)
{
   const bool is_multi = packet->count > 4;
   struct draw draw = {
      .is_indexed = packet->opcode == PKT3_DRAW_INDEX_INDIRECT ||
                    packet->opcode == PKT3_DRAW_INDEX_INDIRECT_MULTI,
   };
   const uint64_t records = need(settings.records[0], "SET_BASE") + packet->words[0];
   const unsigned base_vertex = user_register(packet_word(packet, 1, 0xffff));
   const unsigned base_instance = user_register(packet_word(packet, 2, 0xffff));
   const bool numbers_draws =
      is_multi && CHOICE("DRAW_INDEX_ENABLE", packet_word(packet, 3, 0xc000ffff) >> 31);
   const unsigned draw_id = numbers_draws ? user_register(packet->words[3]) : 0;
   const uint32_t count = is_multi ? record_count(packet) : 1;
   const uint64_t stride = is_multi ? packet->words[7] : 0;

   begin_draws(packet, draw.is_indexed);
   REG_ONLY(VGT_DRAW_INITIATOR, USE_OPAQUE, 0);
   if (draw.is_indexed) {
      draw.indices = need(settings.index_base, "INDEX_BASE");
      draw.index_limit = need(settings.index_count, "INDEX_BUFFER_SIZE");
   }

   for (uint32_t i = 0; i < count; i++) {
      const uint32_t *record = prefetch(records + i * stride, 4 + draw.is_indexed);
      draw.count = record[0];
      draw.instances = record[1];
      draw.first_index = draw.is_indexed ? record[2] : 0;
      reg_write(base_vertex, record[2 + draw.is_indexed]);
      reg_write(base_instance, record[3 + draw.is_indexed]);
      if (numbers_draws)
         reg_write(draw_id, i);
      run_draw(&draw);
   }

   /* What these now hold depends on the records, so no driver can rely on it. */
   reg_forget(base_vertex);
   reg_forget(base_instance);
   reg_forget(mmVGT_NUM_INSTANCES);
   if (numbers_draws)
      reg_forget(draw_id);
}

void
packet_dispatch(const struct packet *packet)
{
   if (!packet->is_compute)
      stop(RULE_UNKNOWN, "a dispatch whose header lacks the compute bit is not modelled");

   reg_write(mmCOMPUTE_DISPATCH_INITIATOR, packet->words[packet->count - 1]);
   reg_commit(true);
   if (packet->opcode == PKT3_DISPATCH_DIRECT)
      run_dispatch(packet->words);
   else
      run_dispatch(prefetch(need(settings.records[1], "SET_BASE") + packet->words[0], 3));
}

void
packet_streamout_update(const struct packet *packet)
{
   const uint32_t control = packet_word(packet, 0, 0x387);
   const unsigned buffer = bits(control, 8, 2),
                  source = CHOICE("SOURCE_SELECT", bits(control, 1, 2));
   const unsigned scale = CHOICE("DATA_TYPE", bits(control, 7, 1)) ? 4 : 1;

   if (CHOICE("UPDATE_MEMORY", control & STRMOUT_STORE_BUFFER_FILLED_SIZE)) {
      if (!streamout_is_flushed())
         stop(RULE_UNFLUSHED, "a buffer's filled size is read: SO_VGTSTREAMOUT_FLUSH is missing");
      *(uint32_t *)memory_write(aligned(packet_address(packet, 1), 4), 4, UNIT_COMMAND) =
         streamout_offset(buffer) * scale;
   }

   if (source == STRMOUT_OFFSET_FROM_PACKET) {
      streamout_set_offset(buffer, packet->words[3]);
   } else if (source == STRMOUT_OFFSET_FROM_MEM) {
      const uint32_t *size =
         memory_read(aligned(packet_address(packet, 3), 4), 4, UNIT_COMMAND, CACHE_L2);
      streamout_set_offset(buffer, *size / scale);
   } else if (source != STRMOUT_OFFSET_NONE) {
      stop_at_choice("SOURCE_SELECT", source);
   }
}
