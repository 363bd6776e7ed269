// Set some properties of a load's header.
//
// $load        the load's token, which is `load` on its RngGraph node
// $properties  a map of them. A null removes the property.
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g += $properties
