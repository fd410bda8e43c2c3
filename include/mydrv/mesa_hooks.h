/* SPDX-License-Identifier: MIT */

/* The calls between patched Mesa files and src/mesa/main. */
#pragma once

#include <stdbool.h>

struct gl_context;

/* Whether an indexed draw would read indices or vertices that the application
 * may change as soon as the call returns.
 */
bool mydrv_glthread_reads_client_memory(struct gl_context *ctx);

/* Waits for glthread, and leaves the context as it would be without it. */
void mydrv_glthread_finish_for_draw(struct gl_context *ctx);

/* Whether the current vertex shader could tell that an indexed draw was unrolled. */
bool mydrv_shader_sees_vertex_numbers(void);

/* In Mesa's dlist.c: sets gl_DrawID for the vertices that are compiled next. */
void _mesa_dlist_save_draw_id(struct gl_context *ctx, unsigned id);

/* For each vertex array object that a program binds. */
struct gl_vertex_array_object;
void mydrv_prefetch_next_arrays(const struct gl_vertex_array_object *vao);
