"""Every HDBSCAN* hierarchy, for all mpts up to kmax, from one exact graph."""
