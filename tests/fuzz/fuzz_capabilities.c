/* SPDX-License-Identifier: MIT */

/* Makes a context, and draws, on a host with any capabilities. */
#include "fuzz.h"
#include "rig.h"

/* Random bytes would rarely get past the first checks, so the input changes a working set. */
static void
damage(struct virgl_caps_v2 *host, struct input *input)
{
   uint8_t *const bytes = (uint8_t *)host;
   uint16_t length = UINT16_MAX;
   take_bytes(input, &length, sizeof(length));

   for (uint16_t word = 0; take_bytes(input, &word, sizeof(word));)
      take_bytes(input, bytes + word % (sizeof(*host) / 4) * 4, 4);
   if (length < sizeof(*host))
      memset(bytes + length, 0, sizeof(*host) - length);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
   struct input input = {data, size};
   struct rig rig;
   const gl_api api = take_byte(&input) % (API_OPENGL_LAST + 1);
   recorder_init(&rig.recorder);
   damage(&rig.recorder.host, &input);

   if (rig_open(&rig, api) && api == API_OPENGL_COMPAT) {
      rig_scene();
      rig_program("gl_DrawIDARB");
      _mesa_MultiDrawArrays(GL_QUADS, (GLint[]){0, 4}, (GLsizei[]){4, 4}, 2);
      _mesa_ReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, (uint8_t[4]){0});
   }
   rig_close(&rig);

   if (rig.recorder.malformed || rig.recorder.live_resources)
      abort();
   return 0;
}
