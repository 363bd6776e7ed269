"""Questions about which points share a cluster, at any mpts and eps.

Ids, values of mpts and eps, and a graph's `Contents` enter. Numbers, arrays and Arrow tables leave.

Start with questions.py. It defines the public methods, checks their arguments and shapes their
answers, for graphs in memory and in Neo4j alike. ids.py checks the ids that a user gives. Neither
imports numba, which a graph in Neo4j does not need.

in_memory.py computes the answers from the MSTs. It uses the cached indexes of indexes.py, and finds
rows by id with id_index.py.
"""
