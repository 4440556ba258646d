"""Builds the C extensions. Each is optional: where one fails to build, its Python twin serves."""

import sysconfig
from glob import glob

from setuptools import Extension, setup

# With the limited API, one wheel serves every Python from 3.11. A free-threaded Python has no such
# API: its headers stop the compiler, and setuptools refuses to tag the wheel.
LIMITED_API = not sysconfig.get_config_var("Py_GIL_DISABLED")
# No -march: AVX2 is chosen at run time. The exactness proofs need IEEE arithmetic.
FLAGS = ["-O3", "-std=gnu11", "-fno-fast-math", "-ffp-contract=fast", "-Wno-psabi"]
FLAGS += [
    "-fvisibility=hidden"
]  # Or a library's function could stand in for ours of the same name.


def extension(folder: str) -> Extension:
    """The module `_native` of a package, from all the C in its folder."""
    return Extension(
        f"{folder.replace('/', '.')}._native",
        sources=sorted(glob(f"{folder}/*.c")),
        depends=sorted(glob(f"{folder}/*.h")),
        extra_compile_args=FLAGS,
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if LIMITED_API else [],
        py_limited_api=LIMITED_API,
        optional=True,
    )


setup(
    ext_modules=[
        extension("cfgcount/compiler"),
        extension("cfgcount/kernel"),
        extension("species_to_spec/histories/formats"),
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if LIMITED_API else {},
)
