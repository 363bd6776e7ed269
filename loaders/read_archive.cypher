// One piece of the archive: the tables that are stored for reading the graph back into memory.
//
// $load  the load's token, which is `load` on its RngGraph node
// $row   the piece's rng_row
CYPHER 5
MATCH (piece:RngArchive {rng_load: $load, rng_row: $row})
RETURN piece.table AS table, piece.data AS data
