/* SPDX-License-Identifier: MIT */
#include "virtio/encode/encode.h"

/* Compares packet by packet with `sent`, the copy of what the group last sent. */
bool
mydrv_send_changes(struct mydrv_encoder *encoder, enum mydrv_group group, const uint32_t *words,
                   unsigned count)
{
   assert(group < MYDRV_GROUP_COUNT && count <= MYDRV_GROUP_WORDS);
   struct mydrv_packed_group *sent = &encoder->sent[group];
   bool changed = false;

   for (unsigned at = 0, size; at < count; at += size) {
      size = mydrv_packet_words(words[at]);
      assert(at + size <= count);
      if (at + size <= sent->count && !memcmp(words + at, sent->words + at, size * sizeof(*words)))
         continue;

      mydrv_end_run(encoder);
      uint32_t *out = encoder->batch.main.next;
      for (unsigned i = 0; i < size; i++)
         out[i] = sent->words[at + i] = words[at + i];
      encoder->batch.main.next += size;
      changed = true;
   }
   sent->count = count;
   return changed;
}

void
mydrv_override_group(struct mydrv_encoder *encoder, enum mydrv_group group, const uint32_t *words,
                     unsigned count)
{
   mydrv_send_changes(encoder, group, words, count);
   encoder->dirty |= BITFIELD64_BIT(group);
}

void
mydrv_forget_state(struct mydrv_encoder *encoder, uint64_t groups)
{
   encoder->dirty |= groups;
   u_foreach_bit64(group, groups)
      encoder->sent[group].count = 0;
}

void
mydrv_textures_clobbered(struct mydrv_encoder *encoder)
{
   if (!encoder->host->wa.rebind_last_unit)
      return;
   encoder->stages_clobbered |= encoder->stages_with_views;
   encoder->dirty |= (uint64_t)encoder->stages_with_views << MYDRV_GROUP_SAMPLERS;
}

void
mydrv_units_clobbered(struct mydrv_encoder *encoder, uint32_t stages)
{
   mydrv_forget_state(encoder, (uint64_t)stages << MYDRV_GROUP_UNIFORM_BUFFERS |
                                  (uint64_t)stages << MYDRV_GROUP_SAMPLERS);
}
