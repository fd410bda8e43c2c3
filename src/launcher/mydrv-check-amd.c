/* SPDX-License-Identifier: MIT */

/* The second half of `mydrv-run --amd --check`: draws pictures, simplest first, and
 * checks each. A line is printed before its picture starts, so a hang shows where it was.
 */
#define GL_GLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GL/glcorearb.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Every picture is four upright stripes, each lit or not. */
enum { SIDE = 64, STRIPES = 4, LIT = 200 };

#define HEAD "#version 460\n"

/* Vertices 4n to 4n + 3 are the corners of stripe n. */
#define STRIPE(shift)                                                                              \
   HEAD "void main() {\n"                                                                          \
        "   int stripe = gl_VertexID / 4 + " shift ";\n"                                           \
        "   gl_Position = vec4((stripe + gl_VertexID % 2) / 2.0 - 1, (gl_VertexID & 2) - 1, 0, "   \
        "1);\n"                                                                                    \
        "}\n"
#define PAINT(red)                                                                                 \
   HEAD "uniform sampler2D image; out vec4 pixel;\n"                                               \
        "void main() { pixel = vec4(" red ", 0, 0, 1); }\n"
#define PLAIN PAINT("200.0 / 255")

/* Each moves what it gets one stripe to the right. */
#define GEOMETRY                                                                                   \
   HEAD "layout(triangles) in; layout(triangle_strip, max_vertices = 3) out;\n"                    \
        "void main() {\n"                                                                          \
        "   for (int i = 0; i < 3; i++) {\n"                                                       \
        "      gl_Position = gl_in[i].gl_Position + vec4(0.5, 0, 0, 0);\n"                         \
        "      EmitVertex();\n"                                                                    \
        "   }\n"                                                                                   \
        "}\n"
#define EVALUATION                                                                                 \
   HEAD "layout(quads) in;\n"                                                                      \
        "void main() {\n"                                                                          \
        "   gl_Position = mix(gl_in[0].gl_Position, gl_in[3].gl_Position, gl_TessCoord.xyxx);\n"   \
        "   gl_Position.x += 0.5;\n"                                                               \
        "}\n"
#define CONTROL                                                                                    \
   HEAD "layout(vertices = 4) out;\n"                                                              \
        "void main() {\n"                                                                          \
        "   gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;\n"           \
        "   gl_TessLevelOuter[gl_InvocationID] = gl_TessLevelInner[gl_InvocationID % 2] = 2;\n"    \
        "}\n"

struct sources {
   const char *vertex, *fragment, *geometry, *control, *evaluation, *compute;
};

static void
add_shader(GLuint program, GLenum stage, const char *source)
{
   if (!source)
      return;
   const GLuint shader = glCreateShader(stage);
   glShaderSource(shader, 1, &source, NULL);
   glCompileShader(shader);
   glAttachShader(program, shader);
}

static void
use_program(struct sources sources)
{
   const GLuint program = glCreateProgram();
   add_shader(program, GL_VERTEX_SHADER, sources.vertex);
   add_shader(program, GL_TESS_CONTROL_SHADER, sources.control);
   add_shader(program, GL_TESS_EVALUATION_SHADER, sources.evaluation);
   add_shader(program, GL_GEOMETRY_SHADER, sources.geometry);
   add_shader(program, GL_FRAGMENT_SHADER, sources.fragment);
   add_shader(program, GL_COMPUTE_SHADER, sources.compute);
   glLinkProgram(program);
   glUseProgram(program);
}

#define USE(...) use_program((struct sources){__VA_ARGS__})

static GLuint
bind_buffer(GLenum target, GLsizeiptr size, const void *data)
{
   GLuint buffer;
   glGenBuffers(1, &buffer);
   glBindBuffer(target, buffer);
   glBufferData(target, size, data, GL_STATIC_DRAW);
   return buffer;
}

static void
attach(GLenum attachment, GLenum format, GLsizei samples)
{
   GLuint buffer;
   glGenRenderbuffers(1, &buffer);
   glBindRenderbuffer(GL_RENDERBUFFER, buffer);
   glRenderbufferStorageMultisample(GL_RENDERBUFFER, samples, format, SIDE, SIDE);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, attachment, GL_RENDERBUFFER, buffer);
}

static void
clear(void)
{
   glClearBufferfv(GL_COLOR, 0, (GLfloat[]){LIT / 255.0f, 0, 0, 1});
}

