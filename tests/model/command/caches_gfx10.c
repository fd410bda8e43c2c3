/* SPDX-License-Identifier: MIT */
#include "command/packets.h"

#include "util/bitscan.h"

unsigned
caches_of_acquire(const struct packet *packet)
{
   const bool in_prefetcher = !packet_word(packet, 0, BITFIELD_BIT(31));
   const uint32_t actions = packet_word(packet, 6, 0x3c3b1);
   u_foreach_bit(action, actions)
      VOUCH_ONCE(action, "packet ACQUIRE_MEM with cache action %#x", 1u << action);
   return G_586_GL2_INV(actions) << CACHE_L2 | G_586_GL1_INV(actions) << CACHE_LEVEL_1 |
          G_586_GLV_INV(actions) << CACHE_VECTOR | G_586_GLK_INV(actions) << CACHE_SCALAR |
          G_586_GLI_INV(actions) << CACHE_INSTRUCTION | in_prefetcher << CACHE_PREFETCH;
}

unsigned
caches_of_release(const struct packet *packet)
{
   const uint32_t actions = packet_word(packet, 0, 0x70ff3f);
   return G_490_GL2_INV(actions) << CACHE_L2 | G_490_GL1_INV(actions) << CACHE_LEVEL_1 |
          G_490_GLV_INV(actions) << CACHE_VECTOR;
}
