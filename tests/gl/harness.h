/* SPDX-License-Identifier: MIT */

/* What the OpenGL tests share: cmocka, and the seven draw calls as data. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>

#include "glutil.h"

typedef struct util_elements_record record;

enum call {
   DRAW_ARRAYS_INDIRECT,
   DRAW_ELEMENTS_INDIRECT,
   MULTI_ARRAYS_INDIRECT,
   MULTI_ELEMENTS_INDIRECT,
   MULTI_ARRAYS_COUNT,
   MULTI_ELEMENTS_COUNT,
   MULTI_BASE_VERTEX,
   CALL_COUNT,
};

struct call_traits {
   const char *name;
   bool indexed, multi, counted, indirect;
};

extern const struct call_traits call_traits[CALL_COUNT];
extern const char *const api_names[3];
extern const GLenum index_types[3];

static inline size_t
index_size(GLenum type)
{
   return (size_t)1 << (type - GL_UNSIGNED_BYTE) / 2;
}

/* Every argument that any of the calls takes. */
struct arguments {
   GLenum mode, type;
   const void *indirect;
   GLsizei draw_count, stride;
   GLintptr count_offset;
   const GLsizei *counts;
   const void *const *indices;
   const GLint *base_vertices;
};

bool api_has_call(enum glutil_api api, enum call call);
void make_call(enum call call, const struct arguments *arguments);

enum place { IN_BUFFER, IN_CLIENT_MEMORY, WRITTEN_BY_GPU, PLACE_COUNT };

struct draws {
   enum call call;
   GLenum mode, type;
   const record *records;
   GLsizei count;
   enum place place; /* of the records */
   GLsizei padding;  /* bytes after each; negative to overlap records that agree there */
   GLintptr offset;  /* of the first, in its buffer */
   GLsizei spare;    /* for a Count call: how many of the records the count word leaves out */
   const void *client_indices; /* for MULTI_BASE_VERTEX */
   bool compile;               /* into a display list, which is then called */
};

/* What the call can express of a record: arrays have no base vertex, and lists no instances. */
record as_drawn_by(enum call call, record wanted);

/* Draws the records with one call, or with one each if the call draws only one. */
void issue(const struct draws *draws);

/* The simple draw that defines what a call does with a record. */
void draw_simply(const struct draws *draws, record drawn);

/* "#version ..." for the current context, with DRAW_ID, BASE_VERTEX and BASE_INSTANCE if wanted. */
const char *shader_head(bool draw_parameters);
bool has_tessellation(void);

/* Compiles GLSL to SPIR-V with glslang, and leaves the program in use. */
GLuint spirv_compute_program(const char *source);

/* A number from the environment, for the length or the seed of a run. */
uint64_t setting(const char *name, uint64_t fallback);

/* Skips the test on a host that cannot run it. */
void require_extension(const char *name);

bool is_amd(void);

/* Skips a test of what only the virtio back end does, or of its renderer's limits. */
void require_virtio(void);

/* For a test that has found something missing. From OpenGL 4.2 and ES 3.1 on, this does nothing. */
void skip_on_small_host(void);

/* Whether the driver should keep persistent mappings in the host's memory. */
bool maps_host_memory(void);

void wait_for_new_fence(void);

/* As 0xAABBGGRR. */
uint32_t first_pixel(void);

#define assert_gl_error(wanted) assert_int_equal(glGetError(), wanted)

/* A list of tests that is built at run time. Each gets its `data` as its state. */
void add_test(CMUnitTestFunction function, void *data, const char *format, ...)
   __attribute__((format(printf, 3, 4)));

#define ADD_TEST(function) add_test(function, NULL, #function)

/* An argument is a pattern for the names of the tests to run, or --list. */
int run_added_tests(int argc, char **argv);
