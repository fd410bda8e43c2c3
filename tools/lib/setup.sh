# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Gets what a new Debian 12 machine lacks. Downloads are kept in $cache.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/mydrv
# shellcheck source=src/launcher/session.sh
. "$root/src/launcher/session.sh"

wrap_value() { sed -n "s/^$1 = //p" "$root/subprojects/mesa.wrap"; }
mesa_name=$(wrap_value directory)
mesa_tarball=$cache/$(wrap_value source_filename)

# need_packages GROUP...: the groups are in tools/packages.txt.
need_packages() {
   local group wanted=() missing as_root=()
   for group; do
      mapfile -t -O "${#wanted[@]}" wanted < <(sed -n "s/^$group: //p" "$root/tools/packages.txt" | tr ' ' '\n')
   done
   command -v dpkg-query >/dev/null ||
      die "this is not Debian: install the equivalents of tools/packages.txt, and build with meson"
   mapfile -t missing < <(comm -23 <(printf '%s\n' "${wanted[@]}" | sort -u) \
      <(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "${wanted[@]}" 2>/dev/null | sed -n 's/^installed //p' | sort -u))
   [[ ${#missing[@]} -gt 0 ]] || return 0

   if [[ $EUID -ne 0 ]]; then
      { command -v sudo >/dev/null && sudo true; } ||
         die "packages are missing: as root, run apt-get install ${missing[*]}"
      as_root=(sudo)
   fi
   say "installing ${missing[*]}"
   "${as_root[@]}" apt-get -qq update >&2 </dev/null || true
   "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends "${missing[@]}" \
      >/dev/null </dev/null || die "apt-get could not install ${missing[*]}: check the network and the package sources"
}

# apt-get on the user's own mirror, with a state of its own so that their sources stay as they are.
private_apt() {
   local state=$cache/apt mirror
   local options=(-qq -o "Dir::Etc::SourceList=$state/sources.list" -o "Dir::Etc::SourceParts=$state/parts"
      -o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state/cache" -o "APT::Sandbox::User=$(id -un)")
   if [[ -z ${private_apt_ready:-} ]]; then
      debian_mirror() {
         # shellcheck disable=SC2016 # apt expands the field.
         apt-get indextargets --no-release-info --format '$(REPO_URI)' 'Release: bookworm' 'Component: main' | head -n 1
      }
      mirror=$(debian_mirror)
      [[ -n $mirror ]] || die "apt has no source for Debian 12 (bookworm): add one"
      mkdir -p "$state"/{parts,lists/partial,cache/archives/partial}
      printf '%s\n' "deb $mirror bookworm main" "deb $mirror bookworm-backports main" \
         "deb-src $mirror bookworm-backports main" >"$state/sources.list"
      apt-get "${options[@]}" update >&2 </dev/null || return
      private_apt_ready=1
   fi
   apt-get "${options[@]}" "$@" >&2 </dev/null
}

# Debian 12's Meson and wayland-protocols are too old for Mesa; unpack the backports beside them.
need_backports() {
   local work
   [[ ! -d $cache/tools ]] || return 0
   say "getting Meson and wayland-protocols from bookworm-backports"
   work=$(mktemp -d "$cache/tools.XXXXXX")
   (cd "$work" && private_apt download {meson,wayland-protocols}/bookworm-backports) ||
      die "bookworm-backports is not reachable: check the network and the package sources"
   for package in "$work"/*.deb; do
      dpkg-deb -x "$package" "$work"
   done
   sed -i "s|^prefix=.*|prefix=$cache/tools/usr|" "$work/usr/share/pkgconfig/wayland-protocols.pc"
   mv "$work" "$cache/tools"
}

is_pinned_tarball() { [[ -f $1 && $(sha256sum <"$1") == "$(wrap_value source_hash) "* ]]; }

# Takes Mesa from MYDRV_MESA_TARBALL, the Debian mirror or upstream, in that order.
need_mesa_tarball() {
   local work found=${MYDRV_MESA_TARBALL:-$root/subprojects/packagecache/${mesa_tarball##*/}}
   ! is_pinned_tarball "$mesa_tarball" || return 0
   work=$(mktemp -d "$cache/mesa.XXXXXX")
   if [[ -z ${MYDRV_MESA_TARBALL:-} && ! -f $found ]]; then
      say "getting $mesa_name"
      (cd "$work" && { private_apt source --download-only --tar-only "mesa=${mesa_name#mesa-}-2~bpo12+1" ||
         curl -fsSLO "$(wrap_value source_url)"; }) || true
      found=$(echo "$work"/*.tar.xz)
   fi
   is_pinned_tarball "$found" ||
      die "found no $mesa_name tarball with the pinned SHA-256: set MYDRV_MESA_TARBALL to a copy of $(wrap_value source_url)"
   cp "$found" "$mesa_tarball"
   rm -rf "$work"
}

# Prepares the calling subshell for running Meson.
enter_build_environment() {
   mkdir -p "$cache"
   need_packages build
   {
      flock 8
      need_backports
      need_mesa_tarball
   } 8>"$cache/lock"
   # Mesa's generators need Debian's Python, which has mako and yaml.
   export PATH=$cache/tools/usr/bin:/usr/bin:$PATH
   export PYTHONPATH=$cache/tools/usr/lib/python3/dist-packages
   export PKG_CONFIG_PATH=$cache/tools/usr/share/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}
   export CCACHE_BASEDIR=$root CCACHE_NOHASHDIR=1
}
