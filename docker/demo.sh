#!/bin/sh
# Load airports.csv, from the current folder, into the server at NEO4J_URI, and ask one question.
set -eu
name=${1:-airports}

rnggraph neo4j load airports.csv --name "$name" --replace \
    --metric haversine --columns latitude,longitude --id iata --kmax 32 --mpts 1,4,16,32

echo 'From what distance do New York and Boston share a cluster?'
rnggraph neo4j query "$name" merge-eps JFK BOS --mpts 1,4,16,32
