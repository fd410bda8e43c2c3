# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Builds mydrv and the peer, and stages each as an installation.

# shellcheck source=tools/lib/setup.sh
. "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

# shellcheck disable=SC2034 # For the scripts that source this one.
peer_prefix=$cache/peer/install

# logged LOG COMMAND...: shows the output only if the command fails.
logged() {
   local log=$1
   shift
   "$@" >"$log" 2>&1 </dev/null && return
   tail -n 30 "$log" >&2
   die "'$1 $2' failed: the whole output is in $log"
}

# Shows one line for every 50 steps, and the output of steps that failed.
compile_with_progress() {
   local log=$1/compile.log
   NINJA_STATUS='@ %f %t ' ninja -C "$1" </dev/null 2>&1 | tee "$log" | {
      while read -r mark finished total _; do
         [[ $mark != @ ]] || ((finished % 50)) || say "building: $finished of $total"
      done
   }
   if [[ ${PIPESTATUS[0]} -ne 0 ]]; then
      sed -n '/^FAILED/,$p' "$log" | grep -v '^@ \|^ccache ' | head -n 100 >&2
      die "the build failed: the whole output is in $log"
   fi
}

# Meson patches Mesa only when it unpacks it, so a changed patch needs a new tree.
unpack_mesa() {
   local tree=$root/subprojects/$mesa_name stamp
   stamp=$(cat "$root"/subprojects/{mesa.wrap,packagefiles/mesa/*/*} | sha256sum)
   [[ $(cat "$tree/.mydrv-stamp" 2>/dev/null) != "$stamp" ]] || return 0
   rm -rf "$tree"
   mkdir -p "$root/subprojects/packagecache"
   cp --remove-destination "$mesa_tarball" "$root/subprojects/packagecache/"
   logged "$cache/unpack.log" meson subprojects download --sourcedir "$root"
   echo "$stamp" >"$tree/.mydrv-stamp"
}

# build_mydrv NAME: the installation is in build/NAME/install.
build_mydrv() (
   local dir=$root/build/$1
   case $1 in
   release) set -- ;;
   asan) set -- -Dsanitize=address,undefined ;;
   amd) set -- -Damd=true ;;
   tsan) set -- -Dsanitize=thread ;;
   debug) set -- -Damd=true -Db_ndebug=false -Doptimization=1 ;;
   beside) set -- -Damd=true -Dbeside=radeonsi,virgl,softpipe ;;
   *) die "unknown build '$1': use release, debug, asan, tsan, amd or beside" ;;
   esac
   { mkdir -p "$dir" && touch "$root/build/lock"; } 2>/dev/null ||
      die "cannot write to $root/build: make it yours with chown, or remove it"
   exec 9>"$root/build/lock"
   flock 9
   if [[ -f $dir/staged && -z $(find "$root"/{meson.*,src,include,glutil,demo,bench,tests} \
      "$root"/subprojects/{mesa.wrap,mesa-options.txt,packagefiles} -type f \
      ! -name '*.pyc' -newer "$dir/staged" -print -quit) ]]; then
      return
   fi

   touch "$dir/started"
   enter_build_environment
   need_packages run
   unpack_mesa
   if [[ ! -f $dir/build.ninja ]]; then
      say "the first build compiles Mesa, which takes about 7 minutes on two cores"
      logged "$dir/setup.log" meson setup "$dir" "$root" --prefix="$dir/install" --libdir=lib \
         --sysconfdir=/etc -Dstrict=true "$@"
   fi
   compile_with_progress "$dir"
   logged "$dir/install.log" meson install -C "$dir" --no-rebuild --only-changed
   mv "$dir/started" "$dir/staged"
)

# build_mesa NAME PATCH_FILE OPTION...: Mesa without mydrv, installed in $cache/NAME/install.
# The options are Mesa's, and replace those of the same name that mydrv's build has.
build_mesa() (
   local dir=$cache/$1 project=$root/tools/lib/plain-mesa/meson.build options stamp
   options=$(printf '%s\n' "${@:3}" | cat - "$root/subprojects/mesa-options.txt" | awk -F= '!seen[$1]++')
   stamp=$(cat "$project" "$2" - <<<"$options" | sha256sum)
   mkdir -p "$dir"
   exec 9>"$dir/lock"
   flock 9
   if [[ -f $dir/staged ]]; then
      [[ $(<"$dir/staged") != "$stamp" ]] || return 0
      find "$dir" -mindepth 1 -maxdepth 1 ! -name lock -exec rm -rf {} +
   fi

   enter_build_environment
   need_packages run
   export CCACHE_BASEDIR=$dir
   say "building Mesa for $1 once, which takes some minutes"
   if [[ ! -f $dir/build/release/build.ninja ]]; then
      mkdir -p "$dir/subprojects"
      tar -xf "$mesa_tarball" -C "$dir/subprojects" --no-same-owner
      patch -s -p1 -d "$dir/subprojects/$mesa_name" <"$2"
      cp "$project" "$dir"
      echo "$options" >"$dir/options.txt"
      logged "$dir/setup.log" meson setup "$dir/build/release" "$dir" --prefix="$dir/install" --libdir=lib \
         --sysconfdir=/etc
   fi
   compile_with_progress "$dir/build/release"
   logged "$dir/install.log" meson install -C "$dir/build/release" --no-rebuild
   echo "$stamp" >"$dir/staged"
)

# virgl needs softpipe, or its socket transport is not loaded.
build_peer() { build_mesa peer /dev/null gallium-drivers=virgl,softpipe; }
