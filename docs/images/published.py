"""Draws published.png, given pmfs.csv and the results of methane, methanol and toluene.

The first file has the published curves, in the columns `z_nm`, `methane_kJ_mol` and so on.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

SOLUTES = "methane", "methanol", "toluene"
CREDIT = "Saeedimasine, Brandt\nand Lyubartsev"

theirs = pd.read_csv(sys.argv[1])
figure, panels = plt.subplots(1, 3, figsize=(8.4, 3.2), sharey=True, layout="constrained")
for axes, solute, folder in zip(panels, SOLUTES, sys.argv[2:], strict=True):
    ours = pd.read_csv(Path(folder) / "tables" / "adsorption.csv")
    energy, error = ours.free_energy, ours.error
    axes.axhline(0, color="0.8", lw=0.8)
    axes.plot(ours.ssd, energy, label="Ladderwork,\n± one standard error")
    axes.fill_between(ours.ssd, energy - error, energy + error, alpha=0.3)
    axes.plot(theirs.z_nm, theirs[f"{solute}_kJ_mol"], "k--", lw=1.2, label=CREDIT)
    axes.set(title=solute, xlim=(0.25, 1.2), ylim=(-26, 6))
    axes.spines[["top", "right"]].set_visible(False)
panels[0].set_ylabel("free energy (kJ/mol)")
panels[0].legend(frameon=False, loc="lower right")
panels[1].set_xlabel("height above graphene (nm)")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
