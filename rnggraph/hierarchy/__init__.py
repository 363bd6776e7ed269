"""From the graph to clusters: spanning trees, cuts, condensed trees, selections and outliers."""
