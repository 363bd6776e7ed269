// Mark a load for removal, by removing its `finished` property. After this it accepts no batch,
// cannot finish and answers no question.
//
// $load              the load's token, which is `load` on its RngGraph node
// $even_if_finished  false to leave the load alone if it has finished in the meantime
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g
WHERE $even_if_finished OR NOT coalesce(g.finished, false)
REMOVE g.finished
RETURN g.load AS load
