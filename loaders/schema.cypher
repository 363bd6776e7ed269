// The constraints and indexes that all stored graphs share. Each constraint also serves as an index.
// Your own :Point and :Cluster nodes have no rng_load, so these do not constrain them.

// A name has at most one finished load and one unfinished. Abandoned loads have no `finished`.
CYPHER 5 CREATE CONSTRAINT rnggraph_name IF NOT EXISTS
FOR (g:RngGraph) REQUIRE (g.name, g.finished) IS UNIQUE;

// Each node of a load has a number, rng_row, that is unique among the load's nodes of its label.
CYPHER 5 CREATE CONSTRAINT rnggraph_point_row IF NOT EXISTS
FOR (n:Point) REQUIRE (n.rng_load, n.rng_row) IS UNIQUE;
CYPHER 5 CREATE CONSTRAINT rnggraph_cluster_row IF NOT EXISTS
FOR (n:Cluster) REQUIRE (n.rng_load, n.rng_row) IS UNIQUE;
CYPHER 5 CREATE CONSTRAINT rnggraph_block_row IF NOT EXISTS
FOR (n:RngBlock) REQUIRE (n.rng_load, n.rng_row) IS UNIQUE;
CYPHER 5 CREATE CONSTRAINT rnggraph_archive_row IF NOT EXISTS
FOR (n:RngArchive) REQUIRE (n.rng_load, n.rng_row) IS UNIQUE;

// For the questions in queries/.
CYPHER 5 CREATE CONSTRAINT rnggraph_point_id IF NOT EXISTS
FOR (n:Point) REQUIRE (n.rng_load, n.id) IS UNIQUE;
CYPHER 5 CREATE CONSTRAINT rnggraph_cluster_label IF NOT EXISTS
FOR (n:Cluster) REQUIRE (n.rng_load, n.mpts, n.label) IS UNIQUE;
CYPHER 5 CREATE CONSTRAINT rnggraph_block_start IF NOT EXISTS
FOR (n:RngBlock) REQUIRE (n.rng_load, n.mpts, n.start) IS UNIQUE;
CYPHER 5 CREATE INDEX rnggraph_cluster_start IF NOT EXISTS
FOR (n:Cluster) ON (n.rng_load, n.mpts, n.rng_start);

// For your own statements, which find a graph's nodes by `graph`.
CYPHER 5 CREATE INDEX rnggraph_point_by_graph IF NOT EXISTS FOR (n:Point) ON (n.graph, n.id);
CYPHER 5 CREATE INDEX rnggraph_cluster_by_graph IF NOT EXISTS FOR (n:Cluster) ON (n.graph, n.mpts);
