"""The actions of `rnggraph neo4j`. Each imports the driver and anything heavy only as it runs."""
