// Record a batch's number in the header. This is the last statement of the batch's transaction,
// which must be rolled back if this returns no row.
//
// The first SET locks the header until the commit. So a batch that is sent twice is stored once,
// and none is stored after its load was abandoned. The lock is taken last, so that the server can
// work on the next batch while it commits this one.
//
// $load   the load's token, which is `load` on its RngGraph node
// $batch  the batch's number
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g
WHERE g.finished = false AND NOT $batch IN g.batches
SET g.batches = g.batches + $batch
RETURN $batch AS admitted
