"""The `rnggraph` command."""
