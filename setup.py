"""Build the one extension. Metadata is in pyproject.toml.

CDWU_OPENMP=0 builds without OpenMP and CDWU_OPENMP=1 insists on it; unset, a probe decides.
CDWU_CHECKED=1 adds bounds checks, AddressSanitizer and UBSan.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, OptionError

CHECKED = os.environ.get("CDWU_CHECKED") == "1"
OPENMP_PROBE = """
#include <omp.h>
int main(void) {
    int threads = 0;
#pragma omp parallel reduction(+ : threads)
    threads += 1;
    return threads > omp_get_max_threads();
}
"""
# Fusing multiply-adds in some variants only would make results depend on the CPU. The two
# -fno flags change no value: they let sqrt and conditional expressions vectorise.
UNIX_FLAGS = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
# The functions that take vectors are always inlined, so their calling convention is moot.
UNIX_FLAGS.append("-Wno-psabi")
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


class BuildKernels(build_ext):
    def build_extension(self, extension: Extension) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        compile_flags = ["/O2", "/fp:precise"] if msvc else list(UNIX_FLAGS)
        link_flags = []
        if CHECKED:
            compile_flags += ["-O1", "-g", "-fno-wrapv", *SANITIZERS]
            link_flags += SANITIZERS
        elif not msvc:
            compile_flags.append("-g0")
        openmp_compile, openmp_link = self.openmp_flags(msvc)
        extension.extra_compile_args = compile_flags + openmp_compile
        extension.extra_link_args = link_flags + openmp_link
        # Timestamps cannot tell that the flags changed.
        self.force = True
        super().build_extension(extension)

    def openmp_flags(self, msvc: bool) -> tuple[list[str], list[str]]:
        wanted = os.environ.get("CDWU_OPENMP", "")
        if wanted not in ("", "0", "1"):
            raise OptionError(f"CDWU_OPENMP must be 0, 1 or unset, not {wanted!r}")
        choices = [(["/openmp"], [])] if msvc else [(["-fopenmp"], ["-fopenmp"])]
        if sys.platform == "darwin":
            choices.append((["-Xpreprocessor", "-fopenmp"], ["-lomp"]))
        # On macOS a second OpenMP runtime crashes the process, so it is opt-in there.
        if wanted == "1" or (wanted == "" and sys.platform != "darwin"):
            for flags in choices:
                if self.links(*flags):
                    return flags
        if wanted == "1":
            raise OptionError("CDWU_OPENMP=1, but this compiler cannot build an OpenMP program")
        print("cdwu: building without OpenMP, so the kernels use one thread", file=sys.stderr)
        return [], []

    def links(self, compile_flags: list[str], link_flags: list[str]) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(OPENMP_PROBE, encoding="utf-8")
            try:
                objects = self.compiler.compile(
                    [str(source)], output_dir=folder, extra_postargs=compile_flags
                )
                self.compiler.link_executable(
                    objects,
                    "probe",
                    output_dir=folder,
                    extra_postargs=link_flags + os.environ.get("LDFLAGS", "").split(),
                )
            except CCompilerError:
                return False
        return True


kernels = Extension(
    "cdwu._kernels",
    ["cdwu/_kernels.pyx"],
    include_dirs=["cdwu", numpy.get_include()],
    define_macros=[
        ("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"),
        ("CDWU_CHECKED", str(int(CHECKED))),
    ],
)
setup(
    ext_modules=cythonize(
        [kernels],
        build_dir="build/checked" if CHECKED else "build/release",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "autotestdict": False,
        },
    ),
    cmdclass={"build_ext": BuildKernels},
)
