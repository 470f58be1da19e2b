"""What it means to vary a key, and many scenarios that differ in a few."""
