"""The benchmarks. Each module has a `run()`; `python -m benchmarks --help` lists them."""
