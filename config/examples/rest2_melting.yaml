# A small version of config/papers/rest2_melting.yaml: CLN025 and its double mutant CLN001, in
# implicit solvent, where the whole system is the solute. It finishes in minutes, which is far too
# short for anything to refold: the report shows the curves, and says why it gives no T_m to trust.
defaults:
  system: {structure: pdb:5AWL, forcefield: ff14sb, water: implicit}
  ladder: {kind: rest2, reference: 300 K, highest: 600 K, replicas: 4}
  equilibration: {length: 2 ps}
  production:
    length: 10 ps
    exchange_every: 0.2 ps
    frame_every: 0.2 ps
    # To start half of the replicas unfolded, add `cvs: {fold: {kind: rmsd}}` above, and here
    # second_start: {cv: fold, at: 0.6 nm, length: 10 ps}
  analysis:
    melting: {by: rmsd, threshold: 2 A}

campaigns:
  cln025: {}
  cln001:
    system:
      prepare: {mutations: [Y1G, Y10G]}
    analysis:
      melting: {versus: cln025}
      compare: {campaigns: [cln025]}
