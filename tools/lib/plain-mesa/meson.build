# SPDX-License-Identifier: MIT
# Builds Mesa alone, as a subproject, with the paths and flags that mydrv's own
# build gives it, so that ccache already holds most of its objects.
project(
  'plain-mesa',
  'c', 'cpp',
  meson_version : '>= 1.3.0',
  default_options : [
    'buildtype=plain',
    'optimization=2',
    'b_ndebug=true',
    'c_std=c11',
    'cpp_std=c++17',
  ],
)

meson.override_dependency('SPIRV-Tools', dependency('', required : false))

subproject('mesa-25.0.7', default_options : import('fs').read('options.txt').split() + [
  'b_ndebug=true',
  'warning_level=0',
])
