// Delete the header of an abandoned load, or relabel it :RngRemnant if it has a relationship of the
// user's. The header is deleted last, so that an interrupted removal can be resumed.
//
// $load  the load's token, which is `load` on its RngGraph node
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g
WHERE g.finished IS NULL
WITH g, EXISTS { (g)--() } AS held
FOREACH (_ IN CASE WHEN held THEN [1] ELSE [] END |
  REMOVE g:RngGraph, g.load
  SET g:RngRemnant, g.rng_graph = g.name
)
FOREACH (_ IN CASE WHEN held THEN [] ELSE [1] END | DELETE g)
RETURN count(CASE WHEN held THEN 1 END) AS kept
