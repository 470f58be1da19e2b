"""The fast solver, for the one-step tracing of Fraser and Ferretti."""
