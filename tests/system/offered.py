# SPDX-License-Identifier: MIT
"""Print the versions, extensions and limits of whichever driver the environment selects.

Each line is a name and its values in the core profile, the compatibility profile
and OpenGL ES. An extension is 1 where it is offered, and what is absent is 0.
"""

import ctypes
import re
from pathlib import Path

EGL = ctypes.CDLL("libEGL.so.1")
GL = ctypes.CDLL("libOpenGL.so.0")
EGL.eglGetPlatformDisplay.restype = EGL.eglCreateContext.restype = ctypes.c_void_p
GL.glGetString.restype = GL.glGetStringi.restype = ctypes.c_char_p

ENUMS = {
    name: int(value, 16)
    for header in ("gl_generated.h", "egl_generated.h")
    for name, value in re.findall(
        r"#define (\w+) +(0x[0-9A-F]{4})\n", Path("/usr/include/epoxy", header).read_text()
    )
}
APIS = (("EGL_OPENGL_API", 3, 2), ("EGL_OPENGL_API", 2, 1), ("EGL_OPENGL_ES_API", 2, 0))


def get(name: str) -> float:
    values = (ctypes.c_float * 16)()
    GL.glGetFloatv(ENUMS[name], values)
    return 0 if GL.glGetError() else float(values[0])


def describe(display: ctypes.c_void_p, api: str, major: int, minor: int) -> dict[str, float]:
    version = (ENUMS["EGL_CONTEXT_MAJOR_VERSION"], major, ENUMS["EGL_CONTEXT_MINOR_VERSION"], minor)
    EGL.eglBindAPI(ENUMS[api])
    context = EGL.eglCreateContext(
        display, None, None, (ctypes.c_int * 5)(*version, ENUMS["EGL_NONE"])
    )
    if not context or not EGL.eglMakeCurrent(display, None, None, ctypes.c_void_p(context)):
        return {}

    # The shortest of an enum's names is the one without a vendor's suffix.
    limits = {ENUMS[n]: n for n in sorted(ENUMS, key=len, reverse=True) if n.startswith("GL_MAX_")}
    values = {name: get(name) for name in limits.values()}
    for i in range(int(get("GL_NUM_EXTENSIONS"))):
        values[GL.glGetStringi(ENUMS["GL_EXTENSIONS"], i).decode()] = 1
    return values | {"version": get("GL_MAJOR_VERSION") + get("GL_MINOR_VERSION") / 10}


def main() -> None:
    platform = ENUMS["EGL_PLATFORM_SURFACELESS_MESA"]
    display = ctypes.c_void_p(EGL.eglGetPlatformDisplay(platform, None, None))
    if not EGL.eglInitialize(display, None, None):
        raise SystemExit("offered: no display: see mydrv-run --check")

    columns = [describe(display, *api) for api in APIS]
    for name in sorted({name for column in columns for name, value in column.items() if value}):
        print(name, *(f"{column.get(name, 0):.10g}" for column in columns))


if __name__ == "__main__":
    main()
