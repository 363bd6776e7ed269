"""Which cluster continues which, with sets. A labelling is a dict from id to label."""


def clusters(labelling):
    labels = sorted({label for label in labelling.values() if label >= 0})
    return {label: {id_ for id_ in labelling if labelling[id_] == label} for label in labels}


def best(points, others):
    """The label of the cluster with most of the points (the lowest, in a tie), and their number."""
    label = max(others, key=lambda label: len(points & others[label]), default=None)
    return label, len(points & others.get(label, set()))


def track(before, after):
    """The new label of each id of `after`, and the changes as (change, before, after, size)."""
    old, new, common = clusters(before), clusters(after), set(before) & set(after)
    unused = max(old, default=-1) + 1
    number, changes = {-1: -1}, []
    for label, points in new.items():
        source, shared = best(points, old)
        mutual = shared and best(old[source], new)[0] == label
        if mutual and any(shared > len(one & common) / 2 for one in (points, old[source])):
            number[label] = source
            continue
        number[label], unused = unused, unused + 1
        change = ("split", source) if shared > len(points) / 2 else ("born", None)
        changes.append((*change, number[label], len(points)))
    for label, points in old.items():
        if label not in number.values():
            target, shared = best(points, new)
            if shared > len(points) / 2:
                changes.append(("merged", label, number[target], len(points)))
            else:
                changes.append(("ended", label, None, len(points)))
    return {id_: number[label] for id_, label in after.items()}, changes
