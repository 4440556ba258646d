"""Builds the C kernel. It is optional: where it fails to build, the Python engines serve."""

from glob import glob

from setuptools import Extension, setup


def kernel(name: str, folder: str) -> Extension:
    return Extension(
        name,
        sources=sorted(glob(f"{folder}/*.c")),
        depends=sorted(glob(f"{folder}/*.h")),
        # No -march: AVX2 is chosen at run time. The exactness proofs need IEEE arithmetic.
        extra_compile_args=[
            "-O3",
            "-std=gnu11",
            "-fno-fast-math",
            "-ffp-contract=fast",
            "-Wno-psabi",
        ],
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        py_limited_api=True,
        optional=True,
    )


setup(
    ext_modules=[
        kernel("cfgcount.kernel._native", "cfgcount/kernel"),
        kernel("species_to_spec.histories.formats._native", "species_to_spec/histories/formats"),
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
