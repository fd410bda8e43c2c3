# SPDX-License-Identifier: MIT
dep_probe = declare_dependency(
  include_directories : [mesa.get_variable('inc_include'), mesa.get_variable('inc_src')],
  dependencies : dependency('libdrm'),
)
dep_harness = declare_dependency(
  link_with : static_library('harness', 'both_ways.c', 'fixed_state.c', 'harness.c', 'probe.c', 'renderer.c', 'scene.c', 'texel_steps.c', dependencies : [dep_glutil, dep_cmocka, dep_probe]),
  dependencies : [dep_glutil, dep_cmocka, dependency('threads')],
)

foreach name : [
  'capture',
  'copies',
  'copy_image',
  'draw_calls',
  'draw_errors',
  'draw_fallbacks',
  'fixed_function',
  'folding',
  'folding_objects',
  'formats',
  'framebuffers',
  'images',
  'instructions',
  'loss',
  'mapping_costs',
  'mappings',
  'packets',
  'primitives',
  'queries',
  'random_draws',
  'random_state',
  'random_texels',
  'rasterizer',
  'sampling',
  'shader_limits',
  'shader_slots',
  'shaders',
  'soak',
  'stages',
  'streaming',
  'system_calls',
  'threads',
  'transfers',
  'uniforms',
  'views',
]
  test(
    name,
    on_socket,
    args : executable('test_' + name, 'test_' + name + '.c', dependencies : dep_harness, export_dynamic : true),
    env : uninstalled,
    depends : uninstalled_libraries,
    suite : 'gl',
    timeout : 600,
  )
endforeach
