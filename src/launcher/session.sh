# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Runs a program on the virtio-gpu device, or on a renderer of its own.

say() { printf 'mydrv: %s\n' "$*" >&2; }
die() {
   say "$@"
   exit 1
}

# Prints the render node of the first virtio-gpu device that has 3D.
find_device() {
   local node virtio
   for node in /sys/class/drm/renderD*; do
      for virtio in "$node"/device "$node"/device/virtio*; do
         # Device 0x10 is the GPU, and its first feature bit is 3D.
         if [[ -r $virtio/features && $(<"$virtio/device") == 0x0010 && $(<"$virtio/features") == 1* ]]; then
            echo "/dev/dri/${node##*/}"
            return
         fi
      done
   done
   return 1
}

# It forks for each client, and a busy child would not notice that its client has gone.
stop_renderer() {
   kill -- "$renderer_pid" "-$renderer_pid" 2>/dev/null || true
   wait "$renderer_pid" 2>/dev/null || true
   rm -rf "$renderer_dir"
}

# Only these reach the renderer: the program's driver settings are not for the renderer's own driver.
renderer_variables=(PATH HOME XDG_CACHE_HOME LP_NUM_THREADS VREND_DEBUG VIRGL_LOG_LEVEL "${!GPU_MODEL_@}")

# start_renderer gl|gles|noop
start_renderer() {
   local flags=(--use-egl-surfaceless) settings=() name
   case $1 in
   gl) ;;
   gles) flags+=(--use-gles) ;;
   noop) settings+=(GALLIUM_NOOP=1) ;;
   *) die "unknown host '$1': use gl, gles or noop" ;;
   esac
   command -v virgl_test_server >/dev/null ||
      die "no virtio-gpu device with 3D and no virgl_test_server: turn on 3D in the virtual machine, or install the package virgl-server"

   for name in "${renderer_variables[@]}"; do
      [[ -z ${!name:-} ]] || settings+=("$name=${!name}")
   done

   # mktemp makes the folder for this user alone, and so the socket.
   renderer_dir=$(mktemp -d /tmp/mydrv.XXXXXX)
   export VTEST_SOCKET_NAME=$renderer_dir/socket
   env -i "${settings[@]}" setsid setpriv --pdeathsig KILL \
      virgl_test_server "${flags[@]}" "--socket-path=$VTEST_SOCKET_NAME" \
      </dev/null >>"${MYDRV_RENDERER_LOG:-/dev/null}" 2>&1 &
   renderer_pid=$!
   trap stop_renderer EXIT

   until [[ -S $VTEST_SOCKET_NAME ]]; do
      kill -0 "$renderer_pid" 2>/dev/null ||
         die "virgl_test_server did not start: set MYDRV_RENDERER_LOG to a file to see why"
      sleep 0.005
   done
}

passed_signals=(HUP INT QUIT TERM USR1 USR2)

# A process in which an interrupt to the whole process group, such as a terminal's, stays pending.
start_witness() {
   local name=
   setpriv --pdeathsig KILL env --block-signal=INT sleep infinity </dev/null >/dev/null 2>&1 &
   witness=$!
   disown
   while [[ $name != sleep ]] && read -r name <"/proc/$witness/comm"; do
      [[ $name == sleep ]] || sleep 0.001 || true
   done
} 2>/dev/null

group_was_interrupted() {
   local key value pending=0
   while read -r key value; do
      [[ $key != ShdPnd: ]] || pending=$((0x$value & 2))
   done <"/proc/$witness/status"
   ((pending)) || return 1
   kill -KILL "$witness"
   start_witness
} 2>/dev/null

# pass_on SIGNAL: unless the program has had it already.
pass_on() {
   if [[ -z $program ]]; then
      early_signal=$1
   elif [[ $1 != INT ]] || ! group_was_interrupted; then
      kill "-$1" "$program" 2>/dev/null || true
   fi
}

# Prints a command's process id, and then its status. The command writes to $output.
run_and_report() {
   local status=0
   trap : "${passed_signals[@]}"
   (echo "$BASHPID" && exec >&"$output" {output}>&- && exec -- "$@") || status=$?
   echo "$status"
}

# Runs a command, passes signals on to it, and returns its status. This shell does
# not wait for it itself: bash can lose a child that ends as a trap interrupts `wait`.
supervise() {
   local program='' early_signal='' signal status output reports witness
   start_witness
   for signal in "${passed_signals[@]}"; do
      # shellcheck disable=SC2064 # The signal's name is fixed now.
      trap "pass_on $signal" "$signal"
   done

   [[ -e /dev/fd/1 ]] || exec >/dev/null
   exec {output}>&1
   exec {reports}< <(run_and_report "$@")
   read -r -u "$reports" program || true
   [[ -z $early_signal ]] || pass_on "$early_signal"
   read -r -u "$reports" status || status=1
   kill "$witness" 2>/dev/null || true
   return "$status"
}

# run_session SOCKET_DRIVER HOST PROGRAM...: an empty HOST prefers the device.
run_session() {
   local socket_driver=$1 host=$2 device
   shift 2
   if ! command -v -- "$1" >/dev/null; then
      say "$1: no such program: give its path, or install it"
      exit 127
   fi
   if [[ -z $host${VTEST_SOCKET_NAME:-} ]] && device=$(find_device); then
      [[ -r $device && -w $device ]] ||
         die "cannot open $device: join the group render and log in again, or give the container that device"
      exec "$@"
   fi

   # Mesa reaches a socket driver through its software loader.
   export LIBGL_ALWAYS_SOFTWARE=1 GALLIUM_DRIVER=$socket_driver
   if [[ -z $host && -n ${VTEST_SOCKET_NAME:-} ]]; then
      exec "$@"
   fi
   start_renderer "${host:-gl}"
   supervise "$@"
}
