"""The limit on atoms, which turns a mistyped size into a message before memory runs out."""

from ladderwork.errors import InputError

MAX_ATOMS = 5_000_000
MAX_RESIDUES = 5_000  # of a sequence
ATOMS_PER_NM3 = 100  # in water, and near enough in all else that is built


def require_few_atoms(atoms: float, key: str) -> None:
    if atoms > MAX_ATOMS:
        problem = f"makes about {atoms:.2g} atoms, and the limit is {MAX_ATOMS:,}"
        raise InputError(key, problem, "make it smaller; check the unit, as 1 nm is 10 A")
