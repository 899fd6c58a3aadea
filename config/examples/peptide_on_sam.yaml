# Capped leucine adsorbing on a methyl monolayer: umbrella windows from both ends that swap, at 1 atm.
# Minutes on two cores; not converged. For a result, lengthen the peptide, cell and production.
campaigns:
  leucine_on_methyl:
    system:
      sequence: L
      surface: {kind: sam, chains: [4, 4], methylenes: 3, heads: CH3}
      height: 3.2 nm
    dynamics: {cutoff: 0.8 nm}
    equilibration: {length: 4 ps}
    ladder: {kind: none, temperature: 300 K}
    ensemble: nvpt
    volumes: {length: 16 ps, check_length: 2 ps}
    cvs:
      ssd: {kind: height, of: solute, above: surface}
    bias:
      kind: umbrella
      cv: ssd
      range: [0.45 nm, 1.35 nm]
      spacing: 0.1 nm
      spring: 3 kcal/mol/A^2
      approach_length: 4 ps
      exchange: true
    production: {length: 12 ps, exchange_every: 0.2 ps, frame_every: 2 ps}
    analysis:
      adsorption: {cv: ssd, adsorbed: [0.4 nm, 0.85 nm], bulk: [1.1 nm, 1.35 nm]}
