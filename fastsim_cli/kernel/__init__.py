"""Batches in, arrays out, with the interpreter's lock released.

`twin` defines every function and `native` gives the same bits faster. The environment variable FASTSIM_KERNEL
(avx512, avx2, portable or numpy) chooses a path; by default the best that the CPU has is used.
"""

import os
import warnings
from typing import TYPE_CHECKING

from fastsim_cli.errors import BadValue

if TYPE_CHECKING or os.environ.get("FASTSIM_KERNEL") == "numpy":
    from fastsim_cli.kernel.twin import *  # noqa: F403
else:
    try:
        from fastsim_cli.kernel.native import *  # noqa: F403
    except ImportError:
        from fastsim_cli.kernel.twin import *  # noqa: F403

        warnings.warn(
            "the C kernel is not built, so fastsim runs on NumPy: the same answers, far more slowly. "
            "Install a C compiler and Python's headers, then install fastsim again.",
            stacklevel=2,
        )

if os.environ.get("FASTSIM_KERNEL", "") not in ("", PATH):  # noqa: F405
    raise BadValue(
        f"FASTSIM_KERNEL is {os.environ['FASTSIM_KERNEL']}, which is not a path that can run here. "
        f"Unset it to use {PATH}."  # noqa: F405
    )
