/* SPDX-License-Identifier: MIT */

/* The OpenGL chores that the demo, the benchmarks and the tests share. A
 * failure prints one line and ends the program.
 */
#pragma once

#include <epoxy/egl.h>
#include <epoxy/gl.h>
#include <stdbool.h>
#include <stdint.h>

#include "util/u_draw_records.h"

#define COUNT_OF(array) (sizeof(array) / sizeof(*(array)))

enum glutil_api { GLUTIL_COMPAT, GLUTIL_CORE, GLUTIL_ES };

_Noreturn void glutil_die(const char *format, ...) __attribute__((format(printf, 1, 2)));

extern const EGLint glutil_reports_loss[2];

/* Returns EGL_NO_CONTEXT if the driver has none. `option` is an attribute and its value, or NULL.
 */
EGLContext glutil_try_context(enum glutil_api api, EGLContext share, const EGLint *option);
void glutil_make_current(EGLContext context);
EGLContext glutil_open_context(enum glutil_api api);

/* Both end the program if the context was lost. */
void glutil_check_context(void);
void glutil_close_context(void);

void glutil_close_lost_context(void);

/* Each leaves the new object bound. */
GLuint glutil_buffer(GLenum target, size_t size, const void *data);
GLuint glutil_framebuffer(GLenum format, GLsizei width, GLsizei height);
GLuint glutil_vertex_array(void);

/* Maps all of a new buffer, persistently and coherently. */
void *glutil_coherent_buffer(GLenum target, size_t size, GLuint *name);

struct glutil_sources {
   const char *head; /* goes before each stage */
   const char *vertex, *tess_control, *tess_evaluation, *geometry, *fragment, *compute;
   const char *captured; /* an output for transform feedback */
};

/* If set, this is called for a shader whose stage, version of GLSL or extension the context lacks.
 */
extern void (*glutil_on_missing_glsl)(void);

GLuint glutil_program(const struct glutil_sources *sources);

/* mydrv's counters, through GL_AMD_performance_monitor. */
struct glutil_counts {
   uint64_t draws, draw_packets, packets, uploaded_bytes, downloaded_bytes, flushes;
};

/* Returns 0 on a driver without them. */
GLuint glutil_start_counting(void);
struct glutil_counts glutil_stop_counting(GLuint monitor);

/* A small generator whose sequence is the same everywhere. Gives a number below `limit`. */
uint32_t glutil_random(uint64_t *state, uint32_t limit);

double glutil_seconds(void);
