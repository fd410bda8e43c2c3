# SPDX-License-Identifier: MIT
entry_point_sources = files(
  'mydrv_array_prefetch.c',
  'mydrv_draw_dlist.c',
  'mydrv_draw_glthread.c',
  'mydrv_draw_unit.c',
  'mydrv_out_of_memory.c',
  'mydrv_vertex_numbers.c',
)
