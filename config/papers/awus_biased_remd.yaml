# Wang, Stuart and Latour 2008, doi:10.1116/1.2840054: Na+ over a COOH monolayer with one COO-.
# The paper: acceptance 0.18 ± 0.03 (0.16 ± 0.04 biased), three rounds, a well of -10.80 kcal/mol
# at 2.83 A, and an unbiased ladder that never leaves 15 A.
#
# Departures:
# - Langevin dynamics, not Berendsen's thermostat, which is not canonical.
# - CHARMM36 side-chain analogues, not CHARMM27; only bonds to hydrogen are constrained.
# - Chains have 11 methylenes; the paper does not give their length.
# - PME. The paper switches electrostatics off from 12 to 14 A, on which the well's depth depends
#   strongly; `electrostatics: cutoff` gives a reaction field in its place.
# - The frozen water is turned so that it puts no field across the film; `balanced: false` under
#   `surface` leaves it as it is.
# - The separation is the height above the head groups' plane, within 0.5 nm of the site's axis.
# - The first fit is not multiplied by 4 (`first_boost`), and every round is pooled.
defaults:
  system:
    ion: Na+
    surface: {kind: sam, chains: [9, 10], heads: COOH, ionised: 1}
    height: 60 A
    water_cap: 15 A
    forcefield: charmm36
    water: tip3p
  dynamics: {timestep: 2 fs, cutoff: 14 A, switch: 12 A}
  equilibration: {length: 200 ps}
  ladder: {kind: temperature, lowest: 310 K, highest: 400 K, replicas: 21}
  ensemble: nvt
  cvs:
    ssd: {kind: height, of: solute, above: surface}
    off_axis: {kind: lateral, of: solute, around: site}
  restraints:
    - {cv: off_axis, upper: 0.5 nm, spring: 5 kcal/mol/A^2}
  production: {length: 5 ns, exchange_every: 1 ps, frame_every: 10 ps, frame_atoms: not water}
  analysis:
    energy_unit: kcal/mol
    pmf: {cvs: [ssd], bins: [100], range: [[1 A, 26 A]]}
    adsorption: {cv: ssd, adsorbed: [1 A, 7 A], bulk: [16 A, 22 A]}

campaigns:
  unbiased_remd: {}
  biased_remd:
    bias:
      kind: awus
      protocol: published
      cv: ssd
      range: [1 A, 26 A]
      spacing: 0.87 A  # 30 windows; the paper's are 1 A apart and run into the fixed water
      spring: 1 kcal/mol/A^2
      round_length: 200 ps
      fit: dlvo
      flatness: 2 kcal/mol
    analysis:
      adsorption: {control: unbiased_remd}
