/* SPDX-License-Identifier: MIT */

/* Makes the seven draw calls with any arguments, on buffers with any contents. */
#include "fuzz.h"
#include "rig.h"

enum { MOST_LISTED = 8, RECORD_BYTES = 256, PROGRAMS = 2 };

static struct rig rigs[API_OPENGL_LAST + 1];
static GLuint programs[ARRAY_SIZE(rigs)][PROGRAMS], records[ARRAY_SIZE(rigs)];

/* Mostly small numbers, which the limits of the buffers are near, and otherwise any. */
static int64_t
take_number(struct input *input)
{
   const uint8_t first = take_byte(input);
   int64_t number = 0;
   if (first < 250)
      return first < 128 ? first : (first - 128) * 4;
   take_bytes(input, &number, first < 253 ? sizeof(uint32_t) : sizeof(number));
   return number;
}

static void
make_current(gl_api api)
{
   struct rig *rig = &rigs[api];
   if (rig->st) {
      st_api_make_current(rig->st, NULL, NULL);
      return;
   }

   recorder_init(&rig->recorder);
   if (!rig_open(rig, api))
      abort();
   rig_scene();
   programs[api][0] = rig_program("0");
   programs[api][1] = rig_program(api == API_OPENGLES2 ? "1" : "gl_DrawIDARB + gl_BaseVertexARB");
   records[api] = rig_buffer(GL_DRAW_INDIRECT_BUFFER, RECORD_BYTES, NULL);
}

static void
draw_lists(struct input *input, GLenum mode, GLenum type)
{
   GLsizei counts[MOST_LISTED];
   GLint bases[MOST_LISTED];
   const void *offsets[MOST_LISTED];
   const GLsizei count = (GLsizei)take_number(input) % (MOST_LISTED + 1);

   for (GLsizei i = 0; i < count; i++) {
      counts[i] = (GLsizei)take_number(input);
      bases[i] = (GLint)take_number(input);
      offsets[i] = (const void *)(intptr_t)take_number(input);
   }
   _mesa_MultiDrawElementsBaseVertex(mode, counts, type, offsets, count, bases);
}

static void
draw(struct input *input, gl_api api)
{
   const uint8_t call = take_byte(input);
   const GLenum mode = take_byte(input), type = GL_BYTE + take_byte(input) % 8;
   const GLintptr offset = take_number(input), count_offset = take_number(input);
   const GLsizei count = (GLsizei)take_number(input), stride = (GLsizei)take_number(input);
   const void *indirect = (const void *)offset;

   /* Without a buffer, the compatibility profile takes the offset for a pointer. */
   const bool unbind = api != API_OPENGL_COMPAT && call >= 224;
   _mesa_BindBuffer(GL_DRAW_INDIRECT_BUFFER, unbind ? 0 : records[api]);

   const unsigned which = call % (api == API_OPENGLES2 ? 5 : 7);
   if (which == 0)
      _mesa_DrawArraysIndirect(mode, indirect);
   else if (which == 1)
      _mesa_DrawElementsIndirect(mode, type, indirect);
   else if (which == 2)
      _mesa_MultiDrawArraysIndirect(mode, indirect, count, stride);
   else if (which == 3)
      _mesa_MultiDrawElementsIndirect(mode, type, indirect, count, stride);
   else if (which == 4)
      draw_lists(input, mode, type);
   else if (which == 5)
      _mesa_MultiDrawArraysIndirectCountARB(mode, offset, count_offset, count, stride);
   else
      _mesa_MultiDrawElementsIndirectCountARB(mode, type, offset, count_offset, count, stride);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
   static const gl_api apis[] = {API_OPENGL_COMPAT, API_OPENGL_CORE, API_OPENGLES2};
   struct input input = {data, size};
   const gl_api api = apis[take_byte(&input) % ARRAY_SIZE(apis)];
   const uint8_t options = take_byte(&input);
   make_current(api);

   /* A record may rightly ask Mesa to make indices for billions of quads. */
   uint32_t words[RECORD_BYTES / sizeof(uint32_t)] = {0};
   for (unsigned i = 0, count = take_byte(&input) % ARRAY_SIZE(words); i < count; i++)
      words[i] = (uint32_t)take_number(&input) & (api == API_OPENGL_COMPAT ? 0x8000ffff : ~0u);

   _mesa_BindBuffer(GL_DRAW_INDIRECT_BUFFER, records[api]);
   _mesa_BufferSubData(GL_DRAW_INDIRECT_BUFFER, 0, sizeof(words), words);
   if (api != API_OPENGLES2)
      _mesa_BindBuffer(GL_PARAMETER_BUFFER, options & 4 ? 0 : records[api]);
   _mesa_UseProgram(programs[api][options & 1]);
   (options & 2 ? _mesa_Enable : _mesa_Disable)(GL_PRIMITIVE_RESTART_FIXED_INDEX);

   while (input.size)
      draw(&input, api);
   _mesa_Flush();

   if (rigs[api].recorder.malformed)
      abort();
   recorder_forget(&rigs[api].recorder);
   return 0;
}
