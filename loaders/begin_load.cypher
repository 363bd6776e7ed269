// Begin a load by creating its header. A constraint refuses this while another load of the same
// name is unfinished.
//
// $header  the graph's settings, with its `name` and a new random token, `load`
CYPHER 5
MERGE (g:RngGraph {load: $header.load})
ON CREATE SET g += $header, g.finished = false, g.batches = []
