"""Long validations. Each module is a command: python -m validation.NAME."""
