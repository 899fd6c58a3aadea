"""Other ways to run one ladder on two cores. Each gives ns/day, summed over replicas."""

import multiprocessing
import os
import pickle
import re
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import openmm
from openmm import app, unit

CORES = 2
OPEN_MPI = [
    "mpirun.openmpi",
    "--allow-run-as-root",
    "--oversubscribe",
    "--mca",
    "btl",
    "self,vader",
]


@dataclass
class Ladder:
    system: openmm.System
    positions: object
    velocities: object
    temperatures: list
    timestep: float
    steps: int
    """Between exchanges."""

    def ns_per_day(self, iterations, seconds):
        return len(self.temperatures) * iterations * self.steps * self.timestep * 86.4 / seconds

    def simulation(self, threads):
        os.environ["OPENMM_CPU_THREADS"] = str(threads)
        integrator = openmm.LangevinMiddleIntegrator(300, 1, self.timestep)
        cpu, options = openmm.Platform.getPlatformByName("CPU"), {"Threads": str(threads)}
        simulation = app.Simulation(app.Topology(), self.system, integrator, cpu, options)
        simulation.context.setPositions(self.positions)
        simulation.context.setVelocities(self.velocities)
        integrator.step(5)
        return simulation


def _in_processes(work, arguments):
    """`work(*each, barrier)` for each of `arguments`, at once."""
    spawn = multiprocessing.get_context("spawn")
    with spawn.Manager() as manager, spawn.Pool(len(arguments)) as pool:
        barrier = manager.Barrier(len(arguments))
        return pool.starmap(work, [(*each, barrier) for each in arguments], chunksize=1)


def _bare(ladder, iterations, core, barrier):
    os.sched_setaffinity(0, {core})
    integrator = (simulation := ladder.simulation(1)).integrator
    barrier.wait()
    began = time.perf_counter()
    integrator.step(iterations * ladder.steps * len(ladder.temperatures) // CORES)
    del simulation
    return time.perf_counter() - began


def bare(ladder, iterations):
    """A one-thread process pinned to each core, with no exchange, samples or frames."""
    cores = sorted(os.sched_getaffinity(0))[:CORES]
    seconds = _in_processes(_bare, [(ladder, iterations, core) for core in cores])
    return sum(ladder.ns_per_day(iterations, each) / CORES for each in seconds)


def _sampler(ladder, iterations, _barrier):
    states = [{"temperature": each * unit.kelvin} for each in ladder.temperatures]
    sampler = app.ReplicaExchangeSampler(states, ladder.simulation(CORES), ladder.steps)
    began = time.perf_counter()
    sampler.simulate(iterations)
    return time.perf_counter() - began


def openmm_sampler(ladder, iterations):
    """One Context on both cores, with no reporter."""
    return ladder.ns_per_day(iterations, _in_processes(_sampler, [(ladder, iterations)])[0])


def openmmtools(ladder, iterations, folder, *, ranks):
    folder.mkdir()
    (folder / "ladder.pickle").write_bytes(pickle.dumps(ladder))
    launcher = [Path(sys.executable).with_name("mpiexec"), "-bind-to", "core", "-n", str(ranks)]
    command = [sys.executable, "-m", __name__, folder, str(iterations)]
    environment = os.environ | {"OPENMM_CPU_THREADS": str(CORES // ranks)}
    subprocess.run(launcher * (ranks > 1) + command, env=environment, check=True, timeout=900)
    return ladder.ns_per_day(iterations, float((folder / "seconds").read_text()))


def _run_openmmtools(folder, iterations):
    from openmmtools import cache, mcmc, multistate, states

    ladder = pickle.loads((folder / "ladder.pickle").read_bytes())
    move = mcmc.LangevinDynamicsMove(
        ladder.timestep * unit.picosecond, 1 / unit.picosecond, ladder.steps
    )
    sampler = multistate.ParallelTemperingSampler(
        mcmc_moves=move, number_of_iterations=iterations + 1, online_analysis_interval=None
    )
    contexts = cache.ContextCache(platform=openmm.Platform.getPlatformByName("CPU"))
    sampler.energy_context_cache = sampler.sampler_context_cache = contexts
    sampler.create(
        states.ThermodynamicState(ladder.system, 300 * unit.kelvin),
        states.SamplerState(
            ladder.positions * unit.nanometer,
            ladder.velocities * unit.nanometer / unit.picosecond,
            ladder.system.getDefaultPeriodicBoxVectors(),
        ),
        multistate.MultiStateReporter(str(folder / "run.nc"), checkpoint_interval=10),
        temperatures=[each * unit.kelvin for each in ladder.temperatures],
        n_temperatures=len(ladder.temperatures),
    )
    sampler.run(1)  # compiles its mixing, and makes its Contexts
    began = time.perf_counter()
    sampler.run(iterations)
    (folder / "seconds").write_text(str(time.perf_counter() - began))


def has_gromacs():
    return all(map(shutil.which, ("gmx", "gmx_mpi", OPEN_MPI[0])))


def gromacs_simd():
    version = subprocess.run(["gmx_mpi", "--version"], capture_output=True, text=True, check=True)
    return re.search(r"SIMD instructions: +(\S+)", version.stdout)[1]


def gromacs(ladder, iterations, folder, structure, cutoff):
    """The same atoms under ff99SB, on the two coldest rungs: -replex needs a rank for each."""

    def call(*words):
        subprocess.run(words, cwd=folder, check=True, capture_output=True, timeout=900)

    folder.mkdir()
    (folder / "in.pdb").write_text(structure.read_text().replace(" C   NME", " CH3 NME"))
    call("gmx", "pdb2gmx", "-f", "in.pdb", "-ff", "amber99sb", "-water", "tip3p", "-ignh")
    steps = iterations * ladder.steps * len(ladder.temperatures) // CORES
    for rung in range(CORES):
        settings = {
            "integrator": "sd",
            "dt": ladder.timestep,
            "nsteps": steps,
            "coulombtype": "PME",
            "rcoulomb": cutoff,
            "rvdw": cutoff,
            "constraints": "h-bonds",
            "tc-grps": "System",
            "tau-t": 1,
            "ref-t": ladder.temperatures[rung],
            "gen-vel": "yes",
        }
        (folder / f"{rung}").mkdir()
        (folder / "run.mdp").write_text("".join(f"{k} = {v}\n" for k, v in settings.items()))
        call("gmx", "grompp", "-f", "run.mdp", "-o", f"{rung}/topol.tpr")
    rungs = [str(rung) for rung in range(CORES)]
    run = ["mdrun", "-multidir", *rungs, "-replex", str(ladder.steps), "-ntomp", "1", "-resethway"]
    call(*OPEN_MPI, "--mca", "oob_tcp_if_include", "lo", "-n", str(CORES), "gmx_mpi", *run)
    logs = [(folder / rung / "md.log").read_text() for rung in rungs]
    return sum(float(re.search(r"^Performance: +(\S+)", log, re.MULTILINE)[1]) for log in logs)


if __name__ == "__main__":
    _run_openmmtools(Path(sys.argv[1]), int(sys.argv[2]))
