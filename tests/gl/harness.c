/* SPDX-License-Identifier: MIT */
#include "harness.h"

#include "mydrv/virtio_gpu_probe.h"
#include <unistd.h>

#define MOST_TESTS 4096

const struct call_traits call_traits[CALL_COUNT] = {
   {"glDrawArraysIndirect", .indirect = true},
   {"glDrawElementsIndirect", .indirect = true, .indexed = true},
   {"glMultiDrawArraysIndirect", .indirect = true, .multi = true},
   {"glMultiDrawElementsIndirect", .indirect = true, .multi = true, .indexed = true},
   {"glMultiDrawArraysIndirectCount", .indirect = true, .multi = true, .counted = true},
   {"glMultiDrawElementsIndirectCount", .indirect = true, .multi = true, .counted = true,
    .indexed = true},
   {"glMultiDrawElementsBaseVertex", .multi = true, .indexed = true},
};
const char *const api_names[3] = {"compat", "core", "es"};
const GLenum index_types[3] = {GL_UNSIGNED_BYTE, GL_UNSIGNED_SHORT, GL_UNSIGNED_INT};

static int
es_version(void)
{
   static int version;
   if (!version) {
      glutil_open_context(GLUTIL_ES);
      version = epoxy_gl_version();
      glutil_close_context();
   }
   return version;
}

bool
api_has_call(enum glutil_api api, enum call call)
{
   return api != GLUTIL_ES ||
          (!call_traits[call].counted && (!call_traits[call].indirect || es_version() >= 31));
}

void
make_call(enum call call, const struct arguments *a)
{
   switch (call) {
   case DRAW_ARRAYS_INDIRECT:
      glDrawArraysIndirect(a->mode, a->indirect);
      break;
   case DRAW_ELEMENTS_INDIRECT:
      glDrawElementsIndirect(a->mode, a->type, a->indirect);
      break;
   case MULTI_ARRAYS_INDIRECT:
      glMultiDrawArraysIndirect(a->mode, a->indirect, a->draw_count, a->stride);
      break;
   case MULTI_ELEMENTS_INDIRECT:
      glMultiDrawElementsIndirect(a->mode, a->type, a->indirect, a->draw_count, a->stride);
      break;
   case MULTI_ARRAYS_COUNT:
      glMultiDrawArraysIndirectCountARB(a->mode, a->indirect, a->count_offset, a->draw_count,
                                        a->stride);
      break;
   case MULTI_ELEMENTS_COUNT:
      glMultiDrawElementsIndirectCountARB(a->mode, a->type, a->indirect, a->count_offset,
                                          a->draw_count, a->stride);
      break;
   default:
      glMultiDrawElementsBaseVertex(a->mode, a->counts, a->type, a->indices, a->draw_count,
                                    a->base_vertices);
      break;
   }
}

record
as_drawn_by(enum call call, record wanted)
{
   if (!call_traits[call].indexed)
      wanted.base_vertex = 0;
   if (!call_traits[call].indirect) {
      wanted.count = wanted.instance_count ? wanted.count : 0;
      wanted.instance_count = 1;
      wanted.base_instance = 0;
   }
   return wanted;
}

static const void *
indices_of(const struct draws *draws, record drawn)
{
   return (const void *)((uintptr_t)draws->client_indices + drawn.first * index_size(draws->type));
}

void
draw_simply(const struct draws *draws, record r)
{
   if (call_traits[draws->call].indexed) {
      glDrawElementsInstancedBaseVertexBaseInstance(draws->mode, (GLsizei)r.count, draws->type,
                                                    indices_of(draws, r), (GLsizei)r.instance_count,
                                                    r.base_vertex, r.base_instance);
   } else {
      glDrawArraysInstancedBaseInstance(draws->mode, (GLint)r.first, (GLsizei)r.count,
                                        (GLsizei)r.instance_count, r.base_instance);
   }
}

