// Which edges make up the minimum spanning tree of mpts 4?
// LadybugDB cannot build a property's name from a parameter, so for another mpts change both 4s.
MATCH (p:Point)-[e:RNG]->(q:Point)
WHERE 4 IN e.mst
RETURN p.id AS a, q.id AS b, e.mrd_4 AS weight ORDER BY weight, a, b
