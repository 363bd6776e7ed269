// Give a load up. From here on it takes no batch, cannot finish and answers no question.
// $load: its token. $even_if_finished: false to spare it if it has finished meanwhile.
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g
WHERE $even_if_finished OR NOT coalesce(g.finished, false)
REMOVE g.finished
RETURN g.load AS load
