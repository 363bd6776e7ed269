"""Tools for working on rnggraph. They are not part of the installed package."""
