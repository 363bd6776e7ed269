// The header of every load, finished or not.
//
// $name  a graph's name, or null for all graphs
CYPHER 5
MATCH (g:RngGraph)
WHERE g.load IS NOT NULL AND ($name IS NULL OR g.name = $name)
RETURN properties(g) AS header
ORDER BY g.name, g.finished
