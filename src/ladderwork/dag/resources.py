"""What each job asks of the scheduler, from its campaign's size and the profile's machine."""

import math
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ladderwork.config.campaign import Campaign, Resolved
from ladderwork.config.fingerprint import DYNAMICS_STAGES
from ladderwork.engine.devices import MOST_CONTEXTS
from ladderwork.errors import InputError
from ladderwork.ladders.base import USUAL_RUNGS, SpacedLadder

# Rough, and only for `runtime`: too short a guess costs one more turn in the queue.
ATOM_STEPS_PER_SECOND = {"core": 2e5, "gpu": 5e7}
ATOMS_THAT_FILL_A_GPU = 10_000
CONTEXT_MB = 300  # of the host, for each Context on a GPU
SHORTEST_RUNTIME, OTHER_RUNTIME = 30, 120
# A key of the profile's `default-resources` -> the resources that the rules then work out.
SIZED = {
    "cores_per_node": ("runtime", "mem_mb", "nodes", "tasks", "tasks_per_gpu", "mpi"),
    "gpus_per_node": ("gpu",),
}


@dataclass(frozen=True)
class Site:
    """The machine, as the profile's `default-resources` and any `set-resources` describe it."""

    cores_per_node: int = 0
    """0 where jobs run on the machine that runs Snakemake."""
    gpus_per_node: int = 0
    max_nodes: int = 1
    max_runtime: int = 1440
    threads_per_replica: int = 1
    replicas_per_gpu: int = 4
    workers_per_gpu: int = 1
    mps: int | str = 0
    share_context: int = 0
    launcher: str = "srun"
    # Results that the user has fixed, and that the others must agree with.
    tasks: int = 0
    gpu: int | None = None

    @classmethod
    def of(cls, given: Callable[[str], Any]) -> "Site":
        values = {f.name: value for f in fields(cls) if (value := given(f.name)) is not None}
        for name, value in values.items():
            least = 0 if name in ("gpu", "share_context") else 1
            if name not in ("launcher", "mps") and not (isinstance(value, int) and value >= least):
                fix = f"give a whole number from {least} in the profile"
                raise InputError(f"resource {name}", f"is `{value}`", fix)
        if (mps := given("mps")) not in (None, 0, 1, "auto"):
            raise InputError("resource mps", f"is `{mps}`", "write 0, 1 or `auto` in the profile")
        return cls(**values)

    def workers_on_a_gpu(self, gpus: int) -> int:
        """A job that finds no MPS can start fewer workers, but not fewer MPI ranks."""
        has_ranks = self.tasks > 1 or gpus > (self.gpus_per_node or gpus)
        if has_ranks and self.mps == "auto":  # one, but for ranks that the user has asked for
            return max(1, math.ceil(self.tasks / gpus))
        return self.workers_per_gpu

    def require_srun(self) -> None:
        """Under Slurm, whose job step hides the list of nodes from any other launcher."""
        if self.max_nodes > 1 and not _is_srun(shlex.split(self.launcher)):
            problem = f"under Slurm, `{self.launcher}` would start every rank on one node"
            raise InputError("resource launcher", problem, "write `srun`, or `max_nodes: 1`")


def _is_srun(words: list[str]) -> bool:
    return any(Path(word).name == "srun" for word in words)


def replicas_in(campaign: Campaign, stage: str) -> int:
    return {
        "tune": USUAL_RUNGS,
        "volumes": len(campaign.ladder.rungs()),
        "windows": campaign.rounds.replicas if campaign.rounds else 1,
        "production": len(campaign.states),
    }.get(stage, 1)


def _steps(campaign: Campaign, stage: str) -> float:
    ladder = campaign.ladder
    length = {
        "equilibrate": sum(each.length for each in campaign.equilibration_stages),
        "tune": 2 * ladder.pilot_time if isinstance(ladder, SpacedLadder) else 0,
        "volumes": campaign.volumes.length + campaign.volumes.check_length,
        "windows": campaign.rounds.length if campaign.rounds else 0,
        "production": campaign.production.length,
    }[stage]
    return length / campaign.dynamics.step


def _fewest(replicas: int, most: int) -> int:
    """The fewest workers that are as fast as `most`: all wait for the one with most replicas."""
    return math.ceil(replicas / math.ceil(replicas / max(1, most)))


