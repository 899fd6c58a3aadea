# A small version of papers/awus_biased_remd.yaml: biased and unbiased replica exchange of Na+ over
# one COO-, under CHARMM36. Minutes on two cores; not converged.
defaults:
  system:
    ion: Na+
    surface: {kind: sam, chains: [4, 4], methylenes: 3, heads: COOH, ionised: 1}
    height: 2.8 nm
    forcefield: charmm36
  dynamics: {cutoff: 0.8 nm}
  equilibration: {length: 4 ps}
  ladder: {kind: temperature, temperatures: [310 K, 320 K]}
  cvs:
    ssd: {kind: height}
    off_axis: {kind: lateral, around: site}
  restraints:
    - {cv: off_axis, upper: 0.4 nm, spring: 5 kcal/mol/A^2}
  production: {length: 20 ps, exchange_every: 0.2 ps, frame_every: 2 ps}
  analysis:
    adsorption: {cv: ssd, adsorbed: [1.5 A, 5.5 A], bulk: [7 A, 9 A]}

campaigns:
  unbiased_remd: {}
  biased_remd:
    bias:
      kind: awus
      protocol: published
      cv: ssd
      range: [1.5 A, 9 A]
      spacing: 0.7 A
      spring: 6 kcal/mol/A^2
      approach_length: 3 ps
      round_length: 4 ps
      sample_every: 0.1 ps
      fit: dlvo
      max_rounds: 2
    analysis: {adsorption: {control: unbiased_remd}}
