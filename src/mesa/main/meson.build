# SPDX-License-Identifier: MIT
entry_point_sources = files('draw_call_dlist.c', 'draw_call_unit.c')
