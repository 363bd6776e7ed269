"""Density-based clustering validation (Moulavi, Jaskowiak, Campello, Zimek and Sander, 2014)."""
