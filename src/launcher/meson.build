# SPDX-License-Identifier: MIT
fs = import('fs')

# The scripts are the same files on every architecture, so they name its folder by a pattern.
folders = {}
foreach name : ['libdir', 'datadir', 'libexecdir']
  folder = get_option('prefix') / get_option(name)
  folders += {name : fs.name(folder).contains('-linux-') ? fs.parent(folder) / '*-linux-*' : folder}
endforeach

launcher_config = {'VERSION' : meson.project_version()}
foreach name, folder : folders
  launcher_config += {name.to_upper() : fs.relative_to(folder, get_option('prefix') / get_option('bindir'))}
endforeach

configure_file(
  input : 'mydrv-run.in',
  output : 'mydrv-run',
  configuration : launcher_config,
  install_dir : get_option('bindir'),
  install_mode : 'rwxr-xr-x',
)
configure_file(
  input : 'mydrv-default.in',
  output : 'mydrv-default',
  configuration : {
    'DATADIR' : get_option('prefix') / get_option('datadir') / 'mydrv',
    'LIBDIR' : folders['libdir'],
  },
  install_dir : get_option('sbindir'),
  install_mode : 'rwxr-xr-x',
)
install_data('session.sh', 'xorg.conf', install_dir : get_option('datadir') / 'mydrv')
install_man('mydrv-run.1', 'mydrv-default.8')

foreach name : ['mydrv-check'] + (get_option('amd') ? ['mydrv-check-amd'] : [])
  executable(
    name,
    name + '.c',
    c_args : [mydrv_c_args, '-D_GNU_SOURCE'],
    include_directories : [inc_mydrv, mesa.get_variable('inc_include'), mesa.get_variable('inc_src')],
    link_args : mydrv_link_args,
    dependencies : [dependency('egl'), dependency('libdrm'), dependency('opengl')],
    install : true,
    install_dir : get_option('libexecdir') / 'mydrv',
  )
endforeach
