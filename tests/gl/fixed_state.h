/* SPDX-License-Identifier: MIT */

/* A small scene, and the pieces of fixed-function state that it can be drawn with. Every pixel is
 * one that the specification decides, but for rounding.
 */
#pragma once

#include "harness.h"

enum { MOST_PIECES = 48, HALF_SIDE = 16, TARGETS = 2 };

/* The left half is drawn with `values`, and the right after one piece has changed. */
struct change {
   uint8_t values[MOST_PIECES]; /* 0 is OpenGL's default */
   uint8_t piece, new_value;
};

struct picture {
   float pixels[TARGETS][HALF_SIDE][2 * HALF_SIDE][4];
};

extern const unsigned piece_count;
const char *piece_name(unsigned piece);

/* The state is such that the piece is likely to show. */
struct change random_change(uint64_t *random, unsigned piece);
bool is_comparable(const struct change *change);

bool is_llvmpipe(void);
void open_fixed_scene(void);
void draw_change(const struct change *change, struct picture *picture);
