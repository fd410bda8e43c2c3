/* SPDX-License-Identifier: MIT */

/* An OpenGL context on a recorder. There is no loader in between, so tests
 * call Mesa's entry points by their own names, such as _mesa_DrawArrays.
 */
#pragma once

#include "main/context.h"

#include "frontend/api.h"
#include "state_tracker/st_context.h"
#include "api_exec_decl.h"
#include "recorder.h"

#define RIG_BUFFER_BYTES 4096

struct rig {
   struct recorder recorder;
   struct pipe_frontend_screen frontend;
   struct st_context *st;
};

/* The recorder must be initialised. rig_close() is due even if this returns false. */
bool rig_open(struct rig *rig, gl_api api);
void rig_close(struct rig *rig);

/* Closes it too. False after a GL error, a malformed packet or a leaked resource. */
bool rig_closes_cleanly(struct rig *rig);

/* Each leaves the new object bound. */
GLuint rig_buffer(GLenum target, size_t size, const void *data);
GLuint rig_texture(GLsizei side);

/* A program with a uniform at location 0, whose vertex shader adds `expression` to it. */
GLuint rig_program(const char *expression);

/* Binds a framebuffer, a vertex array and a buffer of RIG_BUFFER_BYTES for vertices and indices. */
void rig_scene(void);
