"""Builds the C kernel. Without a compiler the package still installs, and runs on the NumPy twin."""

import os
from glob import glob

from setuptools import Extension, setup

SOURCES = "fastsim_cli/kernel/c"

setup(
    ext_modules=[
        Extension(
            "fastsim_cli.kernel._kernel",
            sources=sorted(glob(f"{SOURCES}/*.c")),
            depends=sorted(glob(f"{SOURCES}/*.h") + glob(f"{SOURCES}/*.inc")),
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            extra_compile_args=["-O3", "-std=gnu11", "-Wall", "-Wextra", "-fvisibility=hidden"],
            py_limited_api=True,
            optional=not os.environ.get("FASTSIM_REQUIRE_KERNEL"),
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
