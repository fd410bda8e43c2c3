/* SPDX-License-Identifier: MIT */

/* Starting a wave, fetching its instructions, and its flow of control. */
#include <string.h>

#include "base/vouch.h"
#include "shader/execute.h"
#include "isa/print.h"

/* Far more than any test's wave takes. */
enum { MAX_STEPS = 200 * 1000 * 1000 };

void
wave_begin(struct wave *wave, const struct program *program, uint64_t exec)
{
   /* Every stage lays out these fields alike. */
   const uint32_t rsrc1 = reg_read(program->rsrc1);
   ONLY(rsrc1, COMPUTE_PGM_RSRC1, DX10_CLAMP, 1);
   ONLY(rsrc1, COMPUTE_PGM_RSRC1, IEEE_MODE, 0);
   wave->lanes = LANES >> program->has_half_waves;
   wave->vgprs = 256 / wave->lanes * (FIELD(rsrc1, COMPUTE_PGM_RSRC1, VGPRS) + 1);
   wave->sgprs = IS_GFX10 ? SGPR_COUNT : 16 * (FIELD(rsrc1, COMPUTE_PGM_RSRC1, SGPRS) / 2 + 1);
   wave->mode = FIELD(rsrc1, COMPUTE_PGM_RSRC1, FLOAT_MODE);
   wave->pc = reg_address(program->address_low, program->address_high);
   wave->stage = program->stage;
   wave->unit = program->unit;
   wave->next_sgpr = 0;
   set_sgpr_pair(wave, EXEC, exec);

   memset(&wave->waits, 0,
          offsetof(struct waits, vgprs) + wave->vgprs * sizeof(*wave->waits.vgprs));
   memset(wave->waits.loading_sgprs, 0, sizeof(wave->waits.loading_sgprs));
   memset(wave->waits.unset_sgprs, 0, sizeof(wave->waits.unset_sgprs));

   /* The trace shows one wave of each stage of a packet. */
   static uint32_t traced_at[UNIT_COUNT];
   static uint64_t traced_pc[UNIT_COUNT];
   wave->traces =
      trace_file() && (traced_at[wave->unit] != hazards.now || traced_pc[wave->unit] != wave->pc);
   traced_at[wave->unit] = hazards.now;
   traced_pc[wave->unit] = wave->pc;

   if (wave->exports) {
      wave->exports->written = wave->exports->compressed = 0;
      wave->exports->done = wave->exports->has_valid = false;
      wave->exports->valid = exec;
   }
}

void
wave_add_sgpr(struct wave *wave, uint32_t value)
{
   wave->s[wave->next_sgpr++] = value;
}

/* A driver need not set the ones that its shader never reads. */
void
wave_add_user_data(struct wave *wave, unsigned first_register, unsigned count)
{
   if (count > 32)
      stop(RULE_UNKNOWN, "the %s shader has %u user SGPRs", wave->stage, count);

   for (unsigned address = first_register; count--; address += 4) {
      if (!reg_is_set(address)) {
         wave->waits.unset_sgprs[0] |= BITFIELD64_BIT(wave->next_sgpr);
         wave->unset_sources[wave->next_sgpr] = address / 4;
      }
      wave_add_sgpr(wave, registers.slots[address / 4].value);
   }
}

void
wave_add_scratch(struct wave *wave, unsigned ring_register, unsigned slot)
{
   const uint32_t ring = reg_read(ring_register);
   if (slot >= FIELD(ring, SPI_TMPRING_SIZE, WAVES) || !FIELD(ring, SPI_TMPRING_SIZE, WAVESIZE))
      stop(RULE_HANG, "%s has no scratch for the %s shader", reg_name(ring_register), wave->stage);
   wave_add_sgpr(wave, slot * 1024 * FIELD(ring, SPI_TMPRING_SIZE, WAVESIZE));
}

void
stop_unmodelled(const struct instruction *in)
{
   stop(RULE_UNKNOWN, "the opcode %s is not modelled", in->info->name);
}

static void
vouch_for(const struct instruction *in)
{
   const struct {
      bool is_used;
      const char *name;
   } modifiers[] = {
      {in->is_sdwa, "sdwa"},
      {in->clamp, "clamp"},
      {in->omod, "omod"},
      {in->high, "op_sel"},
      {in->a16, "a16"},
      {in->d16, "d16"},
      {in->is_dpp, "dpp"},
      {in->compressed, "compr"},
      {in->coherent, "glc"},
      {in->passes_level_1, "dlc"},
      {in->has_address_list, "nsa"},
      {in->fetches_inactive, "fi"},
   };
   vouch("opcode %s", in->info->name);
   for (unsigned i = 0; i < ARRAY_SIZE(modifiers); i++) {
      if (modifiers[i].is_used)
         vouch("modifier %s", modifiers[i].name);
   }
}

