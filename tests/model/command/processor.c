/* SPDX-License-Identifier: MIT */
#include "command/processor.h"

#include "command/packets.h"
#include "memory/layout.h"

uint32_t
packet_word(const struct packet *packet, unsigned word, uint32_t known)
{
   if (packet->words[word] & ~known) {
      stop(RULE_UNKNOWN, "word %u of the packet has bits %#x, which are not modelled", word + 1,
           packet->words[word] & ~known);
   }
   return packet->words[word];
}

void
packet_expect_length(const struct packet *packet, unsigned count)
{
   if (packet->count != count)
      stop(RULE_UNKNOWN, "the packet has %u words, and not %u", packet->count, count);
}

uint64_t
aligned(uint64_t address, unsigned alignment)
{
   if (address % alignment)
      stop(RULE_UNKNOWN, "%#" PRIx64 " is not a multiple of %u", address, alignment);
   return address;
}

void
stop_at_choice(const char *name, unsigned value)
{
   stop(RULE_UNKNOWN, "%s.%s = %u is not modelled", place.packet, name, value);
}

static void
write_registers(unsigned start, unsigned end, unsigned offset, const uint32_t *values,
                unsigned count)
{
   const unsigned first = start + 4 * offset;
   if (first + 4 * count > end)
      stop(RULE_UNKNOWN, "the packet cannot reach the register at %#x", first + 4 * count - 4);
   costs.context_written |= start == SI_CONTEXT_REG_OFFSET;
   for (unsigned i = 0; i < count; i++)
      reg_write(first + 4 * i, values[i]);
}

static void
set_registers(const struct packet *packet)
{
   unsigned start = CIK_UCONFIG_REG_OFFSET, end = CIK_UCONFIG_REG_END;
   if (packet->opcode == PKT3_SET_CONTEXT_REG)
      start = SI_CONTEXT_REG_OFFSET, end = SI_CONTEXT_REG_END;
   else if (packet->opcode == PKT3_SET_SH_REG || packet->opcode == PKT3_SET_SH_REG_INDEX)
      start = SI_SH_REG_OFFSET, end = SI_SH_REG_END;

   const uint32_t word = packet_word(packet, 0, 0xf000ffff);
   const unsigned offset = bits(word, 0, 16), index = bits(word, 28, 4);
   write_registers(start, end, offset, packet->words + 1, packet->count - 1);

   /* The firmware keeps its own copy of some registers, by the index that they are set with. */
   if (start == CIK_UCONFIG_REG_OFFSET || index) {
      VOUCH_ONCE((uint64_t)packet->opcode << 32 | word, "packet %s of %s with index %u",
                 place.packet, reg_name(start + 4 * offset), index);
   }
}

static void
load_context_registers(const struct packet *packet)
{
   const unsigned count = MAX2(packet_word(packet, 3, 0x3fff), 1);
   write_registers(
      SI_CONTEXT_REG_OFFSET, SI_CONTEXT_REG_END, packet_word(packet, 2, 0xffff),
      memory_read(aligned(packet_address(packet, 0), 4), 4 * count, UNIT_COMMAND, CACHE_PREFETCH),
      count);
}

static void
clear_state(const struct packet *packet)
{
   packet_word(packet, 0, 0);
   reg_clear_state();
}

/* Only to say that no register is loaded from memory, or shadowed in it. */
static void
context_control(const struct packet *packet)
{
   packet_word(packet, 0, CC0_UPDATE_LOAD_ENABLES(1));
   packet_word(packet, 1, CC1_UPDATE_SHADOW_ENABLES(1));
}

static const struct {
   const char *name;
   void (*run)(const struct packet *packet);
   uint8_t words;
   bool may_be_longer;
} handlers[256] = {
#define PACKET(name, ...) [PKT3_##name] = {#name, __VA_ARGS__}
   PACKET(NOP, NULL, 0, true),
   PACKET(INDIRECT_BUFFER, NULL, 3),
   PACKET(CLEAR_STATE, clear_state, 1),
   PACKET(CONTEXT_CONTROL, context_control, 2),
   PACKET(SET_CONTEXT_REG, set_registers, 2, true),
   PACKET(SET_SH_REG, set_registers, 2, true),
   PACKET(SET_SH_REG_INDEX, set_registers, 2, true),
   PACKET(SET_UCONFIG_REG, set_registers, 2, true),
   PACKET(SET_UCONFIG_REG_INDEX, set_registers, 2, true),
   PACKET(LOAD_CONTEXT_REG_INDEX, load_context_registers, 4),
   PACKET(SET_BASE, packet_set_base, 3),
   PACKET(INDEX_BASE, packet_index_base, 2),
   PACKET(INDEX_BUFFER_SIZE, packet_index_buffer_size, 1),
   PACKET(NUM_INSTANCES, packet_num_instances, 1),
   PACKET(DRAW_INDEX_AUTO, packet_draw_direct, 2),
   PACKET(DRAW_INDEX_2, packet_draw_direct, 5),
   PACKET(DRAW_INDIRECT, packet_draw_indirect, 4),
   PACKET(DRAW_INDEX_INDIRECT, packet_draw_indirect, 4),
   PACKET(DRAW_INDIRECT_MULTI, packet_draw_indirect, 9),
   PACKET(DRAW_INDEX_INDIRECT_MULTI, packet_draw_indirect, 9),
   PACKET(DISPATCH_DIRECT, packet_dispatch, 4),
   PACKET(DISPATCH_INDIRECT, packet_dispatch, 2),
   PACKET(STRMOUT_BUFFER_UPDATE, packet_streamout_update, 5),
   PACKET(EVENT_WRITE, packet_event_write, 1, true),
   PACKET(RELEASE_MEM, packet_release_mem, 7),
   PACKET(ACQUIRE_MEM, packet_acquire_mem, 6 + IS_GFX10),
   PACKET(WAIT_REG_MEM, packet_wait_reg_mem, 6),
   PACKET(PFP_SYNC_ME, packet_pfp_sync_me, 1),
   PACKET(WRITE_DATA, packet_write_data, 4, true),
   PACKET(COPY_DATA, packet_copy_data, 5),
   PACKET(DMA_DATA, packet_dma_data, 6),
   PACKET(SET_PREDICATION, packet_set_predication, 3),
};

