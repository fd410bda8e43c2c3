# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# The hosts to test on: the renderer or QEMU of a Debian release, on one kind of GPU.
#
# A host's settings are in the command that starts it, so the program under test sees none.

# shellcheck source=tools/lib/model.sh
. "$(dirname "${BASH_SOURCE[0]}")/model.sh"
# shellcheck source=tools/lib/releases.sh
. "$root/tools/lib/releases.sh"

releases=(bookworm trixie forky)
host_kinds=(gl gles noop zink radeonsi model mac phone angle android nvidia real-angle)

is_one_of() { [[ $1 != *' '* && " ${*:2} " == *" $1 "* ]]; }

is_gles() { is_one_of "$1" gles phone angle android real-angle; }

# The model and its radeonsi are built here, and need a C library as new as this machine's.
can_run_model() { [[ $1 == "$(machine_release)" || " ${releases[*]} " == *" $(machine_release) "*"$1 "* ]]; }

# check_host RELEASE KIND
check_host() {
   is_one_of "$1" "${releases[@]}" "$(machine_release)" || die "unknown release '$1': use one of ${releases[*]}"
   is_one_of "$2" "${host_kinds[@]}" || die "unknown host '$2': use one of ${host_kinds[*]}"
   [[ $1-$2 != bookworm-radeonsi ]] || die "bookworm's Mesa cannot run radeonsi without a GPU: add --release trixie"
   [[ $2 != noop || $1 == bookworm ]] || die "$1's no-op Mesa dies under the renderer, with any driver: add --release bookworm"
   [[ $1-$2 != forky-zink ]] || die "forky's zink hangs under the renderer, with any driver: use --release trixie"
   [[ $2 != model ]] || can_run_model "$1" ||
      die "the model is built for this machine, and $1's libraries are too old for it: leave out --release"
}

# Later Chromiums link ANGLE in, and have stubs in place of its libraries.
unpack_angle() {
   local libraries=$1/usr/lib/chromium
   say "unpacking ANGLE from the Chromium of Debian $pinned_release"
   open_archive deb "$pinned_release" && unpack_packages "$1" chromium-common &&
      grep -q eglCreateContext "$libraries/libEGL.so" &&
      ln -s libEGL.so "$libraries/libEGL.so.1" && ln -s libGLESv2.so "$libraries/libGLESv2.so.2"
}

# add_libraries FOLDERS: the host's programs look there first.
add_libraries() {
   if [[ -n $tree ]]; then loader[-1]=$1:${loader[-1]}; else settings+=("LD_LIBRARY_PATH=$1"); fi
}

# Adds to $settings what makes the host's Mesa that kind of GPU.
choose_gpu() {
   case $1 in
   noop) settings+=(GALLIUM_NOOP=1) ;;
   zink)
      settings+=(MESA_LOADER_DRIVER_OVERRIDE=zink GALLIUM_DRIVER=zink LIBGL_ALWAYS_SOFTWARE=1
         "VK_ICD_FILENAMES=$(echo "$tree"/usr/share/vulkan/icd.d/lvp_icd*.json)")
      # Some of its faults show only while it compiles.
      settings+=(MESA_SHADER_CACHE_DISABLE=true)
      ;;
   radeonsi)
      settings+=(MESA_LOADER_DRIVER_OVERRIDE=radeonsi AMDGPU_GPU_ID=renoir)
      settings+=(LD_PRELOAD=libamdgpu_noop_drm_shim.so)
      ;;
   model)
      local prefix=$radeonsi_dir/install
      build_model
      add_libraries "$prefix/lib"
      [[ -n $tree ]] || settings[-1]+=:$libdrm_dir/usr/lib
      settings+=("LD_PRELOAD=$model_dir/libgpu_model.so" "GBM_BACKENDS_PATH=$prefix/lib/gbm"
         "__EGL_VENDOR_LIBRARY_FILENAMES=$prefix/share/glvnd/egl_vendor.d/50_mesa.json"
         "AMD_DEBUG=$plain_radeonsi" GALLIUM_THREAD=1)
      ;;
   mac | phone | angle | android | nvidia)
      build_mydrv release
      settings+=("LD_PRELOAD=$root/build/release/tests/hosts/libimitate.so" "IMITATED_GPU=$1")
      ;;
   real-angle)
      build_mydrv release
      make_once "$cache/angle" unpack_angle ||
         die "the Chromium of Debian $pinned_release has no ANGLE of its own to get: use --host angle"
      add_libraries "$cache/angle/usr/lib/chromium"
      # As under QEMU on a Mac, no second thread watches the fences.
      settings+=("LD_PRELOAD=$root/build/release/tests/hosts/libreal_angle.so" VIRGL_USE_INTEGER=1
         VIRGL_DISABLE_MT=1 ANGLE_DEFAULT_PLATFORM=swiftshader)
      ;;
   esac
}

# host_command RELEASE KIND GROUP PROGRAM: sets $starter to the words that start PROGRAM on that
# host, and $tree to the root of its files. The machine's own packages serve where they can.
host_command() {
   local settings=() loader=() libraries
   if [[ $1 == "$(machine_release)" && $2 != zink && $2 != radeonsi ]]; then
      tree=
      need_packages "$3"
   else
      need_release "$1" "$3" host-mesa
      settings=("__EGL_VENDOR_LIBRARY_DIRS=$tree/usr/share/glvnd/egl_vendor.d"
         "LIBGL_DRIVERS_PATH=$libraries/dri" "GBM_BACKENDS_PATH=$libraries/gbm"
         "DRIRC_CONFIGDIR=$tree/usr/share/drirc.d" "XDG_DATA_DIRS=$tree/usr/share"
         "QEMU_MODULE_DIR=$libraries/qemu")
   fi
   choose_gpu "$2"
   starter=(/usr/bin/env "${settings[@]}" "${loader[@]}" "$tree/usr/bin/$4")
}

# Makes FILE a script that runs $starter. Others may be running it already.
write_starter() {
   local draft=$1.$BASHPID
   printf '#!/bin/bash\nexec %s "$@"\n' "${starter[*]@Q}" >"$draft" && chmod +x "$draft" && mv "$draft" "$1"
}

# use_host RELEASE KIND: puts a virgl_test_server for that host first on the PATH. So it
# serves both the launcher's `--host gl` and the tests that start a renderer themselves.
use_host() {
   local folder=$root/build/hosts/$1-$2 starter tree
   check_host "$1" "$2"
   host_command "$1" "$2" renderer virgl_test_server
   ! is_gles "$2" || starter+=(--use-gles)

   mkdir -p "$folder" || die "cannot write to $root/build: make it yours with chown, or remove it"
   write_starter "$folder/virgl_test_server"
   export PATH=$folder:$PATH
}

unpack_piglit() {
   say "unpacking Piglit of Debian $pinned_release into the cache"
   open_archive deb "$pinned_release" && unpack_packages "$1" piglit
}

# Piglit runs on this machine's libraries, as the driver does. Its X server is pinned with it,
# since a later one has no visuals with samples or accumulation. tests/piglit finds both.
need_piglit() {
   local starter tree
   need_packages piglit
   [[ $(machine_release) != "$pinned_release" ]] || return 0
   make_once "$cache/piglit" unpack_piglit ||
      die "could not get Piglit of Debian $pinned_release: check the network and the package sources"
   host_command "$pinned_release" gl x-server Xvfb
   write_starter "$cache/piglit/usr/bin/Xvfb"
}
