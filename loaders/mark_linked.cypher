// Record in the header that every IN_CLUSTER relationship of one mpts has been written.
//
// $load  the load's token, which is `load` on its RngGraph node
// $mpts  that mpts
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
SET g.link_mpts = [m IN g.mpts WHERE m = $mpts OR m IN g.link_mpts]
