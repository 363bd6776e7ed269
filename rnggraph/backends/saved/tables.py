"""The tables of a saved graph: the names of their files."""

POINTS = "points.parquet"
COORDINATES = "coordinates.parquet"
ATTRIBUTES = "attributes.parquet"
EXACT_ATTRIBUTES = "attributes.arrows"
LOCATIONS = "locations.parquet"
CORE_DISTANCES = "core_distances.parquet"
TREES = "trees.parquet"
EDGES = "edges.parquet"

FILES = (POINTS, COORDINATES, ATTRIBUTES, EXACT_ATTRIBUTES, LOCATIONS, CORE_DISTANCES, TREES, EDGES)
