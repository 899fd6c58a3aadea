# Peter, Pivkin and Shea 2016, doi:10.1063/1.4958325: water, dialanine, and dialanine on graphene,
# each under NVT, NPT and NV(p)T replica exchange.
# The paper: at 372 K NVT reaches 1,106, 1,143 and 1,264 atm, while NV(p)T stays within 50 atm of
# 1 atm; acceptance 62.4% (NVT), 60.2% (NPT) and 8.2% (NV(p)T).
#
# Departures:
# - Exact exchange. The paper's rule breaks detailed balance; `volumes: {exchange: published}`
#   runs it for comparison.
# - Langevin dynamics and Monte Carlo volume moves; volumes are found automatically.
# - The paper's "6540 waters" are atoms: 2,180 molecules.
# - Every cell finds its volume at 298 K and 1 atm before the ladder starts. The paper's 4.05022 nm
#   cube of water, at 982 kg/m3, is under a tension of about 350 bar with our cut-off and tail
#   correction.
# - Graphene has AMBER's aromatic carbon (the paper gives no parameters), is fixed, and is rounded
#   to whole lattice cells. NPT over it changes only the cell's height.
defaults:
  system: {forcefield: ff99sb, water: spce}
  dynamics: {timestep: 1 fs, cutoff: 1.0 nm}
  equilibration: {length: 100 ps}
  ladder: {kind: temperature, lowest: 298 K, highest: 372 K, replicas: 23}
  production: {length: 100 ns, exchange_every: 1 ps, frame_every: 10 ps}

campaigns:
  water_nvt: &water
    system: {waters: 2180}
    production: {length: 5 ns}
    analysis: {rdf: {}}
  water_npt: {<<: *water, ensemble: npt}
  water_nvpt:
    <<: *water
    ensemble: nvpt
    analysis: {rdf: {}, compare: {campaigns: [water_nvt, water_npt]}}

  dialanine_nvt: &dialanine
    system: {sequence: AA, capped: false, waters: 691}
    cvs: &torsions
      psi: {kind: torsion, angle: psi, residue: 1}
      phi: {kind: torsion, angle: phi, residue: 2}
    analysis: &in_bulk
      pmf: {cvs: [phi, psi]}
      pca: {modes: [1, 8]}
  dialanine_npt: {<<: *dialanine, ensemble: npt}
  dialanine_nvpt:
    <<: *dialanine
    ensemble: nvpt
    analysis: {<<: *in_bulk, compare: {campaigns: [dialanine_nvt, dialanine_npt]}}

  graphene_nvt: &graphene
    system:
      sequence: AA
      capped: false
      surface: {kind: graphene, size: [2.76 nm, 2.76 nm]}
      waters: 577
    cvs:
      <<: *torsions
      height: {kind: height, of: solute, above: surface}
    analysis: &on_surface
      pmf: [{cvs: [phi, psi]}, {cvs: [psi, height]}]
      pca: {modes: [1, 8]}
      density_profile: {}
      surface_tension: {}
  graphene_npt: {<<: *graphene, ensemble: npt}
  graphene_nvpt:
    <<: *graphene
    ensemble: nvpt
    analysis: {<<: *on_surface, compare: {campaigns: [graphene_nvt, graphene_npt]}}
