"""The graph in other libraries. Each module imports its library, so import only the one needed."""
