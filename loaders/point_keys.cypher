// The keys of the properties that a load's points have, and the pieces of its archived attributes,
// which say which of those keys came from the input.
//
// $load  the load's token, which is `load` on its RngGraph node
CYPHER 5
RETURN COLLECT {
  MATCH (point:Point {rng_load: $load}) WHERE point.rng_row >= 0
  UNWIND keys(point) AS key
  RETURN DISTINCT key
} AS keys, COLLECT {
  MATCH (piece:RngArchive {rng_load: $load}) WHERE piece.rng_row >= 0 AND piece.table = 'attributes'
  RETURN [piece.table, piece.data] ORDER BY piece.rng_row
} AS pieces
