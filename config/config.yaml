# The demo: methanol over graphene in water. It finds each rung's volume, learns a bias with AWUS
# and runs biased replica exchange until the adsorption free energy is known, in minutes on two cores.
campaigns:
  demo:
    system:
      side_chain: Ser  # methanol
      surface: {kind: graphene, size: [1.72 nm, 1.7 nm]}
      height: 2.2 nm
    dynamics: {cutoff: 0.8 nm, friction: 0.3 /ps}
    equilibration: {length: 20 ps}
    ladder: {kind: temperature, temperatures: [300 K, 308 K]}
    ensemble: nvpt
    volumes: {length: 50 ps, check_length: 10 ps}
    cvs:
      ssd: {kind: height, of: solute, above: surface}
    bias:
      kind: awus
      cv: ssd
      range: [0.28 nm, 1.04 nm]
      spacing: 0.095 nm
      approach_length: 3 ps
      round_length: 8 ps
      fit: spline
    production:
      length: 3 ns
      until: {adsorption_free_energy: 0.6 kJ/mol}
      exchange_every: 0.4 ps
    analysis:
      adsorption: {cv: ssd, adsorbed: [0.28 nm, 0.55 nm], bulk: [0.74 nm, 1.04 nm]}