def request(site: Site, resolved: Resolved, stage: str, atoms: int) -> dict[str, Any]:
    """`threads` and those of `SIZED`. On one machine, only what concerns its GPUs."""
    if stage == "doctor":
        wanted = request(site, resolved, "production", atoms)
        return wanted | (
            {"runtime": min(SHORTEST_RUNTIME, site.max_runtime)} if "runtime" in wanted else {}
        )
    replicas = replicas_in(resolved.campaign, stage)
    if stage not in DYNAMICS_STAGES:
        # The minimiser runs on the platform that the config names.
        named = stage == "build" and resolved.platform in ("CUDA", "HIP", "OpenCL")
        asked: dict[str, Any] = {"gpu": 1} if named and site.gpus_per_node else {}
        if not site.cores_per_node:
            return asked
        memory = 4000 + atoms * len(resolved.campaign.states) // 1000
        runtime = min(OTHER_RUNTIME, site.max_runtime)
        threads = min(site.threads_per_replica, site.cores_per_node)
        return asked | {"threads": threads, "runtime": runtime, "mem_mb": memory}

    gpus = site.gpu or 0
    if site.gpu is None and site.gpus_per_node and resolved.platform not in ("CPU", "Reference"):
        enough = math.ceil(
            site.tasks / site.workers_on_a_gpu(site.tasks or 1) or replicas / site.replicas_per_gpu
        )
        gpus = _fewest(replicas, min(enough, site.gpus_per_node * site.max_nodes))
    if gpus:
        each = site.workers_on_a_gpu(gpus)
        threads, per_node = 1, (site.gpus_per_node or gpus) * each
        workers = site.tasks if site.tasks > 1 else min(gpus * each, max(gpus, replicas))
        seconds = max(atoms, ATOMS_THAT_FILL_A_GPU) / ATOM_STEPS_PER_SECOND["gpu"]
        seconds *= math.ceil(replicas / gpus)
    elif site.cores_per_node:
        threads = min(site.threads_per_replica, site.cores_per_node)
        per_node = site.cores_per_node // threads
        most = per_node * (1 if site.tasks else site.max_nodes)
        workers = site.tasks if site.tasks > 1 else _fewest(replicas, most)
        seconds = atoms / (ATOM_STEPS_PER_SECOND["core"] * threads) * math.ceil(replicas / workers)
    else:
        return {}

    nodes = 1 if site.tasks == 1 else math.ceil(workers / per_node)
    asked = {"threads": threads * workers, "gpu": gpus or None}
    if not site.cores_per_node:
        return asked
    if nodes > 1 or site.tasks > 1:
        asked |= {"threads": threads, "tasks": workers, "mpi": site.launcher}
    if gpus:
        # Left unset, the Slurm executor would ask for `tasks` on each GPU.
        asked["tasks_per_gpu"] = math.ceil(workers / gpus) if "mpi" in asked else 0
    minutes = math.ceil(1.5 * seconds * _steps(resolved.campaign, stage) / 60)
    on_node = min(workers, per_node)
    contexts = on_node * (1 if site.share_context else math.ceil(replicas / workers))
    drivers = CONTEXT_MB * min(contexts, MOST_CONTEXTS * math.ceil(gpus / nodes))
    return asked | {
        "nodes": nodes,
        "runtime": min(max(minutes, SHORTEST_RUNTIME), site.max_runtime),
        # Interpreters, Contexts, and each worker's copy of the checkpoint that it starts from.
        "mem_mb": 1000
        + 700 * on_node
        + drivers
        + atoms * (40 * contexts + on_node * replicas) // 10_000,
    }


def seconds_to_sample(runtime: int) -> int:
    """Leaves 3 minutes and 1% for Snakemake's start and the last checkpoint, but at most half."""
    return round(60 * (runtime - min(3 + runtime / 100, runtime / 2)))


def launch_words(resources: Mapping[str, Any], threads: int) -> str:
    """What stands before the command, given the job's final resources."""
    if not resources.get("mpi") or resources.get("tasks", 1) < 2:
        return ""
    words = [*shlex.split(resources["mpi"]), "-n", str(resources["tasks"])]
    if _is_srun(words):
        # The executor strips the variables from which srun would learn the first.
        words += [f"--cpus-per-task={threads}", "--kill-on-bad-exit=1"]
    return shlex.join(words) + " "


def job_options(resources: Mapping[str, Any]) -> str:
    """Options of `ladderwork stage`, given the job's final resources."""
    runtime = resources.get("runtime")
    budget = seconds_to_sample(runtime) if isinstance(runtime, int) and runtime else None
    mps = resources.get("mps")
    options = {
        "--ranks": resources.get("tasks") if launch_words(resources, 1) else None,
        "--gpus": resources.get("gpu"),
        "--nodes": resources.get("nodes") if launch_words(resources, 1) else None,
        "--workers-per-gpu": resources.get("workers_per_gpu", 1 if mps == 0 else None),
        "--platform-properties": resources.get("platform_properties"),
        "--stop-after": resources.get("stop_after", budget),
    }
    words = [f"{option}={value}" for option, value in options.items() if value is not None]
    flags = {
        "--mps": mps and mps != "auto" and resources.get("gpu"),
        "--try-mps": mps == "auto" and resources.get("gpu"),
        "--share-context": resources.get("share_context"),
    }
    return shlex.join(words + [flag for flag, wanted in flags.items() if wanted])
