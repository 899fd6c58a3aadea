# A 2 by 2 screen of dipeptides in vacuum, ranked in results/index.html. Each campaign chooses its
# own ladder, and runs until C5's free energy above C7eq is known to 0.3 kJ/mol, or for 1 ns at
# most. That takes minutes, and leaves them unconverged: raise `length`, and they go on.
campaigns:
  dipeptide:
    matrix:
      system.sequence: [A, S]
      system.forcefield: [ff99sb, ff14sb]
    system: {water: none}
    ladder: {kind: temperature, lowest: 300 K, highest: 800 K, replicas: auto}
    cvs:
      phi: {kind: torsion, angle: phi}
    production:
      length: 1 ns
      exchange_every: 0.4 ps
      until: {region_c5_free_energy: 0.3 kJ/mol}
    analysis:
      regions:
        bounds:
          c7eq: {phi: [-115 deg, -40 deg]}
          c5: {phi: [150 deg, -115 deg]}
