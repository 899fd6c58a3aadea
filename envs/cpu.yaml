# conda env create --file envs/cpu.yaml, then in that environment: pip install .
name: ladderwork
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11
  - pip
  - openmm >=8.6
  - pdbfixer >=1.12
  - mdtraj >=1.11
  - numba >=0.62
  - mpi4py >=4
