"""Benchmarks: planning the runs, doing and storing them, and reporting on them."""