/* Decoded instructions are kept by their bits, so they cannot go stale. */
static const struct instruction *
fetch(struct wave *wave)
{
   enum { CACHE_BITS = 12 };
   static struct {
      uint32_t words[MAX_INSTRUCTION_DWORDS];
      unsigned lanes;
      struct instruction instruction;
   } cache[1 << CACHE_BITS];

   place.pc = wave->pc;
   place.instruction = "fetch";
   uint32_t words[MAX_INSTRUCTION_DWORDS] = {0};
   for (unsigned i = 0, size = 1; i < size; i++, wave->pc += 4) {
      words[i] = *(const uint32_t *)memory_read(wave->pc, 4, wave->unit, CACHE_INSTRUCTION);
      size = IS_GFX10 || !i ? instruction_size(words) : size;
   }

   const uint64_t code = words[0] | (uint64_t)words[1] << 32;
   const unsigned slot = code * 0x9e3779b97f4a7c15 >> (64 - CACHE_BITS);
   struct instruction *in = &cache[slot].instruction;
   if (unlikely(memcmp(cache[slot].words, words, sizeof(words)) != 0 || !in->op ||
                cache[slot].lanes != wave->lanes)) {
      cache[slot].lanes = wave->lanes;
      memcpy(cache[slot].words, words, sizeof(words));
      *in = decode(words, wave->lanes);
      if (!in->op) {
         stop(RULE_UNKNOWN, "the instruction %#" PRIx64 " (%s) is not modelled", code,
              in->info->name ? in->info->name : "no such opcode");
      }
      place.instruction = in->info->name;
      vouch_for(in);
   }
   place.instruction = in->info->name;
   return in;
}

static bool
branch_is_taken(const struct wave *wave, const struct instruction *in)
{
   switch (in->op) {
   case s_branch:
      return true;
   case s_cbranch_scc0:
   case s_cbranch_scc1:
      return wave->scc == (in->op == s_cbranch_scc1);
   case s_cbranch_vccz:
   case s_cbranch_vccnz:
      return !(sgpr_pair(wave, VCC) & BITFIELD64_MASK(wave->lanes)) == (in->op == s_cbranch_vccz);
   case s_cbranch_execz:
   case s_cbranch_execnz:
      return !exec_mask(wave) == (in->op == s_cbranch_execz);
   case s_nop:
   case s_setprio:
   case s_clause:
   case s_inst_prefetch:
   case s_waitcnt_depctr:
      return false;
   default:
      stop_unmodelled(in);
   }
}

static void
execute_control(struct wave *wave, const struct instruction *in)
{
   if (in->op == s_waitcnt)
      waits_wait(wave, in->immediate);
   else if (in->op == s_round_mode)
      wave->mode = (wave->mode & ~MODE_ROUNDING) | bits(in->immediate, 0, 4);
   else if (in->op == s_denorm_mode)
      wave->mode = (wave->mode & MODE_ROUNDING) | bits(in->immediate, 0, 4) << 4;
   else if (in->op == s_sendmsg)
      execute_message(wave, in);
   else if (branch_is_taken(wave, in))
      wave->pc += 4 * (int64_t)in->immediate;
}

static void (*const units[ENCODING_COUNT])(struct wave *, const struct instruction *) = {
   [ENCODING_SOP1] = execute_scalar,  [ENCODING_SOP2] = execute_scalar,
   [ENCODING_SOPK] = execute_scalar,  [ENCODING_SOPC] = execute_scalar,
   [ENCODING_SOPP] = execute_control, [ENCODING_SMEM] = execute_scalar_load,
   [ENCODING_VOP1] = execute_vector,  [ENCODING_VOP2] = execute_vector,
   [ENCODING_VOPC] = execute_vector,  [ENCODING_VOP3] = execute_vector,
   [ENCODING_VOP3P] = execute_vector, [ENCODING_VINTRP] = execute_interpolation,
   [ENCODING_DS] = execute_local,     [ENCODING_MUBUF] = execute_buffer,
   [ENCODING_MTBUF] = execute_buffer, [ENCODING_MIMG] = execute_image,
   [ENCODING_GLOBAL] = execute_flat,  [ENCODING_SCRATCH] = execute_flat,
   [ENCODING_EXP] = execute_export,
};

bool
wave_run(struct wave *wave)
{
   place.stage = wave->stage;
   for (unsigned step = 0; step < MAX_STEPS; step++) {
      const struct instruction *in = fetch(wave);
      if (unlikely(wave->traces)) {
         fprintf(trace_file(), "      %#" PRIx64 " %s: ", place.pc, wave->stage);
         print_instruction(trace_file(), in);
      }
      if (in->op == s_endpgm || in->op == s_barrier) {
         place.stage = NULL;
         return in->op == s_endpgm;
      }

      waits_check(wave, in);
      units[in->info->encoding](wave, in);
      waits_issue(wave, in);
   }
   stop(RULE_HANG, "a wave has run %u instructions without ending", MAX_STEPS);
}

void
wave_finish(struct wave *wave)
{
   while (!wave_run(wave))
      continue;
}
