/* SPDX-License-Identifier: MIT */

/* The targets, and the samples within their pixels. */
#include "amd/state/groups.h"

#include "util/u_framebuffer.h"

#define TARGET_STRIDE  (R_028C9C_CB_COLOR1_BASE - R_028C60_CB_COLOR0_BASE)
#define PIXELS_OF_QUAD 4

static void
set_framebuffer_state(struct pipe_context *context,
                      const struct pipe_framebuffer_state *framebuffer)
{
   struct mydrv_amd_state *state = mydrv_amd_state(context);
   util_copy_framebuffer_state(&state->framebuffer, framebuffer);
   state->framebuffer.layers = util_framebuffer_get_num_layers(framebuffer);
   state->samples = util_framebuffer_get_num_samples(framebuffer);
   state->changed |= MYDRV_AMD_NEW_FRAMEBUFFER;
}

static void
set_sample_mask(struct pipe_context *context, unsigned mask)
{
   mydrv_amd_state(context)->sample_mask = mask;
   mydrv_amd_state(context)->changed |= MYDRV_AMD_NEW_SAMPLE_MASK;
}

static void
set_min_samples(struct pipe_context *context, unsigned samples)
{
   mydrv_amd_state(context)->min_samples = MAX2(samples, 1);
   mydrv_amd_state(context)->changed |= MYDRV_AMD_NEW_SHADERS | MYDRV_AMD_NEW_SAMPLE_MASK;
}

static void
get_sample_position(struct pipe_context *context, unsigned samples, unsigned index, float *position)
{
   const struct mydrv_amd_sample sample = mydrv_amd_sample_pattern(samples)[index];
   position[0] = 0.5f + sample.x / 16.0f;
   position[1] = 0.5f + sample.y / 16.0f;
}

static const struct mydrv_amd_surface *
use_surface(struct mydrv_amd_batch *batch, struct pipe_surface *base)
{
   struct mydrv_amd_surface *surface = (struct mydrv_amd_surface *)base;
   mydrv_amd_use_target(batch, mydrv_amd_resource(base->texture)->memory, base->format);
   mydrv_amd_update_surface(surface);
   return surface;
}

bool
mydrv_amd_emit_framebuffer(struct mydrv_amd_state *state)
{
   const struct pipe_framebuffer_state *framebuffer = &state->framebuffer;
   struct mydrv_amd_batch *batch = &state->batch;

   for (unsigned i = 0; i < PIPE_MAX_COLOR_BUFS; i++) {
      if (i >= framebuffer->nr_cbufs || !framebuffer->cbufs[i]) {
         mydrv_amd_set(batch, R_028C70_CB_COLOR0_INFO + i * TARGET_STRIDE,
                       S_028C70_FORMAT_GFX6(V_028C70_COLOR_INVALID));
         continue;
      }
      const struct mydrv_amd_color_registers *color =
         &use_surface(batch, framebuffer->cbufs[i])->color.registers;
      mydrv_amd_set_row(batch, R_028C60_CB_COLOR0_BASE + i * TARGET_STRIDE, color->row,
                        color->row_length);
      for (unsigned j = 0; j < color->single_count; j++)
         mydrv_amd_set(batch, color->singles[j].offset + i * 4, color->singles[j].value);
   }

   if (framebuffer->zsbuf)
      mydrv_amd_set_all(batch, &use_surface(batch, framebuffer->zsbuf)->depth);
   else
      mydrv_amd_set(batch, batch->device->generation->depth_info,
                    S_028038_FORMAT(V_028038_Z_INVALID), S_02803C_FORMAT(V_02803C_STENCIL_INVALID));

   mydrv_amd_set(batch, R_028208_PA_SC_WINDOW_SCISSOR_BR,
                 S_028208_BR_X(framebuffer->width) | S_028208_BR_Y(framebuffer->height));
   return true;
}

/* Returns how far the samples reach from the centre. */
static unsigned
emit_pattern(struct mydrv_amd_batch *batch, unsigned samples)
{
   const struct mydrv_amd_sample *pattern = mydrv_amd_sample_pattern(samples);
   uint64_t places = 0;
   uint32_t nearest_first = 0;
   unsigned reach = 0;

   for (unsigned i = 0; i < samples; i++) {
      places |= (uint64_t)((pattern[i].x & 0xf) | (pattern[i].y & 0xf) << 4) << 8 * i;
      reach = MAX3(reach, abs(pattern[i].x), abs(pattern[i].y));
   }
   for (unsigned i = 0; i < MYDRV_AMD_MAX_SAMPLES; i++)
      nearest_first |= (i & (samples - 1)) << 4 * i;

   for (unsigned pixel = 0; pixel < PIXELS_OF_QUAD; pixel++)
      mydrv_amd_set(batch, R_028BF8_PA_SC_AA_SAMPLE_LOCS_PIXEL_X0Y0_0 + 16 * pixel, places,
                    places >> 32);
   mydrv_amd_set(batch, R_028BD4_PA_SC_CENTROID_PRIORITY_0, nearest_first, nearest_first);
   return reach;
}

