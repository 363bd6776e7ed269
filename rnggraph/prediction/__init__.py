"""What the scikit-learn estimator adds to a graph: placing new points, and clusters' centres."""
