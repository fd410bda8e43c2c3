# SPDX-License-Identifier: MIT
dep_cmocka = dependency('cmocka')
on_socket = find_program('on-socket')

# The driver as it lies in the build folder.
uninstalled_libraries = [mesa.get_variable('libegl')]
egl_folder = fs.parent(uninstalled_libraries[0].full_path())
uninstalled = environment()
uninstalled.prepend('LD_LIBRARY_PATH', egl_folder)
uninstalled.set('__EGL_VENDOR_LIBRARY_FILENAMES', egl_folder / '50_mydrv.json')

subdir('gl')
subdir('guest')
subdir('hosts')
subdir('patches')
subdir('system')
subdir('unit')
subdir('fuzz')
if get_option('amd')
  subdir('amd')
endif
