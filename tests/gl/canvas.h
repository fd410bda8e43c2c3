/* SPDX-License-Identifier: MIT */

/* A small picture in a compatibility context, with no more than OpenGL 3.3. */
#pragma once

#include "harness.h"

enum { CANVAS = 64 };

#define WHITE 0xffffffffu

/* A vertex shader whose first three vertices cover the canvas, and the draw of them. */
#define COVER   "gl_Position = vec4(gl_VertexID % 2 * 4 - 1, gl_VertexID / 2 * 4 - 1, 0, 1);"
#define cover() glDrawArrays(GL_TRIANGLES, 0, 3)

/* Fixed-function vertices are in pixels. */
void open_canvas(void);

/* In GLSL 3.30. Any stage may be NULL. `c` is declared for the fragment shader, unless that
 * starts with a directive. */
GLuint use_shaders(const char *vertex, const char *geometry, const char *fragment);

/* As 0xAABBGGRR. */
uint32_t pixel_at(int x, int y);

/* How many pixels of this rectangle are not black. */
int count_lit(int x, int y, int width, int height);

/* A new texture that is filtered by the nearest texel, and left bound. */
GLuint plain_texture(GLenum target);
