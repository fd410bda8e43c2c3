/* SPDX-License-Identifier: MIT */
#include "rig.h"

static int
get_param(struct pipe_frontend_screen *frontend, enum st_manager_param param)
{
   return 0;
}

bool
rig_open(struct rig *rig, gl_api api)
{
   const struct st_context_attribs attributes = {.profile = api};
   enum st_context_error error;

   /* A cached shader would skip the code under test. */
   setenv("MESA_SHADER_CACHE_DISABLE", "true", true);
   rig->frontend = (struct pipe_frontend_screen){
      .screen = mydrv_screen_create(&rig->recorder.base, NULL),
      .get_param = get_param,
   };
   rig->st = rig->frontend.screen ? st_api_create_context(&rig->frontend, &attributes, &error, NULL)
                                  : NULL;
   return rig->st && st_api_make_current(rig->st, NULL, NULL);
}

void
rig_close(struct rig *rig)
{
   st_api_make_current(NULL, NULL, NULL);
   if (rig->st)
      st_destroy_context(rig->st);
   if (rig->frontend.screen) {
      st_screen_destroy(&rig->frontend);
      rig->frontend.screen->destroy(rig->frontend.screen);
   }
   recorder_finish(&rig->recorder);
}

bool
rig_closes_cleanly(struct rig *rig)
{
   const GLenum error = _mesa_GetError();
   rig_close(rig);
   return !error && !rig->recorder.malformed && !rig->recorder.live_resources;
}

GLuint
rig_buffer(GLenum target, size_t size, const void *data)
{
   GLuint name;
   _mesa_GenBuffers(1, &name);
   _mesa_BindBuffer(target, name);
   _mesa_BufferData(target, (GLsizeiptr)size, data, GL_DYNAMIC_DRAW);
   return name;
}

GLuint
rig_texture(GLsizei side)
{
   GLuint name;
   _mesa_GenTextures(1, &name);
   _mesa_BindTexture(GL_TEXTURE_2D, name);
   _mesa_TexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, side, side);
   return name;
}

static void
attach(GLuint program, GLenum stage, const char *body, const char *expression)
{
   GET_CURRENT_CONTEXT(ctx);
   const char *parts[] = {
      _mesa_is_gles(ctx) ? "#version 310 es\nprecision highp float;\n"
                         : "#version 330\n#extension GL_ARB_explicit_uniform_location : enable\n"
                           "#extension GL_ARB_shader_draw_parameters : enable\n",
      "#define EXPRESSION ",
      expression,
      "\n",
      body,
   };
   const GLuint shader = _mesa_CreateShader(stage);
   _mesa_ShaderSource(shader, ARRAY_SIZE(parts), parts, NULL);
   _mesa_CompileShader(shader);
   _mesa_AttachShader(program, shader);
   _mesa_DeleteShader(shader);
}

GLuint
rig_program(const char *expression)
{
   const GLuint program = _mesa_CreateProgram();
   attach(program, GL_VERTEX_SHADER,
          "layout(location=0) in vec4 p; layout(location=0) uniform float shift; out vec2 at;"
          "void main() { at = p.xy; gl_Position = p + shift + float(EXPRESSION); }",
          expression);
   attach(program, GL_FRAGMENT_SHADER,
          "uniform sampler2D image; in vec2 at; out vec4 c;"
          "void main() { c = texture(image, at); }",
          expression);
   _mesa_TransformFeedbackVaryings(program, 1, (const char *[]){"at"}, GL_INTERLEAVED_ATTRIBS);
   _mesa_LinkProgram(program);
   _mesa_UseProgram(program);
   return program;
}

void
rig_scene(void)
{
   GLuint framebuffer, vertex_array;
   _mesa_GenFramebuffers(1, &framebuffer);
   _mesa_BindFramebuffer(GL_FRAMEBUFFER, framebuffer);
   _mesa_FramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, rig_texture(16),
                              0);
   _mesa_Viewport(0, 0, 16, 16);
   rig_texture(4);

   _mesa_GenVertexArrays(1, &vertex_array);
   _mesa_BindVertexArray(vertex_array);
   _mesa_BindBuffer(GL_ELEMENT_ARRAY_BUFFER, rig_buffer(GL_ARRAY_BUFFER, RIG_BUFFER_BYTES, NULL));
   _mesa_VertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, NULL);
   _mesa_EnableVertexAttribArray(0);
}
