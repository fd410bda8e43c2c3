# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Builds the model of an AMD GPU and the radeonsi that proves it, and runs programs on them.

# shellcheck source=tools/lib/build.sh
. "$(dirname "${BASH_SOURCE[0]}")/build.sh"
# shellcheck source=tools/lib/use-mesa.sh
. "$root/tools/lib/use-mesa.sh"

libdrm_dir=$cache/libdrm
radeonsi_dir=$cache/radeonsi
plain_radeonsi=nodcc,nohyperz,nofmask,nodpbb,nofastdlist,nooptvariant,nongg,w64ge,w64ps,w64cs

# choose_chip NAME: the one that is built and used.
choose_chip() {
   local suffix=
   [[ $1 == renoir ]] || suffix=-$1
   model_chip=$1 model_dir=$root/build/model$suffix
   model_vouched=$root/tests/model/vouched$suffix.txt
}
choose_chip "${GPU_MODEL_CHIP:-renoir}"

unpack_libdrm() {
   say "getting libdrm from $(machine_release)-backports"
   open_archive deb "$(machine_release)-backports" && unpack_packages "$1" libdrm{2,-amdgpu1,-dev} &&
      mv "$1"/usr/lib/*-linux-*/* "$1/usr/lib/" &&
      sed -i -e "s|^prefix=.*|prefix=$libdrm_dir/usr|" -e "s|^libdir=.*|libdir=$libdrm_dir/usr/lib|" \
         "$1"/usr/lib/pkgconfig/*.pc
}

# Where the system's libdrm_amdgpu is too old for Mesa, the backport lies beside it.
use_new_libdrm() {
   ! is_new_enough libdrm-amdgpu1 2.4.121 || return 0
   make_once "$libdrm_dir" unpack_libdrm ||
      die "$(machine_release)-backports is not reachable: check the network and the package sources"
   export PKG_CONFIG_PATH=$libdrm_dir/usr/lib/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}
   export LD_LIBRARY_PATH=$libdrm_dir/usr/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
}

need_radeonsi_libraries() {
   need_packages model
   use_new_libdrm
}

build_radeonsi() (
   need_radeonsi_libraries
   build_mesa radeonsi /dev/null gallium-drivers=radeonsi amd-use-llvm=false tools=drm-shim
)

# The model links Mesa's helpers from radeonsi's build.
build_model() (
   local dir=$model_dir mesa=subprojects/$mesa_name
   build_radeonsi
   mkdir -p "$dir"
   exec 9>"$dir/lock"
   flock 9
   if [[ -f $dir/staged && -z $(find "$root/tests/model" "$radeonsi_dir/staged" -type f \
      ! -name '*.pyc' -newer "$dir/staged" -print -quit) ]]; then
      return
   fi

   touch "$dir/started"
   enter_build_environment
   need_radeonsi_libraries
   if [[ ! -f $dir/build.ninja ]]; then
      logged "$dir/setup.log" meson setup "$dir" "$root/tests/model" "-Dchip=$model_chip" \
         "-Dmesa_source=$radeonsi_dir/$mesa" "-Dmesa_build=$radeonsi_dir/build/release/$mesa"
   fi
   compile_with_progress "$dir"
   mv "$dir/started" "$dir/staged"
)

# Exports what makes the model a program's only GPU. What is not vouched for stops it.
use_model() {
   use_new_libdrm
   export LD_PRELOAD=$model_dir/libgpu_model.so${LD_PRELOAD:+:$LD_PRELOAD}
   export GPU_MODEL_VOUCHED=${GPU_MODEL_VOUCHED-$model_vouched}
   export GPU_MODEL_MESA=$radeonsi_dir/subprojects/$mesa_name EGL_PLATFORM=surfaceless
   unset DISPLAY WAYLAND_DISPLAY LIBGL_ALWAYS_SOFTWARE GALLIUM_DRIVER
}

# use_radeonsi_on_model PREFIX: the same with radeonsi as the driver, on its plain paths.
# It is not held to its own list.
use_radeonsi_on_model() {
   export GPU_MODEL_VOUCHED=${GPU_MODEL_VOUCHED-}
   use_model
   use_mesa "$1"
   export AMD_DEBUG=${AMD_DEBUG-$plain_radeonsi}
   export GALLIUM_THREAD=${GALLIUM_THREAD-1}
}

# use_mydrv_on_model BUILD: the same with mydrv's AMD back end, as mydrv-run --amd chooses it.
use_mydrv_on_model() {
   use_model
   unset GPU_MODEL_USES # only radeonsi vouches
   use_mesa "$1/install"
   export PATH=$1/install/bin:$PATH:$1/tests/amd GALLIUM_DRIVER=mydrv-amd
}
