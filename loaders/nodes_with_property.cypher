// Count those of the given nodes that have a property.
//
// $elements  the elementId of each
// $key       the property
CYPHER 5
UNWIND $elements AS element
MATCH (node) WHERE elementId(node) = element
RETURN count(node[$key]) AS taken
