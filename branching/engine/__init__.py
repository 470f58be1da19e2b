"""The compiled simulator: one event loop for every scenario."""
