# SPDX-License-Identifier: MIT

# The driver as it ships, with its allocations redirected to faults.c.
wrapped = []
foreach name : ['malloc', 'calloc', 'realloc', 'strdup', 'posix_memalign', 'mmap64']
  wrapped += '-Wl,--wrap=' + name
endforeach
fallible_driver = custom_target(
  input : mesa.get_variable('libmydrv'),
  output : 'fallible_driver.o',
  command : [cc.cmd_array(), '-r', '-nostdlib', wrapped, '-Wl,--whole-archive', '@INPUT@', '-o', '@OUTPUT@'],
)

mesa_includes = [inc_mydrv, inc_driver, include_directories('.')]
foreach name : ['inc_include', 'inc_src', 'inc_mapi', 'inc_mesa', 'inc_gallium', 'inc_gallium_aux']
  mesa_includes += mesa.get_variable(name)
endforeach
mesa_libraries = []
foreach name : ['libmesa', 'libgallium', 'libglapi']
  mesa_libraries += mesa.get_variable(name)
endforeach

dep_mesa_internals = declare_dependency(
  sources : [fallible_driver, driver_packets[0], driver_faults, mesa.get_variable('main_api_exec_decl_h')],
  compile_args : [mesa.get_variable('pre_args'), mydrv_c_args],
  link_args : mydrv_link_args,
  include_directories : mesa_includes,
  link_with : mesa_libraries,
  dependencies : [mesa.get_variable('idep_nir'), mesa.get_variable('idep_mesautil'), dependency('libdrm'),
                  mesa.get_variable('idep_xmlconfig'),
                  mesa.get_variable('dep_mydrv_amd')],
)
dep_rig = declare_dependency(
  sources : files('faults.c', 'recorder.c', 'rig.c'),
  dependencies : dep_mesa_internals,
)

foreach name : ['compiler', 'decoder', 'faults', 'ordering', 'streaming', 'submissions']
  program = executable(
    'test_' + name, 'test_' + name + '.c',
    dependencies : [dep_rig, dep_cmocka],
    link_language : 'cpp',
  )
  test(name, program, suite : 'unit', timeout : 300)
endforeach
