# SPDX-License-Identifier: MIT
entry_point_sources = files(
  'mydrv_draw_api.c',
  'mydrv_draw_dlist.c',
  'mydrv_draw_glthread.c',
  'mydrv_draw_lower.c',
  'mydrv_draw_validate.c',
  'mydrv_out_of_memory.c',
  'mydrv_vertex_numbers.c',
)
