# SPDX-License-Identifier: MIT
# A project of its own, so that building mydrv never builds it. See tools/lib/model.sh.
project(
  'gpu-model',
  'c', 'cpp',
  meson_version : '>= 1.3.0',
  default_options : ['buildtype=plain', 'optimization=3', 'c_std=gnu11', 'warning_level=1', 'werror=true'],
)

cc = meson.get_compiler('c')
python = find_program('python3')
mesa_source = get_option('mesa_source')
mesa_build = get_option('mesa_build')

# One build models one chip. A file that is named after a generation is built for that alone.
generation = {'renoir' : 'gfx9', 'vangogh' : 'gfx10'}[get_option('chip')]
add_project_arguments(
  '-DMODELLED_CHIP=CHIP_' + get_option('chip').to_upper(),
  '-DIS_GFX10=' + (generation == 'gfx10').to_string(),
  language : 'c',
)

# The model runs where it is built. A fused multiply-add must stay the shader's choice.
add_project_arguments(
  cc.get_supported_arguments('-march=native'),
  '-ffp-contract=off', '-fno-math-errno', '-fno-trapping-math', '-fno-strict-aliasing', '-g',
  '-Wvla', '-Wmissing-prototypes',
  language : 'c',
)

# The only C++ is Mesa's tessellator.
add_project_arguments('-w', language : 'cpp')

mesa_args = ['-D_GNU_SOURCE', '-DNDEBUG', '-DAMD_LLVM_AVAILABLE=0', '-DLITTLEENDIAN_CPU']
foreach feature : [
  'ENDIAN_H', 'LINUX_FUTEX_H', 'PTHREAD', 'SECURE_GETENV', 'STRUCT_TIMESPEC',
  'FUNC_ATTRIBUTE_FORMAT', 'FUNC_ATTRIBUTE_UNUSED', '__BUILTIN_CLZ', '__BUILTIN_CLZLL',
  '__BUILTIN_EXPECT', '__BUILTIN_FFS', '__BUILTIN_FFSLL', '__BUILTIN_POPCOUNT',
  '__BUILTIN_POPCOUNTLL', '__BUILTIN_UNREACHABLE',
]
  mesa_args += '-DHAVE_' + feature
endforeach
if host_machine.cpu_family() == 'x86_64'
  mesa_args += '-DUSE_X86_64_ASM'
endif
foreach folder : [
  'include', 'src', 'src/amd', 'src/amd/common', 'src/amd/addrlib/inc', 'src/gallium/auxiliary',
  'src/gallium/include',
]
  mesa_args += ['-isystem', mesa_source / folder, '-isystem', mesa_build / folder]
endforeach

mesa_libraries = []
foreach library : [
  'amd/common/libamd_common.a', 'amd/addrlib/libaddrlib.a', 'util/libmesa_util.a',
  'util/libmesa_util_sse41.a', 'c11/impl/libmesa_util_c11.a',
]
  if import('fs').exists(mesa_build / 'src' / library)
    mesa_libraries += mesa_build / 'src' / library
  endif
endforeach

dep_mesa = declare_dependency(
  compile_args : mesa_args,
  link_args : [mesa_libraries, '-Wl,--gc-sections'],
  dependencies : [
    dependency('libdrm').partial_dependency(compile_args : true),
    dependency('threads'),
    cc.find_library('m'),
  ],
)

register_tables = custom_target(
  input : 'base/gen_registers.py',
  output : ['register_names.h', 'register_table.c'],
  command : [python, '@INPUT@', mesa_source / 'src/amd/registers', generation, '@OUTPUT@'],
)
opcode_tables = custom_target(
  input : 'isa/gen_opcodes.py',
  output : ['opcode_names.h', 'opcode_table.c'],
  command : [python, '@INPUT@', mesa_source / 'src/amd/compiler', generation, '@OUTPUT@'],
)

layers = {
  'base' : ['chip', 'costs', 'counters', 'registers', 'stop', 'vouch'],
  'memory' : ['descriptors_' + generation, 'format', 'hazards', 'layout', 'memory'],
  'texture' : ['cube', 'image', 'sampler'],
  'isa' : ['decode', 'print'],
  'shader' : [
    'arithmetic', 'buffer', 'dispatch', 'export', 'image', 'local', 'scalar', 'transfer', 'vector',
    'waits', 'wave', 'wide',
  ],
  'pixel' : ['blend', 'color', 'depth', 'export', 'fast_clear', 'inputs', 'raster', 'shade', 'target_cache'],
  'primitive' : ['assembly', 'attributes', 'clip', 'outline', 'setup'],
  'geometry' : ['batch', 'draw', 'geometry_stage', 'streamout', 'tessellation', 'vertex_stage'],
  'command' : ['caches_' + generation, 'copies', 'draws', 'events', 'processor', 'queries', 'recording'],
  'kernel' : [
    'addresses', 'buffers', 'contexts', 'cpu_writes', 'device', 'handles', 'info', 'processes',
    'queue', 'renderer', 'submit', 'sync_files', 'syncobj',
  ],
}
sources = [register_tables, opcode_tables, mesa_source / 'src/amd/drm-shim/amdgpu_devices.c']
foreach name : ['p_tessellator', 'tessellator']
  sources += mesa_source / 'src/gallium/auxiliary/tessellator' / name + '.cpp'
endforeach
foreach layer, names : layers
  foreach name : names
    sources += layer / name + '.c'
  endforeach
endforeach

model = static_library('model', sources, dependencies : dep_mesa, gnu_symbol_visibility : 'hidden')
dep_model = declare_dependency(
  sources : [register_tables[0], opcode_tables[0]],
  link_with : model,
  dependencies : dep_mesa,
)

shared_library(
  'gpu_model',
  link_whole : model,
  link_args : ['-Wl,--whole-archive', mesa_build / 'src/drm-shim/libdrm_shim.a', '-Wl,--no-whole-archive'],
  dependencies : dep_mesa,
  link_language : 'cpp',
)
foreach name : ['disassemble', 'replay']
  executable(name, 'checks' / name + '.c', dependencies : dep_model, link_language : 'cpp')
endforeach
foreach name : ['lateness', 'scenes']
  executable(
    name, 'checks' / name + '.c', '../../glutil/glutil.c',
    c_args : '-D_GNU_SOURCE',
    include_directories : include_directories('../../glutil', '../../include'),
    dependencies : [dependency('epoxy'), cc.find_library('m')],
  )
endforeach
