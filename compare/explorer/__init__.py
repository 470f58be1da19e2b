"""The explorer: a Shiny page that uses only the public library."""
