"""Questions about which points share a cluster, across mpts and eps."""
