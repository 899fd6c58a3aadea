"""Non-bonded forces on a CPU, in numba. OpenMM still computes the rest, and integrates."""
