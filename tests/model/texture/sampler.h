/* SPDX-License-Identifier: MIT */

/* Level of detail, wrapping and filtering, as a sampler descriptor asks. */
#pragma once

#include "texture/image.h"

struct sampler {
   unsigned wraps[3];
   unsigned compare_function, mip_filter, border_type, border_index;
   unsigned reduction, max_probes;
   bool linear_magnify, linear_minify, unnormalized, truncates, seamless;
   float min_lod, max_lod, bias;
};

/* An anisotropic filter takes the mean of several lookups along the pixel's longer axis. */
struct probes {
   unsigned count;
   float axis[3];
};

struct lookup {
   float at[3]; /* on a cube, s and t run from 0 to 1 */
   unsigned slice, face;
   int offset[3];
   float lod;
   struct probes probes;
   bool compares;
   float reference;
};

struct sampler sampler_from(const uint32_t words[4]);

/* The level of detail for the changes of the coordinates along x and along y. */
float sampler_lod(const struct sampler *sampler, const struct image *image,
                  const float slopes[2][3], struct probes *probes);
float sampler_clamp_lod(const struct sampler *sampler, const struct image *image, float lod);

/* Both apply the image's selects. */
void sampler_sample(const struct sampler *sampler, struct image *image, const struct lookup *lookup,
                    uint32_t result[4]);
void sampler_gather(const struct sampler *sampler, struct image *image, const struct lookup *lookup,
                    unsigned component, uint32_t result[4]);
