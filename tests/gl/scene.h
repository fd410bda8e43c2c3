/* SPDX-License-Identifier: MIT */

/* A scene in which every vertex is a point that adds its draw's parameters to a
 * pixel of its own, and a model of what the specification says that picture is.
 * Index i of each element buffer holds i, as far as its type reaches.
 */
#pragma once

#include "harness.h"

enum { SCENE_SIDE = 512, SCENE_VERTICES = SCENE_SIDE * SCENE_SIDE };

/* Makes a clean scene current. Each API's context is made once and kept. */
void scene_open(enum glutil_api api, GLenum index_type);

/* The same in the current context, which the caller owns. */
void scene_create(GLenum index_type);

/* Moves both attributes to client memory, in the default vertex array. */
void scene_use_client_arrays(void);

/* Makes the shader add gl_DrawID and the two bases as well. */
void scene_read_parameters(void);
void scene_set_divisor(GLuint divisor);

/* Attribute 0 is the vertex's number and attribute 1 the instance's; both read this. */
extern GLuint scene_identity[SCENE_VERTICES];

void scene_expect(record drawn, GLuint draw_id);

/* Draws points with issue(), and expects them. */
void scene_draw(struct draws draws);

/* Also checks that there is no GL error. */
void scene_check(void);
