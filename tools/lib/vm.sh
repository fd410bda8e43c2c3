# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Runs a command in a QEMU guest that has a Debian release's kernel and this machine's files.
# The guest's writes are thrown away, except in the working directory.
#
# MYDRV_VM_DEVICE replaces the GPU, such as virtio-gpu-pci for one without 3D.

# shellcheck source=tools/lib/hosts.sh
. "$(dirname "${BASH_SOURCE[0]}")/hosts.sh"

guest_modules=(virtio_pci virtio_console 9pnet_virtio 9p overlay virtio_gpu evdev)

# When QEMU 10 emulates, a write to a device is lost if a blob below it is just being mapped or
# unmapped, and the guest hangs. This makes Linux move the devices' registers below all blobs.
registers_below_blobs='pci=nocrs,resource_alignment=16@pci:1af4:0'

# take_module PACKAGES FOLDER NAME: with what it depends on first. A built-in module has no file.
take_module() {
   local file name=${3//-/_}.ko needed
   file=$(find "$1" -name "${3//[^a-z0-9]/?}.ko*" -print -quit)
   [[ -n $file && ! -e $2/$name ]] || return 0
   xz -dcf "$file" >"$2/$name" || return
   for needed in $(PATH=$PATH:/sbin modinfo -F depends "$2/$name" | tr , ' '); do
      take_module "$1" "$2" "$needed" || return
   done
   echo "$name" >>"$2/order"
}

# unpack_kernel RELEASE FOLDER: keeps the kernel and the guest's modules.
unpack_kernel() {
   local packages module
   say "unpacking the kernel of Debian $1 into the cache"
   open_archive deb "$1" || return
   mapfile -t packages < <(with_dependencies linux-image-amd64 | grep '^linux-.*-[0-9]')
   unpack_packages "$2/packages" "${packages[@]}" && mkdir "$2/modules" || return
   for module in "${guest_modules[@]}"; do
      take_module "$2/packages" "$2/modules" "$module" || return
   done
   mv "$(find "$2/packages" -type f -name 'vmlinuz*' -size +1M -print -quit)" "$2/vmlinuz" && rm -r "$2/packages"
}

# Inside another virtual machine, KVM may open and then never run the guest. So it
# is tried once after each boot, on a kernel that finds no root and stops at once.
choose_accelerator() {
   local choice
   choice=$cache/vm/accelerator-$(</proc/sys/kernel/random/boot_id)
   if [[ ! -s $choice ]]; then
      rm -f "$cache"/vm/accelerator-*
      if timeout -s KILL --foreground 15 "${qemu[@]}" -accel kvm -m 512M -display none \
         -append 'console=ttyS0 panic=-1' -serial stdio </dev/null 2>/dev/null |
         grep -a 'Unable to mount root' >/dev/null; then
         echo kvm
      else
         echo tcg
      fi >"$choice"
   fi
   cat "$choice"
}

# make_initramfs KERNEL_FOLDER COMMAND...
make_initramfs() {
   local files=$vm_work/initramfs
   mkdir "$files"
   cp -r /bin/busybox "$1/modules" "$files/"
   cp "$root/tools/lib/vm-init" "$files/init"
   printf '%s' "$(pwd -P)" >"$files/workdir"
   {
      (unset DISPLAY XAUTHORITY WAYLAND_DISPLAY VTEST_SOCKET_NAME && export -p)
      printf 'cd %q && exec' "$PWD"
      printf ' %q' "${@:2}"
   } >"$files/command"
   (cd "$files" && find . | cpio --quiet -o -H newc) >"$vm_work/initrd"
}

stop_vm() {
   # shellcheck disable=SC2046,SC2086 # One word for each job.
   kill $(jobs -p) ${vm_x_server:-} 2>/dev/null || true
   wait
   rm -rf "$vm_work"
}

has_booted() { grep -qas 'mydrv: booted' "$vm_work/console"; }

# boot_guest COMMAND...: runs QEMU to its end. Fails if the guest was ended because it did not boot.
boot_guest() {
   local log=${MYDRV_RENDERER_LOG:-$vm_work/qemu.log} deadline=$((SECONDS + ${MYDRV_VM_BOOT_SECONDS:-180})) guest readers=()
   cat "$vm_work/stdout" &
   readers+=($!)
   cat "$vm_work/stderr" >&2 &
   readers+=($!)
   "$@" </dev/null >>"$log" 2>&1 &
   guest=$!

   while ! has_booted && kill -0 "$guest" 2>/dev/null; do
      if ((SECONDS >= deadline)); then
         { kill -KILL "$guest" "${readers[@]}"; wait "$guest" "${readers[@]}"; } 2>/dev/null
         return 1
      fi
      sleep 0.5
   done
   wait "$guest" || die "QEMU failed: $(tail -n 1 "$log")"
   wait "${readers[@]}" || true
}

# check_guest RELEASE KIND BLOB: BLOB is true or false.
check_guest() {
   check_host "$1" "$2"
   [[ $2 != model ]] || die "the model has no display for QEMU: leave out --vm"
   [[ $(uname -m) == x86_64 ]] || die "--vm needs an x86-64 machine: run without it"
   [[ $1-$3 != bookworm-true ]] || die "bookworm's QEMU 7.2 has no blob resources with 3D: add --release trixie"
}

# run_in_vm RELEASE KIND BLOB COMMAND...
run_in_vm() {
   local release=$1 kind=$2 blob=$3 kernel=$cache/vm/$1 starter tree qemu accelerator
   local device=${MYDRV_VM_DEVICE:-virtio-gpu-gl-pci} display=sdl,gl=on x_display
   local linux_options='console=ttyS0 quiet panic=-1 mitigations=off vt.global_cursor_default=0'
   local stream ports=() attempt status name settings=()
   shift 3
   ! $blob || device+=,blob=on,hostmem=1G linux_options+=" $registers_below_blobs"
   ! is_gles "$kind" || display=sdl,gl=es settings+=(SDL_VIDEO_X11_FORCE_EGL=1)
   # Its stand-in for the kernel cannot show a window.
   [[ $kind != radeonsi ]] || settings+=(SDL_VIDEODRIVER=offscreen)

   need_packages vm
   host_command "$release" "$kind" qemu qemu-system-x86_64
   make_once "$kernel" unpack_kernel "$release" ||
      die "could not get the kernel of Debian $release: check the network and the package sources"
   qemu=("${starter[@]}" -L "$tree/usr/share/qemu" -L "$tree/usr/share/seabios"
      -smp 2 -no-reboot -nodefaults -kernel "$kernel/vmlinuz")
   { flock 8 && accelerator=$(choose_accelerator); } 8>"$cache/vm/lock"

   vm_work=$(mktemp -d /tmp/mydrv-vm.XXXXXX)
   trap stop_vm EXIT
   make_initramfs "$kernel" "$@"

   for stream in stdout stderr status; do
      ports+=(-chardev "file,id=$stream,path=$vm_work/$stream" -device "virtserialport,chardev=$stream,name=$stream")
   done
   mkfifo "$vm_work"/{stdout,stderr}

   # QEMU renders with the distribution's driver, on an X server of its own.
   exec 7< <(exec env -i PATH="$PATH" setpriv --pdeathsig TERM Xvfb -displayfd 1 -screen 0 1280x800x24 \
      -nolisten tcp -noreset -fbdir "${MYDRV_VM_SCREEN_DIR:-$vm_work}" 2>"$vm_work/xvfb.log")
   vm_x_server=$!
   read -r -u 7 x_display || die "Xvfb did not start: $(tail -n 1 "$vm_work/xvfb.log")"
   for name in "${renderer_variables[@]}"; do
      [[ -z ${!name:-} ]] || settings+=("$name=${!name}")
   done
   qemu+=(-accel "$accelerator" -m 4G -device "$device" -display "$display" -initrd "$vm_work/initrd"
      -append "$linux_options" -serial "file:$vm_work/console"
      -virtfs "local,path=/,mount_tag=root,security_model=none,readonly=on,multidevs=remap"
      -virtfs "local,path=${PWD//,/,,},mount_tag=cwd,security_model=none,multidevs=remap"
      -device virtio-serial-pci "${ports[@]}")

   # An emulated kernel now and then hangs as it starts. The command has not begun by then.
   for attempt in 1 2 3; do
      ! boot_guest env -i "${settings[@]}" DISPLAY=":$x_display" setpriv --pdeathsig TERM "${qemu[@]}" || break
      ((attempt < 3)) || die "the guest did not boot in three tries: on a busy machine, raise MYDRV_VM_BOOT_SECONDS from 180"
   done

   read -r status <"$vm_work/status" || die "the guest stopped early: $(grep -av "^\[" "$vm_work/console" | tail -n 1)"
   return "$status"
}
