// The last statement of a batch's transaction, which must be rolled back if this returns no row.
// $load: the load's token. $batch: the batch's number.
//
// The first SET locks the header until the commit. So a batch that is sent twice is stored once, and
// none is stored after its load was abandoned. It comes last, so that the server can work on the
// next batch while it commits this one.
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g
WHERE g.finished = false AND NOT $batch IN g.batches
SET g.batches = g.batches + $batch
RETURN $batch AS admitted
