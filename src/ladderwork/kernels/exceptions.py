"""Pairs with terms of their own, such as 1-4 pairs, and what Ewald's sum must not have counted."""

import math
from typing import NamedTuple

import numpy as np

from ladderwork.kernels.lanes import item
from ladderwork.kernels.screening import screened


class Exceptions(NamedTuple):
    atoms: np.ndarray
    terms: np.ndarray
    """[pair, (C, A, B)] of C/r + A/r¹² − B/r⁶, at any distance."""
    alpha: float
    cutoff: float
    periodic: bool


def sum_exceptions(
    exceptions: Exceptions,
    charges: np.ndarray,
    screening: np.ndarray,
    positions: np.ndarray,
    box: np.ndarray,
    forces: np.ndarray,
) -> float:
    """The energy; or, if `forces` has rows, add to them instead."""
    energy, alpha, reach = 0.0, exceptions.alpha, exceptions.cutoff**2
    for k in range(len(exceptions.atoms)):
        i, j = np.uintp(exceptions.atoms[k, 0]), np.uintp(exceptions.atoms[k, 1])
        x, y = positions[i, 0] - positions[j, 0], positions[i, 1] - positions[j, 1]
        z = positions[i, 2] - positions[j, 2]
        if exceptions.periodic:
            n = np.floor(z / box[2, 2] + 0.5)
            x, y, z = x - n * box[2, 0], y - n * box[2, 1], z - n * box[2, 2]
            n = np.floor(y / box[1, 1] + 0.5)
            x, y = x - n * box[1, 0], y - n * box[1, 1]
            x -= np.floor(x / box[0, 0] + 0.5) * box[0, 0]
        r2, force = x * x + y * y + z * z, 0.0
        coulomb, repulsion = exceptions.terms[k, 0], exceptions.terms[k, 1]
        if coulomb or repulsion:
            inverse6 = 1 / r2**3
            coulomb, repulsion = coulomb / math.sqrt(r2), repulsion * inverse6**2
            attraction = exceptions.terms[k, 2] * inverse6
            energy += coulomb + repulsion - attraction
            force = (coulomb + 12 * repulsion - 6 * attraction) / r2
        if alpha:
            if r2 < reach:
                counted = screened(screening, r2 - reach / 2)
            else:
                counted = math.erf(alpha * math.sqrt(r2)) / math.sqrt(r2)
                if len(forces):
                    slope = 2 * alpha / math.sqrt(math.pi) * math.exp(-(alpha**2) * r2)
                    counted = (counted - slope) / r2
            counted *= item(charges, i) * item(charges, j)
            energy, force = energy - counted, force - counted
        if len(forces):
            for axis, part in enumerate((force * x, force * y, force * z)):
                forces[i, axis] += part
                forces[j, axis] -= part
    return energy
