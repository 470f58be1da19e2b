"""How any scenario holds its keys: tables, dotted names, overrides and the schema."""
