"""The general theory, on a lattice of ages: recursive and backward tracing, tests, ages and settings."""
