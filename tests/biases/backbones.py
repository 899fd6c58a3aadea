"""A peptide and a DNA strand at random coordinates, and a library of smooth random tables."""

import numpy as np
import openmm
from openmm import app
from scipy.ndimage import gaussian_filter

from ladderwork.engine.model import INTEGRATED, assemble
from ladderwork.library.file import Library
from ladderwork.systems.built import Built

SUGAR = "P O5' C5' C4' O4' C1' C2' C3' O3'"
CHAINS = (
    {"ACE": "C O", "ALA": "N CA CB C O", "GLY": "N CA C O", "SER": "N CA C O", "NME": "N"},
    {"DC": f"{SUGAR} N1 C2", "DG": f"{SUGAR} N9 C4 N1 C2", "DA": f"{SUGAR} N9 C4"},
)
SPRING = 300.0


def backbones():
    """Each atom is on a spring to the origin, and some pairs are beyond the tables' reach."""
    system, topology = openmm.System(), app.Topology()
    for residues in CHAINS:
        chain = topology.addChain()
        for name, atoms in residues.items():
            residue = topology.addResidue(name, chain)
            for atom in atoms.split():
                topology.addAtom(atom, app.Element.getBySymbol(atom[0]), residue)
    positions = np.random.default_rng(0).uniform(-1.1, 1.1, (topology.getNumAtoms(), 3))
    springs, links = openmm.CustomExternalForce(f"0.5*{SPRING}*(x^2+y^2+z^2)"), {}
    for atom in topology.atoms():
        springs.addParticle(system.addParticle(atom.element.mass))
        if atom.name == "P" and "O3'" in links:
            positions[atom.index] = positions[links["O3'"]] + 0.09
        links[atom.name] = atom.index
    system.addForce(springs)
    return Built(system, topology, positions, {"solute": np.arange(len(positions))})


def random_library(path, observed=1):
    random = np.random.default_rng(1)

    def smooth(shape, axes):
        w = gaussian_filter(random.normal(size=shape), 3, mode="wrap", axes=axes)
        return w / w.std()

    def radial(*types):
        w = smooth((*types, *types, 250), -1)
        return ((w + w.transpose(2, 3, 0, 1, 4)) / 2).astype(np.float32)

    library = Library(
        radial(20, 4),
        smooth((20, 36, 36), (1, 2)),
        radial(4, 6),
        smooth((4, 7, 36), -1),
        smooth((4, 36, 36), (1, 2)),
        np.ones(24, int) * observed,
        np.array(""),
    )
    library.save(path)
    return library


def driven(built, bias, temperature=0.0, friction=0.0, timestep=0.002, platform="Reference"):
    """A Context under the integrator of `bias`, a section of the config."""
    potential = bias.potential(None, [])
    system = assemble(built, {}, bias=potential).system
    integrator = potential.integrator(temperature, friction, timestep)
    integrator.setIntegrationForceGroups(INTEGRATED)
    integrator.setRandomNumberSeed(1)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName(platform))
    context.setPositions(built.positions)
    return context, integrator


def motion(context):
    state = context.getState(positions=True, velocities=True)
    return state.getPositions(True)._value, state.getVelocities(True)._value


def unit(vectors):
    """A direction fades out below a length of 1e-15, as in the integrator."""
    return vectors / np.sqrt((vectors**2).sum(axis=1, keepdims=True) + 1e-30)


def applied_force(context, integrator, built):
    """Takes one step without friction. Returns the force that it applied, and the springs'."""
    positions, before = motion(context)
    integrator.step(1)
    kick = (motion(context)[1] - before) / integrator.getStepSize()._value
    return built.masses[:, None] * kick, -SPRING * positions
