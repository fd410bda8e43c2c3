/* SPDX-License-Identifier: MIT */
#include "shader/dispatch.h"

#include "base/counters.h"
#include "shader/execute.h"

enum { MAX_THREADS = 1024 };

struct group {
   uint32_t id[3], size[3];
   unsigned threads, waves, lanes;
};

static void
start_wave(struct wave *wave, const struct group *group, unsigned index)
{
   const struct program program = {"compute",        UNIT_COMPUTE,        mmCOMPUTE_PGM_LO,
                                   mmCOMPUTE_PGM_HI, mmCOMPUTE_PGM_RSRC1, group->lanes < LANES};
   const uint32_t rsrc2 = reg_read(mmCOMPUTE_PGM_RSRC2);
   const unsigned lanes = MIN2(group->threads - index * group->lanes, group->lanes);

   wave_begin(wave, &program, BITFIELD64_MASK(lanes));
   wave_give_local(wave, FIELD(rsrc2, COMPUTE_PGM_RSRC2, LDS_SIZE));
   wave_add_user_data(wave, mmCOMPUTE_USER_DATA_0, FIELD(rsrc2, COMPUTE_PGM_RSRC2, USER_SGPR));
   for (unsigned axis = 0; axis < 3; axis++) {
      if (rsrc2 & S_00B84C_TGID_X_EN(1) << axis)
         wave_add_sgpr(wave, group->id[axis]);
   }
   if (FIELD(rsrc2, COMPUTE_PGM_RSRC2, TG_SIZE_EN))
      wave_add_sgpr(wave, group->waves | index << 6 | (IS_GFX10 ? index << 20 : 0) |
                             (uint32_t)(index == 0) << 31);
   if (FIELD(rsrc2, COMPUTE_PGM_RSRC2, SCRATCH_EN))
      wave_add_scratch(wave, mmCOMPUTE_TMPRING_SIZE, index);

   const unsigned last_axis = FIELD(rsrc2, COMPUTE_PGM_RSRC2, TIDIG_COMP_CNT);
   for (unsigned lane = 0; lane < lanes; lane++) {
      unsigned thread = index * group->lanes + lane;
      for (unsigned axis = 0; axis < 3; thread /= group->size[axis++])
         wave->v[axis][lane] =
            axis <= last_axis ? thread % group->size[axis] : GARBAGE * 0x01010101u;
   }
}

/* Each wave runs to its next barrier, in turn. */
static void
run_group(const struct group *group)
{
   static struct wave waves[MAX_THREADS / 32];
   if (group->threads > MAX_THREADS)
      stop(RULE_UNKNOWN, "the chip has no workgroups of %u threads", group->threads);
   count_statistic(STAT_COMPUTE_INVOCATIONS, group->threads);

   for (unsigned i = 0; i < group->waves; i++)
      start_wave(&waves[i], group, i);
   for (unsigned running = BITFIELD_MASK(group->waves); running;) {
      u_foreach_bit(i, running)
         running &= ~((unsigned)wave_run(&waves[i]) << i);
   }
}

static struct group
group_at(uint32_t x, uint32_t y, uint32_t z, const uint32_t groups[3])
{
   struct group group = {.id = {x, y, z}, .threads = 1, .lanes = LANES};
#if IS_GFX10
   group.lanes >>= REG(COMPUTE_DISPATCH_INITIATOR, CS_W32_EN);
#endif
   for (unsigned axis = 0; axis < 3; axis++) {
      const uint32_t sizes = reg_read(mmCOMPUTE_NUM_THREAD_X + 4 * axis);
      const bool is_partial =
         REG(COMPUTE_DISPATCH_INITIATOR, PARTIAL_TG_EN) && group.id[axis] + 1 == groups[axis];
      group.size[axis] = is_partial ? FIELD(sizes, COMPUTE_NUM_THREAD_X, NUM_THREAD_PARTIAL)
                                    : FIELD(sizes, COMPUTE_NUM_THREAD_X, NUM_THREAD_FULL);
      group.threads *= group.size[axis];
   }
   group.waves = DIV_ROUND_UP(group.threads, group.lanes);
   return group;
}

void
run_dispatch(const uint32_t groups[3])
{
   REG_ONLY(COMPUTE_DISPATCH_INITIATOR, COMPUTE_SHADER_EN, 1);
   REG_ONLY(COMPUTE_DISPATCH_INITIATOR, FORCE_START_AT_000, 1);
   REG_ONLY(COMPUTE_DISPATCH_INITIATOR, USE_THREAD_DIMENSIONS, 0);
   reg_read(mmCOMPUTE_RESOURCE_LIMITS);
   if (!reg_read(mmCOMPUTE_STATIC_THREAD_MGMT_SE0))
      stop(RULE_HANG, "COMPUTE_STATIC_THREAD_MGMT_SE0 leaves no compute unit");

   /* The shader may overwrite the record that these came from. */
   const uint32_t counts[3] = {groups[0], groups[1], groups[2]};
   for (uint32_t z = 0; z < counts[2]; z++) {
      for (uint32_t y = 0; y < counts[1]; y++) {
         for (uint32_t x = 0; x < counts[0]; x++) {
            const struct group group = group_at(x, y, z, counts);
            run_group(&group);
         }
      }
   }
}
