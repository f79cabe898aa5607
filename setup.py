"""Compiles the kernels. The rest of the build is described in pyproject.toml.

Each variant is a folder of extension modules in `knapfold/kernels`, of which that package picks
the best at run time. `KNAPFOLD_KERNELS=checked` builds only the variant that checks bounds and
overflow, and `KNAPFOLD_KERNELS=python` builds none.
"""

import filecmp
import os
import re
import runpy
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import Cython
from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

PACKAGE = "knapfold.kernels"
SOURCE = Path("src/knapfold/kernels")
STAMPS = runpy.run_path(str(SOURCE / "stamps.py"))
MODULES = [SOURCE / name for name in STAMPS["sources"](SOURCE) if not name.endswith(".pxd")]
SHARED = "_memoryviews"
"""One copy of Cython's support for arrays, which would be most of every module."""

VECTORISED = {"interpreter", "bands", "fans", "algebra", "semirings"}
"""The modules whose loops gain from wider registers."""

UNROLLED = {"bands"}
"""Their loops are so short that counting, and where the code lies in memory, show in the time."""

WANTED = os.environ.get("KNAPFOLD_KERNELS")
BUILD = Path(
    "build", f"{WANTED if WANTED in ('checked', 'python') else 'fast'}-{Cython.__version__}"
)
TRANSLATED = BUILD / SOURCE
HEADERS = [(SOURCE / "checked.h").as_posix()] if WANTED == "checked" else []
IS_X86 = sysconfig.get_platform().endswith(("x86_64", "amd64"))

FAST = {
    "language_level": 3,
    "annotation_typing": False,
    "infer_types": True,
    "auto_pickle": False,
    "binding": False,
    "cdivision": True,
    "boundscheck": False,
    "initializedcheck": False,
}
CHECKED = FAST | {"boundscheck": True, "initializedcheck": True}
DIRECTIVES = CHECKED if WANTED == "checked" else FAST

# Unlike Cython's check of overflow, the sanitiser lets unsigned numbers wrap, as hashes do.
C_CHECKS = [
    "-fstrict-overflow",
    "-fno-wrapv",
    "-fsanitize=signed-integer-overflow",
    "-fno-sanitize-recover=all",
    "-DPyErr_WriteUnraisable=stop_at_failed_check",
]

# Fused multiply-adds round differently, and every variant must give the same selection.
GCC_FLAGS = {
    "": ["-g0", "-ffp-contract=off", "-Wno-sign-compare"],
    "checked": ["-O1", *C_CHECKS],
    "baseline": ["-O3"],
    "avx2": ["-O3", "-mavx2"],
    "avx512": ["-O3", "-mavx512vl", "-mavx512dq", "-mavx512bw", "-mprefer-vector-width=256"],
}
GCC_UNROLLING = ["-funroll-loops", "--param=max-unroll-times=4", "-falign-loops=32"]
MSVC_FLAGS = {"avx2": ["/arch:AVX2"], "avx512": ["/arch:AVX512"]}

GLUE = re.compile(r"^static (?=[\w *]*\b__pyx_(?:pw|pf|tp|getprop|pymod_exec)_\w+\()", re.MULTILINE)
"""Starts a function that Python calls: a wrapper, a constructor, or the module's own code.

They are most of the machine code, and only hand objects on. The loops are in the functions
that a `.pxd` file declares.
"""
UNOPTIMISED = """#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 12
#define GLUE __attribute__((optimize("O0", "omit-frame-pointer")))
#else
#define GLUE
#endif
"""
"""Without the second option, the loops get frame pointers too. Older GCCs drop other flags."""


def extensions() -> list[Extension]:
    """Each has a C file of its own, which includes the module's, so that no two share an object."""
    return [
        Extension(
            f"{PACKAGE}._{variant}.{module}",
            [(TRANSLATED / f"{module}_{variant}.c").as_posix()],
            depends=[(TRANSLATED / f"{module}.c").as_posix(), *HEADERS],
            include_dirs=[SOURCE.as_posix()],
        )
        for module in [*(path.stem for path in MODULES), SHARED]
        for variant in variants(module)
    ]


def variants(module: str) -> list[str]:
    if WANTED in ("checked", "python"):
        return ["checked"] if WANTED == "checked" else []
    return ["baseline", "avx2", "avx512"] if IS_X86 and module in VECTORISED else ["baseline"]