static void
triangles(void)
{
   USE(STRIPE("0"), PLAIN);
   glDrawArrays(GL_TRIANGLE_STRIP, 4, 4);
}

static void
texture(void)
{
   glTexImage2D(GL_TEXTURE_2D, 0, GL_R8, STRIPES, 1, 0, GL_RED, GL_UNSIGNED_BYTE,
                (GLubyte[]){LIT, 0, 0, LIT});
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
   USE(STRIPE("gl_InstanceID"), PAINT("texture(image, gl_FragCoord.xy / 64).r"));
   glDrawArraysInstanced(GL_TRIANGLE_STRIP, 0, 4, STRIPES);
}

static void
depth(void)
{
   attach(GL_DEPTH_ATTACHMENT, GL_DEPTH_COMPONENT24, 0);
   glClear(GL_DEPTH_BUFFER_BIT);
   glEnable(GL_DEPTH_TEST);
   USE(STRIPE("0"), PAINT("0"));
   glDrawArrays(GL_TRIANGLE_STRIP, 8, 4);
   USE(STRIPE("gl_InstanceID"), PLAIN);
   glDrawArraysInstanced(GL_TRIANGLE_STRIP, 0, 4, STRIPES);
   glDisable(GL_DEPTH_TEST);
}

/* Stripe 1 by its base vertex, and stripe 3 by its base vertex and its number. */
static void
multi_draw(void)
{
   const GLuint records[][5] = {{4, 1, 0, 4, 0}, {4, 1, 0, 8, 0}};
   bind_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof(GLushort[4]), (GLushort[]){0, 1, 2, 3});
   bind_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof(records), records);
   USE(STRIPE("gl_DrawID"), PLAIN);
   glMultiDrawElementsIndirect(GL_TRIANGLE_STRIP, GL_UNSIGNED_SHORT, NULL, 2, 0);
}

static void
computed_draws(void)
{
   const GLuint buffer = bind_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof(GLuint[1 + STRIPES][4]), NULL);
   glBindBuffer(GL_PARAMETER_BUFFER, buffer);
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffer);
   USE(.compute =
          HEAD "layout(local_size_x = 4) in;\n"
               "layout(std140) buffer Draws { uint count; uvec4 records[]; };\n"
               "void main() {\n"
               "   records[gl_LocalInvocationID.x] = uvec4(4, 1, 4u * gl_LocalInvocationID.x, 0);\n"
               "   count = 3u;\n"
               "}\n");
   glDispatchCompute(1, 1, 1);
   glMemoryBarrier(GL_COMMAND_BARRIER_BIT);

   USE(STRIPE("0"), PLAIN);
   ((PFNGLMULTIDRAWARRAYSINDIRECTCOUNTARBPROC)eglGetProcAddress(
      "glMultiDrawArraysIndirectCountARB"))(GL_TRIANGLE_STRIP, (void *)sizeof(GLuint[4]), 0,
                                            STRIPES, 0);
}

/* Only the mean of a pixel's samples is the colour that is wanted. */
static void
samples(void)
{
   GLint picture;
   GLuint framebuffer;
   glGetIntegerv(GL_DRAW_FRAMEBUFFER_BINDING, &picture);
   glGenFramebuffers(1, &framebuffer);
   glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
   attach(GL_COLOR_ATTACHMENT0, GL_RGBA8, 4);
   glClearBufferfv(GL_COLOR, 0, (GLfloat[]){0, 0, 0, 1});
   USE(STRIPE("0"), PAINT("(gl_SampleID < 2 ? 250.0 : 150.0) / 255"));
   glDrawArrays(GL_TRIANGLE_STRIP, 8, 4);

   glBlitNamedFramebuffer(framebuffer, picture, 0, 0, SIDE, SIDE, 0, 0, SIDE, SIDE,
                          GL_COLOR_BUFFER_BIT, GL_NEAREST);
   glBindFramebuffer(GL_FRAMEBUFFER, picture);
}

static void
geometry(void)
{
   USE(STRIPE("0"), PLAIN, GEOMETRY);
   glDrawArrays(GL_TRIANGLE_STRIP, 8, 4);
}

static void
patches(void)
{
   USE(STRIPE("0"), PLAIN, NULL, CONTROL, EVALUATION);
   glPatchParameteri(GL_PATCH_VERTICES, 4);
   glDrawArrays(GL_PATCHES, 0, 8);
}

