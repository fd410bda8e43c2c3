# SPDX-License-Identifier: MIT
fs = import('fs')
launcher_config = {'VERSION' : meson.project_version()}
foreach name : ['libdir', 'datadir', 'libexecdir']
  launcher_config += {name.to_upper() : fs.relative_to(
    get_option('prefix') / get_option(name),
    get_option('prefix') / get_option('bindir'),
  )}
endforeach

configure_file(
  input : 'mydrv-run.in',
  output : 'mydrv-run',
  configuration : launcher_config,
  install_dir : get_option('bindir'),
  install_mode : 'rwxr-xr-x',
)
install_data('session.sh', install_dir : get_option('datadir') / 'mydrv')

executable(
  'mydrv-check',
  'mydrv-check.c',
  c_args : mydrv_c_args,
  link_args : mydrv_link_args,
  dependencies : [dependency('egl'), dependency('opengl')],
  install : true,
  install_dir : get_option('libexecdir') / 'mydrv',
)
