"""What users call: `build`, `load`, the `Graph` that they return, and the scikit-learn estimator.

Data or a saved folder enters, and a `Graph` leaves. Start with build.py, which runs the stages of
the pipeline in order, and then graph.py, whose methods hand the graph's arrays to other packages.

    build.py        `build` and `load`
    sparse.py       its steps for sparse data
    graph.py        `Graph`
    description.py  the table of `Graph.describe`
    pickling.py     the form in which a graph is pickled
    estimator.py    `MultiHDBSCAN`, which uses the next three
    conventions.py  scikit-learn's units, input and treatment of the root cluster
    prediction.py   labels for new points
    membership.py   exemplars, strengths and soft membership, for any labelling
    centres.py      each cluster's centroid and medoid
"""