static void
all_stages(void)
{
   const GLuint records[][4] = {{4, 1, 0, 0}, {4, 1, 0, 0}};
   bind_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof(records), records);
   USE(STRIPE("gl_DrawID"), PLAIN, GEOMETRY, CONTROL, EVALUATION);
   glMultiDrawArraysIndirect(GL_PATCHES, NULL, 2, 0);
}

static const struct {
   const char *name;
   void (*draw)(void);
   bool lit[STRIPES];
} pictures[] = {
   {"clear", clear, {1, 1, 1, 1}},           {"triangles", triangles, {0, 1, 0, 0}},
   {"texture", texture, {1, 0, 0, 1}},       {"depth", depth, {1, 1, 0, 1}},
   {"multi-draw", multi_draw, {0, 1, 0, 1}}, {"compute", computed_draws, {1, 1, 1, 0}},
   {"samples", samples, {0, 0, 1, 0}},       {"geometry", geometry, {0, 0, 0, 1}},
   {"patches", patches, {0, 1, 1, 0}},       {"all-stages", all_stages, {0, 0, 1, 1}},
};

static int
wrong_pixels(const bool lit[STRIPES])
{
   GLubyte pixels[SIDE * SIDE][4] = {0};
   int wrong = 0;
   glReadPixels(0, 0, SIDE, SIDE, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
   for (int i = 0; i < SIDE * SIDE; i++)
      wrong += pixels[i][0] != (lit[i % SIDE * STRIPES / SIDE] ? LIT : 0) || pixels[i][3] != 255;
   return wrong;
}

static bool
open_context(void)
{
   const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION,
                             4,
                             EGL_CONTEXT_MINOR_VERSION,
                             6,
                             EGL_CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY,
                             EGL_LOSE_CONTEXT_ON_RESET,
                             EGL_NONE};
   EGLDisplay display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
   if (!eglInitialize(display, NULL, NULL) || !eglBindAPI(EGL_OPENGL_API))
      return false;

   EGLContext context = eglCreateContext(display, EGL_NO_CONFIG_KHR, EGL_NO_CONTEXT, version);
   return context && eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, context);
}

/* The driver prints each submission's packets. Only the current picture's are kept. */
static FILE *
keep_packets(void)
{
   FILE *packets = tmpfile();
   if (packets)
      dup2(fileno(packets), STDERR_FILENO);
   return packets;
}

static void
print_packets(FILE *packets)
{
   puts("The picture's submission:");
   rewind(packets);
   for (int c; (c = getc(packets)) != EOF;)
      putchar(c);
}

int
main(void)
{
   setenv("MYDRV_DEBUG", "packets", true);
   setenv("AMD_COLOR", "0", true);
   setbuf(stdout, NULL);
   if (!open_context())
      return 1; /* the driver has said why */
   printf("renderer:   %s\n", (const char *)glGetString(GL_RENDERER));
   printf("core:       %s\n", (const char *)glGetString(GL_VERSION));

   GLuint name;
   glGenVertexArrays(1, &name);
   glBindVertexArray(name);
   glGenFramebuffers(1, &name);
   glBindFramebuffer(GL_FRAMEBUFFER, name);
   attach(GL_COLOR_ATTACHMENT0, GL_RGBA8, 0);
   glViewport(0, 0, SIDE, SIDE);

   /* After one fault, further pictures would only risk a hang. */
   for (size_t i = 0; i < sizeof(pictures) / sizeof(*pictures); i++) {
      printf("picture:    %-11s", pictures[i].name);
      FILE *packets = keep_packets();
      glClearBufferfv(GL_COLOR, 0, (GLfloat[]){0, 0, 0, 1});
      pictures[i].draw();

      const int wrong = wrong_pixels(pictures[i].lit);
      const GLenum error = glGetGraphicsResetStatus() ? GL_CONTEXT_LOST : glGetError();
      if (wrong || error) {
         printf("WRONG in %d of %d pixels, OpenGL error %#x\n", wrong, SIDE * SIDE, error);
         if (packets)
            print_packets(packets);
         printf(
            "The first wrong picture is \"%s\". Please send us all of this report, with the last "
            "lines of dmesg.\n",
            pictures[i].name);
         return 1;
      }
      puts("right");
      if (packets)
         fclose(packets);
   }
   EGLDisplay display = eglGetCurrentDisplay();
   eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, EGL_NO_CONTEXT);
   eglTerminate(display);
   puts("Every picture is right. Please send us this report.");
   return 0;
}
