# SPDX-License-Identifier: MIT
project(
  'mydrv',
  'c', 'cpp',
  version : '0.2.0',
  license : 'MIT',
  meson_version : '>= 1.3.0',
  default_options : [
    'buildtype=plain',
    'optimization=2',
    'b_ndebug=true',
    'c_std=c11',
    'cpp_std=c++17',
  ],
)

cc = meson.get_compiler('c')
python = find_program('python3')
mesa_source = meson.project_source_root() / 'subprojects' / 'mesa-25.0.7'
inc_mydrv = include_directories('include')

# These apply to our sources alone, so that Mesa's objects come from ccache.
mydrv_c_args = ['-Wall', '-Wshadow=local', '-Wvla', '-Wmissing-prototypes']
mydrv_c_args = cc.get_supported_arguments(mydrv_c_args)
mydrv_link_args = []
if get_option('strict')
  mydrv_c_args += ['-Werror', '-g']
endif
if get_option('sanitize') != ''
  sanitize = '-fsanitize=' + get_option('sanitize')
  mydrv_c_args += [sanitize, '-fno-sanitize-recover=all']
  mydrv_link_args += sanitize
endif

mydrv_defines = ['-DGALLIUM_MYDRV']
loader_defines = get_option('beside').length() > 0 ? ['-DMYDRV_BESIDE_OTHER_DRIVERS'] : []
dep_amdgpu = dependency('', required : false)
if get_option('amd')
  mydrv_defines += '-DGALLIUM_MYDRV_AMD'
  dep_amdgpu = dependency('libdrm_amdgpu', version : '>= 2.4.114')
endif

subdir('src')

# Our sources need Mesa's flags and generated headers, so Mesa compiles them:
# the patches in subprojects/packagefiles ask for these dependencies.
meson.override_dependency('mydrv-hooks', declare_dependency(
  include_directories : inc_mydrv,
  compile_args : mydrv_defines,
  link_args : mydrv_link_args,
))
meson.override_dependency('mydrv-sources', declare_dependency(
  sources : [driver_sources, winsys_sources, entry_point_sources],
  include_directories : [inc_mydrv, inc_driver],
  compile_args : mydrv_c_args,
))
meson.override_dependency('mydrv-amd', dep_amdgpu)
meson.override_dependency('mydrv-loader', declare_dependency(
  sources : loader_sources,
  compile_args : loader_defines,
  include_directories : inc_mydrv,
))

meson.override_dependency('mydrv-glx-exports', declare_dependency(
  link_args : '-Wl,--version-script=' + meson.project_source_root() / 'src/loader/glx-exports.map',
))

# Mesa has no option for this debugging aid, and would link it wherever it is installed.
meson.override_dependency('SPIRV-Tools', dependency('', required : false))

# The peer is built with the same file of options.
mesa_options = import('fs').read('subprojects/mesa-options.txt').split()
mesa = subproject('mesa', default_options : mesa_options + [
  'b_ndebug=' + get_option('b_ndebug'),
  'gallium-drivers=' + ','.join(get_option('beside')),
  'amd-use-llvm=false',
  'glvnd-vendor-name=mydrv',
  'warning_level=0',
])

subdir('src/launcher')
if get_option('tests')
  subdir('glutil')
  subdir('demo')
  subdir('bench')
  subdir('tests')
endif
