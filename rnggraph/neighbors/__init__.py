"""Distances, the spatial tree and the nearest neighbours."""
