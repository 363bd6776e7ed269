"""Choosing among the hierarchies, and combining them."""
