/* SPDX-License-Identifier: MIT */
#include "main/context.h"
#include "mydrv/mesa_hooks.h"

bool
mydrv_shader_sees_vertex_numbers(void)
{
   GET_CURRENT_CONTEXT(ctx);
   const struct gl_program *program = ctx ? ctx->VertexProgram._Current : NULL;

   return program && (BITSET_TEST(program->info.system_values_read, SYSTEM_VALUE_VERTEX_ID) ||
                      BITSET_TEST(program->info.system_values_read, SYSTEM_VALUE_BASE_VERTEX));
}
