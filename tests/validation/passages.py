"""How often alanine dipeptide's φ changes side."""

from ladderwork_analysis.transitions import by_replica, count_passages


def phi_passages(run):
    """Along continuous replicas, so that no swap counts as one."""
    phi = by_replica(run.values("phi"), run.samples["replica"])
    return count_passages((phi > -170) & (phi < -40), (phi > 30) & (phi < 100), run.interval)
