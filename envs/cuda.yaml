# conda env create --file envs/cuda.yaml, then in that environment: pip install .
name: ladderwork-cuda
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
  # No newer than the version that `nvidia-smi` shows on the compute nodes.
  - cuda-version =12
