"""Slow, plain versions of every result, written from the definitions. None imports the package."""
