"""Thresholds and grids by simulation, for scenarios that the theory does not cover."""
