"""Pictures of a graph, drawn with matplotlib."""