static void
issue_lists(const struct draws *draws)
{
   GLsizei *counts = calloc(draws->count + 1, sizeof(*counts));
   GLint *bases = calloc(draws->count + 1, sizeof(*bases));
   const void **indices = calloc(draws->count + 1, sizeof(*indices));

   for (GLsizei i = 0; i < draws->count; i++) {
      const record drawn = as_drawn_by(draws->call, draws->records[i]);
      counts[i] = (GLsizei)drawn.count;
      bases[i] = drawn.base_vertex;
      indices[i] = drawn.count ? indices_of(draws, drawn) : NULL;
   }

   const GLuint list = draws->compile ? glGenLists(1) : 0;
   if (list)
      glNewList(list, GL_COMPILE);
   glMultiDrawElementsBaseVertex(draws->mode, counts, draws->type, indices, draws->count, bases);
   if (list) {
      glEndList();
      glCallList(list);
      glDeleteLists(list, 1);
   }

   free(counts);
   free(bases);
   free(indices);
}

static GLuint
place_buffer(GLenum target, enum place place, size_t size, const void *data)
{
   if (place != WRITTEN_BY_GPU)
      return glutil_buffer(target, size, data);

   const GLuint source = glutil_buffer(GL_COPY_READ_BUFFER, size, data);
   const GLuint name = glutil_buffer(target, size, NULL);
   glCopyBufferSubData(GL_COPY_READ_BUFFER, target, 0, 0, (GLsizeiptr)size);
   glDeleteBuffers(1, &source);
   return name;
}

void
issue(const struct draws *draws)
{
   const struct call_traits *traits = &call_traits[draws->call];
   if (!traits->indirect) {
      issue_lists(draws);
      return;
   }

   /* The buffer ends with the last record, so that reading any further is out of bounds. */
   const GLsizei size = (GLsizei)util_record_size(traits->indexed), stride = size + draws->padding;
   const size_t total = draws->offset + util_records_span(draws->count, stride, traits->indexed);
   uint8_t *bytes = malloc(total + 1);
   memset(bytes, 0x7f, total);
   for (size_t i = 0; i < (size_t)draws->count; i++) {
      const record laid_out = util_record_for_device(draws->records[i], traits->indexed);
      memcpy(bytes + draws->offset + i * stride, &laid_out, size);
   }

   GLuint buffers[2] = {0};
   const GLuint words[] = {99, draws->count - draws->spare};
   if (traits->counted)
      buffers[1] = place_buffer(GL_PARAMETER_BUFFER, draws->place, sizeof(words), words);
   if (draws->place == IN_CLIENT_MEMORY)
      glBindBuffer(GL_DRAW_INDIRECT_BUFFER, 0);
   else
      buffers[0] = place_buffer(GL_DRAW_INDIRECT_BUFFER, draws->place, total, bytes);

   const uintptr_t first = (buffers[0] ? 0 : (uintptr_t)bytes) + draws->offset;
   for (size_t i = 0; i < (traits->multi ? 1 : (size_t)draws->count); i++) {
      make_call(draws->call, &(struct arguments){
                                .mode = draws->mode,
                                .type = draws->type,
                                .indirect = (const void *)(first + i * stride),
                                .draw_count = draws->count,
                                .stride = draws->padding ? stride : 0,
                                .count_offset = sizeof(GLuint),
                             });
   }

   /* The call must have taken what it needs by now. */
   memset(bytes, 0x7f, total);
   free(bytes);
   glDeleteBuffers(2, buffers);
}

#define PRECISION "precision highp float; precision highp int;\n"
#define DRAW_PARAMETERS                                                                            \
   "#extension GL_ARB_shader_draw_parameters : require\n#define DRAW_ID gl_DrawIDARB\n"            \
   "#define BASE_VERTEX gl_BaseVertexARB\n#define BASE_INSTANCE gl_BaseInstanceARB\n"

const char *
shader_head(bool draw_parameters)
{
   const int version = epoxy_gl_version();
   if (!epoxy_is_desktop_gl())
      return version >= 32   ? "#version 320 es\n" PRECISION
             : version == 31 ? "#version 310 es\n" PRECISION
                             : "#version 300 es\n" PRECISION;
   if (!draw_parameters)
      return version >= 40 ? "#version 400\n" : "#version 330\n";

   require_extension("GL_ARB_shader_draw_parameters");
   return version >= 40 ? "#version 400\n" DRAW_PARAMETERS : "#version 330\n" DRAW_PARAMETERS;
}

bool
has_tessellation(void)
{
   return epoxy_gl_version() >= (epoxy_is_desktop_gl() ? 40 : 32);
}

