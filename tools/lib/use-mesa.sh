# SPDX-License-Identifier: MIT
# shellcheck shell=bash

# use_mesa PREFIX: exports what makes that installation a program's OpenGL, whichever driver it picks.
use_mesa() {
   export LD_LIBRARY_PATH=$1/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH} GBM_BACKENDS_PATH=$1/lib/gbm
   if [[ -d $1/share/mydrv ]]; then
      export __EGL_VENDOR_LIBRARY_FILENAMES=$1/share/mydrv/50_mydrv.json __GLX_VENDOR_LIBRARY_NAME=mydrv
      export GBM_BACKEND=mydrv MYDRV_CHOSEN=true
   else
      export __EGL_VENDOR_LIBRARY_FILENAMES=$1/share/glvnd/egl_vendor.d/50_mesa.json __GLX_VENDOR_LIBRARY_NAME=mesa
   fi
}