/* The order in which a primitive's pixels are visited. Linear targets like it in rows. */
static uint32_t
walk_order(const struct pipe_framebuffer_state *framebuffer)
{
   bool linear = false;
   for (unsigned i = 0; i < framebuffer->nr_cbufs; i++) {
      const struct pipe_surface *target = framebuffer->cbufs[i];
      linear |= target && mydrv_amd_resource(target->texture)->layout->is_linear;
   }
   return S_028A4C_WALK_SIZE(linear) | S_028A4C_WALK_FENCE_ENABLE(!linear) |
          S_028A4C_WALK_ALIGN8_PRIM_FITS_ST(1) | S_028A4C_WALK_FENCE_SIZE(3) |
          S_028A4C_TILE_WALK_ORDER_ENABLE(1) | S_028A4C_SUPERTILE_WALK_ORDER_ENABLE(1) |
          S_028A4C_FORCE_EOV_CNTDWN_ENABLE(1) | S_028A4C_FORCE_EOV_REZ_ENABLE(1) |
          S_028A4C_MULTI_SHADER_ENGINE_PRIM_DISCARD_ENABLE(1) | S_028A4C_OUT_OF_ORDER_WATER_MARK(7);
}

/* A smooth edge is rasterized with samples that the target does not have. */
bool
mydrv_amd_emit_samples(struct mydrv_amd_state *state)
{
   struct mydrv_amd_batch *batch = &state->batch;
   const bool smooth = state->fragment->key.fragment.smooth_edges;
   const unsigned tested = smooth ? MYDRV_AMD_SMOOTH_SAMPLES : mydrv_amd_tested_samples(state);
   const unsigned invocations = mydrv_amd_invocations_per_pixel(state);
   const unsigned log_tested = util_logbase2(tested), log_stored = util_logbase2(state->samples);

   /* The depth block would need a flush if a target's pattern changed, even while not in use. */
   const unsigned reach = emit_pattern(batch, MAX2(tested, state->samples));

   mydrv_amd_set(batch, R_028BDC_PA_SC_LINE_CNTL, S_028BDC_EXPAND_LINE_WIDTH(tested > 1),
                 S_028BE0_MSAA_NUM_SAMPLES(log_tested) | S_028BE0_MSAA_EXPOSED_SAMPLES(log_tested) |
                    (tested > 1
                        ? S_028BE0_MAX_SAMPLE_DIST(reach) | batch->device->generation->multisampling
                        : 0));
   mydrv_amd_set(batch, R_028804_DB_EQAA,
                 S_028804_MAX_ANCHOR_SAMPLES(log_stored) |
                    S_028804_PS_ITER_SAMPLES(util_logbase2(invocations)) |
                    S_028804_MASK_EXPORT_NUM_SAMPLES(smooth ? 0 : log_tested) |
                    S_028804_ALPHA_TO_MASK_NUM_SAMPLES(smooth ? 0 : log_tested) |
                    S_028804_OVERRASTERIZATION_AMOUNT(smooth ? log_tested : 0) |
                    S_028804_STATIC_ANCHOR_ASSOCIATIONS(1) | S_028804_INCOHERENT_EQAA_READS(1) |
                    S_028804_HIGH_QUALITY_INTERSECTIONS(1));
   mydrv_amd_set(batch, R_028A4C_PA_SC_MODE_CNTL_1,
                 walk_order(&state->framebuffer) | S_028A4C_PS_ITER_SAMPLE(invocations > 1));

   const uint32_t two_masks = (state->sample_mask & 0xffff) * 0x10001;
   mydrv_amd_set(batch, R_028C38_PA_SC_AA_MASK_X0Y0_X1Y0, two_masks, two_masks);

   const uint32_t counting = S_028004_ZPASS_ENABLE(1) | S_028004_PERFECT_ZPASS_COUNTS(1) |
                             S_028004_SLICE_EVEN_ENABLE(1) | S_028004_SLICE_ODD_ENABLE(1) |
                             S_028004_SAMPLE_RATE(log_stored) |
                             batch->device->generation->sample_counting;
   mydrv_amd_set(batch, R_028004_DB_COUNT_CONTROL,
                 state->sample_queries && !state->queries_paused ? counting : 0);
   return true;
}

void
mydrv_amd_init_framebuffer(struct pipe_context *context)
{
   context->set_framebuffer_state = set_framebuffer_state;
   context->set_sample_mask = set_sample_mask;
   context->set_min_samples = set_min_samples;
   context->get_sample_position = get_sample_position;
}
