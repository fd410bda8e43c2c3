/* SPDX-License-Identifier: MIT */
#include "command/packets.h"

#define ACTION(name) FIELD(actions, CP_COHER_CNTL, name##_ACTION_ENA)

unsigned
caches_of_acquire(const struct packet *packet)
{
   const uint32_t actions = packet->words[0] & ~BITFIELD_BIT(31);
   reg_check_fields(mmCP_COHER_CNTL, actions);
   return (ACTION(TC) && !ACTION(TC_INV_METADATA)) << CACHE_L2 | ACTION(TCL1) << CACHE_VECTOR |
          ACTION(SH_KCACHE) << CACHE_SCALAR | ACTION(SH_ICACHE) << CACHE_INSTRUCTION;
}

unsigned
caches_of_release(const struct packet *packet)
{
   const uint32_t actions = packet_word(packet, 0, 0x3b8f3f);
   return ((actions & EVENT_TC_ACTION_ENA) && !(actions & EVENT_TC_MD_ACTION_ENA)) << CACHE_L2 |
          ((actions & EVENT_TCL1_ACTION_ENA) != 0) << CACHE_VECTOR;
}
