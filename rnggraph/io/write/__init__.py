"""Writing results: files that are whole or absent, and tables whose text stays text."""
