# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Runs a command in a QEMU guest that has Debian's kernel and this machine's files.
# The guest's writes are thrown away, except in the working directory.
#
# MYDRV_VM_DEVICE replaces the GPU, such as virtio-gpu-pci for one without 3D.

# shellcheck source=tools/lib/setup.sh
. "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

vm_dir=$cache/vm

need_kernel() {
   local work package
   [[ ! -d $vm_dir/kernel ]] || return 0
   say "getting Debian's kernel for the guest"
   work=$(mktemp -d "$vm_dir/kernel.XXXXXX")
   (
      cd "$work" || exit
      private_apt download linux-image-amd64/bookworm || exit
      package=$(dpkg-deb -f linux-image-amd64_*.deb Depends)
      private_apt download "${package%% *}"
   ) || die "could not download the kernel: check the network and the package sources"
   dpkg-deb -x "$work"/linux-image-[0-9]*.deb "$work"
   rm "$work"/*.deb
   PATH=$PATH:/sbin depmod -b "$work" "$(ls "$work/lib/modules")"
   mv "$work" "$vm_dir/kernel"
}

# Inside another virtual machine, KVM may open and then never run the guest. So it
# is tried once after each boot, on a kernel that finds no root and stops at once.
choose_accelerator() {
   local choice
   choice=$vm_dir/accelerator-$(</proc/sys/kernel/random/boot_id)
   if [[ ! -s $choice ]]; then
      rm -f "$vm_dir"/accelerator-*
      if timeout -s KILL --foreground 15 qemu-system-x86_64 -accel kvm -smp 2 -m 512M -no-reboot -nodefaults \
         -display none -kernel "$vm_dir"/kernel/boot/vmlinuz-* -append 'console=ttyS0 panic=-1' \
         -serial stdio </dev/null 2>/dev/null | grep -a 'Unable to mount root' >/dev/null; then
         echo kvm
      else
         echo tcg
      fi >"$choice"
   fi
   cat "$choice"
}

make_initramfs() {
   local tree=$1/initramfs module
   mkdir -p "$tree/modules"
   cp /bin/busybox "$tree/"
   cp "$root/tools/lib/vm-init" "$tree/init"
   PATH=$PATH:/sbin modprobe -d "$vm_dir/kernel" -S "$(ls "$vm_dir/kernel/lib/modules")" --show-depends \
      -a virtio_pci virtio_console 9pnet_virtio 9p overlay virtio_gpu evdev |
      awk '$1 == "insmod" && !seen[$2]++ { print $2 }' | while read -r module; do
      cp "$module" "$tree/modules/"
      echo "${module##*/}"
   done >"$tree/modules/order"
   printf '%s' "$(pwd -P)" >"$tree/workdir"
   cp "$1/command" "$tree/"
   (cd "$tree" && find . | cpio --quiet -o -H newc) >"$1/initrd"
}

stop_vm() {
   # shellcheck disable=SC2046,SC2086 # One word for each job.
   kill $(jobs -p) ${vm_x_server:-} 2>/dev/null || true
   wait
   rm -rf "$vm_work"
}

run_in_vm() {
   local stream ports=() readers=() status accelerator
   [[ $(uname -m) == x86_64 ]] || die "--vm needs an x86-64 machine: run without it"
   mkdir -p "$vm_dir"
   need_packages vm
   {
      flock 8
      need_kernel
      accelerator=$(choose_accelerator)
   } 8>"$vm_dir/lock"

   vm_work=$(mktemp -d /tmp/mydrv-vm.XXXXXX)
   trap stop_vm EXIT
   {
      (unset DISPLAY XAUTHORITY WAYLAND_DISPLAY VTEST_SOCKET_NAME && export -p)
      printf 'cd %q && exec' "$PWD"
      printf ' %q' "$@"
   } >"$vm_work/command"
   make_initramfs "$vm_work"

   for stream in stdout stderr status; do
      ports+=(-chardev "file,id=$stream,path=$vm_work/$stream" -device "virtserialport,chardev=$stream,name=$stream")
   done
   mkfifo "$vm_work"/{stdout,stderr}
   cat "$vm_work/stdout" &
   readers+=($!)
   cat "$vm_work/stderr" >&2 &
   readers+=($!)

   # QEMU renders with the distribution's driver, on an X server of its own.
   exec 7< <(exec env -i PATH="$PATH" Xvfb -displayfd 1 -screen 0 1280x800x24 -nolisten tcp \
      -terminate -fbdir "${MYDRV_VM_SCREEN_DIR:-$vm_work}" 2>"$vm_work/xvfb.log")
   vm_x_server=$!
   read -r -u 7 display || die "Xvfb did not start: $(tail -n 1 "$vm_work/xvfb.log")"
   env -i PATH="$PATH" HOME="$HOME" DISPLAY=":$display" setpriv --pdeathsig TERM \
      qemu-system-x86_64 -accel "$accelerator" -smp 2 -m 4G -no-reboot -nodefaults \
      -device "${MYDRV_VM_DEVICE:-virtio-gpu-gl-pci}" -display sdl,gl=on \
      -kernel "$vm_dir"/kernel/boot/vmlinuz-* -initrd "$vm_work/initrd" \
      -append 'console=ttyS0 quiet panic=-1 mitigations=off' -serial "file:$vm_work/console" \
      -virtfs local,path=/,mount_tag=root,security_model=none,readonly=on,multidevs=remap \
      -virtfs "local,path=${PWD//,/,,},mount_tag=cwd,security_model=none,multidevs=remap" \
      -device virtio-serial-pci "${ports[@]}" </dev/null >>"${MYDRV_RENDERER_LOG:-$vm_work/qemu.log}" 2>&1 &
   wait $! || die "QEMU failed: $(tail -n 1 "${MYDRV_RENDERER_LOG:-$vm_work/qemu.log}")"
   wait "${readers[@]}"

   read -r status <"$vm_work/status" || die "the guest stopped early: $(grep -v "^\[" "$vm_work/console" | tail -n 1)"
   return "$status"
}
