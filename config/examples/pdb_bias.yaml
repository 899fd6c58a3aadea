# Penta-alanine in vacuum under a library of one protein: Peter and Černý's push with path sampling,
# and the exact ladder, each beside plain dynamics. A small relative of
# papers/pmf_enriched_sampling.yaml: minutes on a laptop. `{ids: corpus}` is a library to rely on.
defaults:
  system: {sequence: AAAAA, water: none, forcefield: ff99sb}
  cvs:
    phi: {kind: torsion, angle: phi, residue: 3}
    rmsd: {kind: rmsd, of: name CA}
    rg: {kind: gyration, of: name CA}
  production: {length: 200 ps, exchange_every: 0.4 ps, frame_every: 0.8 ps}
  analysis:
    pmf: {cvs: [rmsd, rg], bins: [16, 16]}
    blocks: {}
    regions:
      bounds:
        helical: {phi: [-70 deg, -30 deg]}
        open: {phi: [170 deg, -100 deg]}
    transitions: {between: [helical, open], control: plain}

campaigns:
  plain:
    analysis: {transitions: {control: null}}
  pushed:
    bias:
      kind: pdb_pmf
      coupling: partition
      library: &library {ids: [1PGB]}
      alpha: 1.0e-5
      epsilon: 20
      terms: [phi_psi]
      path: {scales: 1}
  exact:
    cvs:
      w: {kind: pdb_pmf, library: *library}
    ladder: {kind: bias, replicas: 4, highest: 600 K, solute: all}
    bias: {kind: pdb_pmf, coupling: potential, cv: w, strength: -0.5}
