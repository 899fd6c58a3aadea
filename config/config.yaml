# The demo: methane over graphene in warm water. It finds each rung's volume, learns a bias with
# AWUS, and runs biased replica exchange for long enough to converge: ten minutes on two cores.
campaigns:
  demo:
    system:
      side_chain: Ala  # methane
      surface: {kind: graphene, size: [1.72 nm, 1.7 nm]}
      height: 2.1 nm
    dynamics: {cutoff: 0.8 nm, friction: 0.3 /ps}
    equilibration: {length: 15 ps}
    ladder: {kind: temperature, temperatures: [320 K, 325 K]}
    ensemble: nvpt
    volumes: {length: 40 ps, check_length: 5 ps}
    cvs:
      ssd: {kind: height, of: solute, above: surface}
    bias:
      kind: awus
      cv: ssd
      range: [0.3 nm, 1.02 nm]
      spacing: 0.09 nm
      approach_length: 2 ps
      round_length: 5 ps
      sample_every: 0.1 ps
      fit: spline
    production: {length: 1.6 ns, exchange_every: 0.8 ps, pressure_every: 1.6 ps}
    analysis:
      adsorption: {cv: ssd, adsorbed: [0.3 nm, 0.52 nm], bulk: [0.72 nm, 1.02 nm]}
