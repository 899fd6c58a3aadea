"""Live progress: a bar on a terminal, lines in a log, and a file for `ladderwork status`."""

import logging
import time
from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from ladderwork.engine.plan import Plan
from ladderwork.files import write_versioned

FORMAT = 1
PROGRESS = "progress.json"
SECONDS_BETWEEN_LINES = 20.0
log = logging.getLogger(__name__)


class Meter:
    def __init__(self, plan: Plan, iteration: int) -> None:
        self._plan, self._first = plan, iteration
        self._began = self._logged = self._drawn = time.monotonic()
        self._attempts = self._swaps = 0
        unknown = ("ns_per_day", "seconds_per_iteration", "acceptance")
        self._status: dict[str, Any] = dict.fromkeys(unknown)
        self._status |= {"iteration": iteration, "iterations": plan.iterations}
        self._write(running=True)
        console = Console(stderr=True)
        columns = BarColumn(20), TextColumn("{task.description}", markup=False)
        self._bar = Progress(
            *columns,
            console=console,
            auto_refresh=False,
            transient=True,
            disable=not console.is_terminal,
        )
        self._task = self._bar.add_task(plan.label, total=plan.iterations, completed=iteration)
        if not self._bar.disable:
            self._bar.start()

    def update(self, iteration: int, samples: np.ndarray) -> None:
        self._attempts += int(np.sum(samples["partner"] >= 0))
        self._swaps += int(samples["swapped"].sum())
        plan, now = self._plan, time.monotonic()
        finished = iteration == plan.iterations
        if now - self._drawn < 1 and not finished:
            return
        self._drawn = now
        interval = plan.steps_per_iteration * plan.timestep
        rate = (iteration - self._first) / (now - self._began)
        speed = rate * interval * len(plan.states) * 86.4
        left = (plan.iterations - iteration) / rate
        acceptance = self._swaps / self._attempts if self._attempts else None
        text = (
            f"{plan.label}: {iteration * interval:.6g} of {plan.iterations * interval:.6g} ps, "
            f"{speed:,.0f} ns/day, {timedelta(seconds=round(left))} left"
        ) + ("" if acceptance is None else f", acceptance {acceptance:.2f}")
        self._status |= {
            "iteration": iteration,
            "ns_per_day": speed,
            "seconds_per_iteration": 1 / rate,
            "acceptance": acceptance,
        }
        self._bar.update(self._task, completed=iteration, description=text, refresh=True)
        if now - self._logged >= SECONDS_BETWEEN_LINES or finished:
            self._logged = now
            if finished:
                self._hide_bar()
            else:
                self._write(running=True)
            if self._bar.disable or finished:
                log.info("%s", text)

    def close(self) -> None:
        self._hide_bar()
        self._write(running=False)

    def _write(self, running: bool) -> None:
        # A full disk is reported by the next write of samples, which all workers hear of.
        with suppress(OSError):
            content = self._status | {"running": running}
            write_versioned(self._plan.folder / PROGRESS, FORMAT, content)

    def _hide_bar(self) -> None:
        if not self._bar.disable:
            self._bar.stop()
