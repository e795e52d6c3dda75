"""Random problems with uncertain parameters, judged by dense sampling with NumPy."""
