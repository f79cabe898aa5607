import importlib
import pkgutil
from pathlib import Path

import knapfold as package
from knapfold import jit


def every_kernel():
    for module in pkgutil.walk_packages(package.__path__, "knapfold."):
        importlib.import_module(module.name)
    return {each for each in jit.kernels if each.__module__.startswith("knapfold.")}


def test_compile_caches_every_kernel(knapfold, monkeypatch):
    """If this fails, give cli/rehearsal.py a problem that needs the kernels named."""
    called, call = set(), jit.Kernel.__call__

    def watched(kernel, *arguments, **keywords):
        called.add(kernel)
        return call(kernel, *arguments, **keywords)

    monkeypatch.setattr(jit.Kernel, "__call__", watched)
    monkeypatch.setattr(jit.mode, "compiled", False)
    monkeypatch.setattr(jit.mode, "fixed", False)
    assert knapfold("compile").status == 0

    for kernel in called:
        folder = Path(kernel._compiled.stats.cache_path)
        assert list(folder.glob(f"*.{kernel.__name__}_{kernel._digest}-*.nbi"))
    while callees := {each for kernel in called for each in kernel._callees.values()} - called:
        called |= callees
    assert not {f"{each.__module__}.{each.__name__}" for each in every_kernel() - called}