def translate(force: bool) -> None:
    """Write the C file of each module whose source has changed."""
    from Cython.Build import cythonize

    TRANSLATED.mkdir(parents=True, exist_ok=True)
    sources = [*MODULES, SOURCE / f"{SHARED}.c"]
    cythonize(
        [Extension(f"{PACKAGE}.{path.stem}", [path.as_posix()]) for path in sources],
        build_dir=str(BUILD),
        include_path=["src"],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=f"{PACKAGE}.{SHARED}",
        nthreads=os.cpu_count() if sys.platform == "linux" else 0,
        force=force,
        quiet=True,
    )
    for path in MODULES:
        mark_glue(TRANSLATED / f"{path.stem}.c")


def mark_glue(translated: Path) -> None:
    """Spare the compiler the work of optimising it. What was built from the file stays good."""
    text, made = translated.read_text("utf-8"), translated.stat()
    if UNOPTIMISED not in text:
        # Cython knows its own files by their first line.
        first, _, rest = text.partition("\n")
        translated.write_text(f"{first}\n{UNOPTIMISED}{GLUE.sub('GLUE static ', rest)}", "utf-8")
        os.utime(translated, ns=(made.st_atime_ns, made.st_mtime_ns))


class BuildKernels(build_ext):
    """Builds every kernel, or none: compiled ones cannot call those that are not."""

    def run(self) -> None:
        if not self.extensions or not has_compiler():
            self.extensions = []
            return
        checksum = STAMPS["checksum"](SOURCE)
        self.parallel = self.parallel or True
        with journal() as is_sound:
            self.force = self.force or not is_sound
            translate(self.force)
            super().run()
        built = [Path(self.get_ext_fullpath(module.name)) for module in self.extensions]
        for folder in {path.parent for path in built}:
            for orphan in set(folder.glob(f"*{STAMPS['SUFFIX']}")) - set(built):
                orphan.unlink()
            (folder / STAMPS["STAMP"]).write_text(checksum)

    def build_extension(self, module: Extension) -> None:
        *_, folder, name = module.name.split(".")
        variant, own = folder.lstrip("_"), Path(module.sources[0])
        unrolling = GCC_UNROLLING if name in UNROLLED else []
        text = "".join(f'#include "{Path(each).name}"\n' for each in module.depends)
        text += "".join(f"/* {flag} */\n" for flag in unrolling)  # A change compiles it again.
        if self.force or not own.exists() or own.read_text() != text:
            own.write_text(text)
        if self.compiler.compiler_type == "msvc":
            module.extra_compile_args = MSVC_FLAGS.get(variant, [])
        else:
            module.extra_compile_args = GCC_FLAGS[""] + GCC_FLAGS[variant] + unrolling
        super().build_extension(module)

    def copy_extensions_to_source(self) -> None:
        """By content, and not by time: what is there may be from another Cython."""
        for module in self.extensions:
            built = Path(self.build_lib, self.get_ext_filename(module.name))
            copy = SOURCE / built.parent.name / built.name
            if not copy.exists() or not filecmp.cmp(built, copy, shallow=False):
                copy.parent.mkdir(exist_ok=True)
                copy.with_name(STAMPS["STAMP"]).unlink(missing_ok=True)
                copy.unlink(missing_ok=True)  # A running process may have it mapped.
                shutil.copy(built, copy)


@contextmanager
def journal() -> Iterator[bool]:
    """Whether files in the build folder can be reused, which their times alone cannot tell.

    They cannot if the options have changed, or if the last build was stopped while it wrote them.
    """
    record = BUILD / "options.txt"
    options = repr((DIRECTIVES, GCC_FLAGS, MSVC_FLAGS, os.environ.get("CFLAGS")))
    is_sound = record.exists() and record.read_text() == options
    record.unlink(missing_ok=True)
    try:
        yield is_sound
    except Exception:
        if is_sound:  # An error in one kernel leaves the others whole.
            record.write_text(options)
        raise
    record.write_text(options)


def has_compiler() -> bool:
    """Whether an empty extension builds, which also takes Python's headers."""
    with tempfile.TemporaryDirectory() as folder:
        probe = Path(folder, "probe.c")
        probe.write_text("#include <Python.h>\nPyMODINIT_FUNC PyInit_probe(void) { return 0; }\n")
        command = build_ext(Distribution({"ext_modules": [Extension("probe", [str(probe)])]}))
        command.build_lib = command.build_temp = folder
        command.ensure_finalized()
        try:
            command.run()
        except (CCompilerError, ExecError, PlatformError, OSError) as error:
            print(f"No C compiler works ({error}). Kernels will run as Python.", file=sys.stderr)
            return False
    return True


if __name__ == "__main__":
    setup(
        ext_modules=extensions(),
        cmdclass={"build_ext": BuildKernels},
        options={"build": {"build_base": str(BUILD)}},
    )
