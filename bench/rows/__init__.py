"""One module for each row of the benchmark, with a function `run`."""