static void
trace_packet(const struct packet *packet)
{
   fprintf(trace_file(), "%#" PRIx64 " %s", place.packet_address, place.packet);
   for (unsigned i = 0; packet->opcode != PKT3_NOP && i < packet->count; i++)
      fprintf(trace_file(), " %#x", packet->words[i]);
   fputc('\n', trace_file());
}

static struct packet
read_packet(const struct indirect_buffer *buffer, bool *is_predicated)
{
   place.packet = "a packet";
   place.packet_address = buffer->address & ADDRESS_MASK;
   const uint32_t header = *(const uint32_t *)memory_fetch(buffer->address, 4);
   struct packet packet = {
      .opcode = PKT3_IT_OPCODE_G(header),
      .is_compute = PKT3_SHADER_TYPE_G(header),
      .count = header == PKT3_NOP_PAD ? 0 : PKT_COUNT_G(header) + 1,
   };
   if (PKT_TYPE_G(header) != 3 || (header & 0xfc) || !handlers[packet.opcode].name)
      stop(RULE_UNKNOWN, "the header %#x (opcode %#x) is not modelled", header, packet.opcode);

   place.packet = handlers[packet.opcode].name;
   if (packet.count >= buffer->dwords)
      stop(RULE_OUTSIDE, "the packet runs past the end of its indirect buffer");
   if (!handlers[packet.opcode].may_be_longer || packet.count < handlers[packet.opcode].words)
      packet_expect_length(&packet, handlers[packet.opcode].words);

   *is_predicated = PKT3_PREDICATE(header);
   VOUCH_ONCE(packet.opcode * 2 + *is_predicated, "packet %s%s", place.packet,
              *is_predicated ? ", predicated" : "");
   packet.words = (const uint32_t *)memory_fetch(buffer->address, 4 + 4 * packet.count) + 1;
   return packet;
}

static void
check_padding(const struct indirect_buffer *buffer)
{
   if (buffer->address % 32 || buffer->dwords % 8) {
      stop(RULE_HANG, "the indirect buffer at %#" PRIx64 " is not aligned and padded to 8 dwords",
           buffer->address);
   }
}

static void
run_buffer(struct indirect_buffer buffer)
{
   check_padding(&buffer);
   while (buffer.dwords) {
      bool is_predicated;
      const struct packet packet = read_packet(&buffer, &is_predicated);
      if (trace_file())
         trace_packet(&packet);
      buffer.address += 4 * (packet.count + 1);
      buffer.dwords -= packet.count + 1;

      hazards_begin_packet();
      if (packet.opcode == PKT3_INDIRECT_BUFFER) {
         const uint32_t control =
            packet_word(&packet, 2, 0xfffff | S_3F2_CHAIN(1) | S_3F2_VALID(1));
         if (!G_3F2_CHAIN(control) || buffer.dwords)
            stop(RULE_UNKNOWN, "only a chain at the end of an indirect buffer is modelled");
         buffer = (struct indirect_buffer){packet_address(&packet, 0), G_3F2_IB_SIZE(control)};
         check_padding(&buffer);
      } else if (handlers[packet.opcode].run && !(is_predicated && predication_skips())) {
         handlers[packet.opcode].run(&packet);
      }
      place.dword += packet.count + 1;
   }
}

void
run_submission(struct submission *submission)
{
   place = (struct place){.submission = place.submission + 1};
   if (trace_file())
      fprintf(trace_file(), "submission %u\n", place.submission);
   memory_use(submission->mappings, submission->mapping_count);
   layouts_trim();
   hazards_begin_submission(submission->overlapped);
   draws_begin_submission();
   events_begin_submission();
   predication_begin_submission();

   for (unsigned i = 0; i < submission->buffer_count; i++) {
      /* GFX10 invalidates all but L2 by itself as an indirect buffer starts. */
      for (unsigned cache = 0; cache < CACHE_PREFETCH; cache++) {
         if (submission->buffers[i].kernel_invalidates || (IS_GFX10 && cache != CACHE_L2))
            hazards_invalidate(cache);
      }
      run_buffer(submission->buffers[i]);
   }

   copies_end_submission();
   costs_end_submission();
   place.packet = NULL;
   if (trace_file())
      fflush(trace_file());
}
