/* SPDX-License-Identifier: MIT */

/* What the command processor's handlers of packets share. */
#pragma once

#include "base/registers.h"
#include "base/vouch.h"
#include "memory/memory.h"

struct packet {
   unsigned opcode;
   bool is_compute;
   const uint32_t *words; /* after the header */
   unsigned count;
};

static inline uint64_t
packet_address(const struct packet *packet, unsigned word)
{
   return packet->words[word] | (uint64_t)packet->words[word + 1] << 32;
}

/* Stops if the word has bits outside `known`, or if the packet has another length. */
uint32_t packet_word(const struct packet *packet, unsigned word, uint32_t known);
void packet_expect_length(const struct packet *packet, unsigned count);

/* Stops unless the address is a multiple of `alignment`. */
uint64_t aligned(uint64_t address, unsigned alignment);

/* A choice that a packet makes is a feature to be vouched for. */
#define CHOICE(name, value)                                                                        \
   ({                                                                                              \
      const unsigned choice = (value);                                                             \
      VOUCH_ONCE((uintptr_t)place.packet * 64 + choice, "packet %s.%s = %u", place.packet, name,   \
                 choice);                                                                          \
      choice;                                                                                      \
   })

_Noreturn void stop_at_choice(const char *name, unsigned value);

/* draws.c */
void draws_begin_submission(void);
void packet_set_base(const struct packet *packet);
void packet_index_base(const struct packet *packet);
void packet_index_buffer_size(const struct packet *packet);
void packet_num_instances(const struct packet *packet);
void packet_draw_direct(const struct packet *packet);
void packet_draw_indirect(const struct packet *packet);
void packet_dispatch(const struct packet *packet);
void packet_streamout_update(const struct packet *packet);

/* events.c */
void events_begin_submission(void);
void packet_event_write(const struct packet *packet);
void packet_release_mem(const struct packet *packet);
void packet_acquire_mem(const struct packet *packet);
void packet_wait_reg_mem(const struct packet *packet);
void packet_pfp_sync_me(const struct packet *packet);

/* caches_gfx9.c or caches_gfx10.c: the set of caches that the packet invalidates */
unsigned caches_of_acquire(const struct packet *packet);
unsigned caches_of_release(const struct packet *packet);

/* copies.c */
void packet_write_data(const struct packet *packet);
void packet_copy_data(const struct packet *packet);
void packet_dma_data(const struct packet *packet);
void copies_end_submission(void);

/* queries.c */
void query_sample(unsigned event, uint64_t address);
void packet_set_predication(const struct packet *packet);
void predication_begin_submission(void);
bool predication_skips(void);
