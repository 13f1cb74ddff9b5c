"""The experiments of the papers. `python -m benchmarks.papers --help` lists them."""
