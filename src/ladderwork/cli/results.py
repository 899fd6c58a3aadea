"""`ladderwork results`: the answers of finished campaigns."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ladderwork.config.share import DEFAULT_CONFIG

if TYPE_CHECKING:
    from ladderwork.config.campaign import Resolved

ConfigFile = Annotated[Path, typer.Argument(help="A config file.")]


def print_results(campaigns: Iterable["Resolved"]) -> None:
    from ladderwork.analyses.findings import with_error

    for resolved in campaigns:
        path, report = resolved.folder / "summary.json", resolved.folder / "report.html"
        if not (path.exists() and report.exists()):
            print(f"\n{resolved.name}: no results yet")
            continue
        summary = json.loads(path.read_text())
        print(f"\n{resolved.name}: {summary['verdict']}")
        for name, result in summary["results"].items():
            if result["value"] is None:
                print(f"  {name} = no value: see the warnings")
            else:
                number = with_error(result["value"], result["error"])
                line = f"  {name} = {number} {result['unit']}".rstrip()
                print(f"{line} (provisional)" if result.get("provisional") else line)
        for warning in summary["warnings"]:
            print(f"  Warning: {warning}")
        print(f"  Report: {report}", flush=True)


def results(config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Print each campaign's verdict, results and the path of its report."""
    from ladderwork.config.load import load

    print_results(load(config))
