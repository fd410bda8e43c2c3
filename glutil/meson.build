# SPDX-License-Identifier: MIT
program_c_args = [mydrv_c_args, '-D_GNU_SOURCE']
glutil_dependencies = [dependency('epoxy'), cc.find_library('m')]

dep_glutil = declare_dependency(
  link_with : static_library(
    'glutil', 'glutil.c',
    c_args : program_c_args,
    include_directories : inc_mydrv,
    dependencies : glutil_dependencies,
  ),
  compile_args : program_c_args,
  link_args : mydrv_link_args,
  include_directories : [inc_mydrv, include_directories('.')],
  dependencies : glutil_dependencies,
)
