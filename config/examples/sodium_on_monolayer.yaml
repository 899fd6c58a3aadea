# Na+ over a small patch of COOH-terminated alkanethiols with one COO-, in water: a hard case.
# It goes through every stage in minutes on two cores. A number needs tens of nanoseconds and a
# bias on the ion's shell of water, and the surface is slower still: see `ladderwork help opes`.
campaigns:
  sodium:
    system:
      ion: Na+
      surface: {kind: sam, chains: [4, 4], methylenes: 3, heads: COOH, ionised: 1}
      height: 2.8 nm
      forcefield: ff14sb
      water: tip3p
    dynamics: {cutoff: 0.8 nm}
    equilibration: {length: 8 ps}
    ladder: {kind: temperature, temperatures: [310 K, 316 K]}
    ensemble: nvpt
    volumes: {length: 20 ps, check_length: 4 ps}
    cvs:
      ssd: {kind: height, of: solute, above: surface}
    bias:
      kind: awus
      cv: ssd
      range: [0.16 nm, 0.94 nm]
      spacing: 0.06 nm
      spring: 8 kcal/mol/A^2  # stiff, so that the ion settles in a window within a picosecond
      approach_length: 3 ps
      round_length: 6 ps
      sample_every: 0.1 ps
      max_rounds: 3
    production: {length: 40 ps, exchange_every: 0.4 ps, frame_every: 2 ps}
    analysis:
      pmf: {cvs: [ssd], bins: [26], range: [[0.16 nm, 0.94 nm]]}
      adsorption: {cv: ssd, adsorbed: [0.16 nm, 0.55 nm], bulk: [0.74 nm, 0.92 nm]}
