// Which edges make up the minimum spanning tree of mpts 4?
// LadybugDB cannot build a property's name from a parameter, so for another mpts change both 4s.
MATCH (a:Point)-[e:RNG]->(b:Point)
WHERE 4 IN e.mst
RETURN a.id AS a, b.id AS b, e.mrd_4 AS weight ORDER BY weight, a, b