GLuint
spirv_compute_program(const char *source)
{
   static char binary[1 << 16];
   char path[] = "/tmp/mydrv-spirv.XXXXXX", command[128];
   const int fd = mkstemp(path);
   snprintf(command, sizeof(command), "glslangValidator --quiet -G --stdin -S comp -o %s", path);
   FILE *compiler = popen(command, "w");
   fputs(source, compiler);
   const int status = pclose(compiler);
   const ssize_t size = read(fd, binary, sizeof(binary));
   close(fd);
   unlink(path);
   assert_int_equal(status, 0);

   const GLuint shader = glCreateShader(GL_COMPUTE_SHADER), program = glCreateProgram();
   glShaderBinary(1, &shader, GL_SHADER_BINARY_FORMAT_SPIR_V, binary, (GLsizei)size);
   glSpecializeShader(shader, "main", 0, NULL, NULL);
   glAttachShader(program, shader);
   glLinkProgram(program);
   glUseProgram(program);
   return program;
}

uint64_t
setting(const char *name, uint64_t fallback)
{
   const char *text = getenv(name);
   return text ? strtoull(text, NULL, 0) : fallback;
}

void
require_extension(const char *name)
{
   if (!epoxy_has_gl_extension(name))
      skip();
}

bool
is_amd(void)
{
   return strstr((const char *)glGetString(GL_RENDERER), "amdgpu");
}

void
require_virtio(void)
{
   if (is_amd()) {
      glutil_close_context();
      skip();
   }
}

static struct CMUnitTest tests[MOST_TESTS];
static size_t test_count;

/* A lost context reads back nothing, which a comparison could take for agreement. */
static int
check_for_loss(void **state)
{
   if (eglGetCurrentContext())
      glutil_check_context();
   return 0;
}

void
add_test(CMUnitTestFunction function, void *data, const char *format, ...)
{
   char *name;
   va_list arguments;
   va_start(arguments, format);
   if (test_count == MOST_TESTS || vasprintf(&name, format, arguments) < 0)
      glutil_die("too many tests");
   va_end(arguments);
   tests[test_count++] =
      (struct CMUnitTest){name, function, .teardown_func = check_for_loss, .initial_state = data};
}

void
skip_on_small_host(void)
{
   if (epoxy_gl_version() < (epoxy_is_desktop_gl() ? 42 : 31))
      skip();
}

static void (*skip_for_function(const char *name))(void)
{
   skip_on_small_host();
   glutil_die("the context has no %s", name);
}

int
run_added_tests(int argc, char **argv)
{
   glutil_on_missing_glsl = skip_on_small_host;
   epoxy_set_resolver_failure_handler(skip_for_function);
   if (argc > 1 && !strcmp(argv[1], "--list")) {
      for (size_t i = 0; i < test_count; i++)
         puts(tests[i].name);
      return 0;
   }
   if (argc > 1)
      cmocka_set_test_filter(argv[1]);
   return _cmocka_run_group_tests("gl", tests, test_count, NULL, NULL) != 0;
}

bool
maps_host_memory(void)
{
   const char *debug = getenv("MYDRV_DEBUG");
   if (!strstr((const char *)glGetString(GL_RENDERER), "(DRM") ||
       (debug && strstr(debug, "noblob")))
      return false;

   bool other_gpus;
   struct virgl_caps_v2 caps = {0};
   const int fd = mydrv_open_virtio_gpu(&other_gpus);
   assert_int_equal(mydrv_virtio_gpu_caps(fd, &caps, sizeof(caps)), 0);
   const bool has_window = mydrv_virtio_gpu_param(fd, VIRTGPU_PARAM_HOST_VISIBLE);
   close(fd);
   return has_window && (caps.capability_bits & VIRGL_CAP_ARB_BUFFER_STORAGE);
}

void
wait_for_new_fence(void)
{
   GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
   assert_int_not_equal(glClientWaitSync(fence, GL_SYNC_FLUSH_COMMANDS_BIT, 300000000000),
                        GL_TIMEOUT_EXPIRED);
   glDeleteSync(fence);
   assert_gl_error(GL_NO_ERROR);
}

uint32_t
first_pixel(void)
{
   uint32_t pixel = 0;
   glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &pixel);
   return pixel;
}
