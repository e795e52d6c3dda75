"""The same problems solved with packages from PyPI. Nothing here imports Loopwright."""
