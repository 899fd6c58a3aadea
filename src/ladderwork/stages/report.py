"""report.html: one page that needs no other file."""

import base64
import re
from typing import Any

import jinja2
import yaml
from markupsafe import Markup, escape

from ladderwork.analyses.compare import FIGURE_PREFIX, PAGE
from ladderwork.analyses.findings import ENERGY_UNITS, with_error
from ladderwork.config.campaign import Resolved
from ladderwork.files import read_versioned, write_atomically
from ladderwork.stages.analyse import FINDINGS, FORMAT, SUMMARY


def run(resolved: Resolved) -> dict[str, Any]:
    summary = read_versioned(resolved.folder / SUMMARY, FORMAT)
    findings = read_versioned(resolved.run_folder("analyse") / FINDINGS, FORMAT)
    failed = [test for test in summary["tests"] if not test["passed"] and test.get("judged", True)]
    advice: dict[str, list[str]] = {}
    for test in failed:
        advice.setdefault(test["advice"], []).append(test["name"])
    figures = [
        {"name": name, "caption": caption, "png": (resolved.folder / f"figures/{name}.png")}
        for name, caption in findings["captions"].items()
    ]
    overlays = [figure for figure in figures if figure["name"].startswith(FIGURE_PREFIX)]
    figures = [figure for figure in figures if figure not in overlays]
    _write_comparison(resolved, overlays, findings["energy_unit"])
    page = render(
        "report.html",
        name=resolved.label,
        summary=summary,
        findings=findings,
        results=[
            result | {"name": name, "text": result_text(result, findings["energy_unit"])}
            for name, result in findings["results"].items()
        ],
        pymbar={
            name: [
                result_text(
                    {key: each[who + key] for key in ("value", "error")} | {"unit": each["unit"]},
                    findings["energy_unit"],
                )
                for who in ("our_", "")
            ]
            for name, each in summary.get("pymbar", {}).items()
        },
        failed=failed,
        advice=advice,
        # A failed test is also a warning, and the page shows it once.
        warnings=[
            warning
            for warning in summary["warnings"]
            if not any(warning.startswith(f"{test['name']}: ") for test in failed)
        ],
        figures=[figure for figure in figures if figure["png"].exists()],
        config=yaml.safe_dump(
            summary["provenance"]["config"],
            sort_keys=False,
            allow_unicode=True,
            default_flow_style=None,
        ),
    )
    write_atomically(resolved.folder / "report.html", page)
    return {"report": "report.html"}


def _write_comparison(resolved: Resolved, figures: list[dict[str, Any]], energy_unit: str) -> None:
    compare = resolved.campaign.analysis.compare
    if not compare or resolved.repeat > 1:
        (resolved.folder / PAGE).unlink(missing_ok=True)
        return
    names = [resolved.name, *compare.needs()]
    summaries = {name: read_versioned(resolved.results / name / SUMMARY, FORMAT) for name in names}
    results: dict[str, dict[str, str]] = {}
    for name, summary in summaries.items():
        for quantity, result in summary["results"].items():
            results.setdefault(quantity, {})[name] = result_text(result, energy_unit)
    page = render(PAGE, summaries=summaries, results=results, figures=figures)
    write_atomically(resolved.folder / PAGE, page)


def result_text(result: dict[str, Any], energy_unit: str) -> str:
    """A result of summary.json with its error and unit, energies being in `energy_unit`."""
    value, error, unit = result["value"], result["error"], result["unit"]
    if value is None:
        return "not determined"
    if unit.startswith("kJ/mol"):
        size = ENERGY_UNITS[energy_unit]
        value, error = value / size, error and error / size
        unit = unit.replace("kJ/mol", energy_unit)
    number = with_error(value, error).replace("-", "−")
    text = f"{number} {unit.replace('^2', '²').replace('^3', '³')}".strip()
    return f"{text} (provisional)" if result.get("provisional") else text


def render(template: str, **context: Any) -> str:
    """A page from `templates/`, with every value escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ladderwork"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = _prose
    environment.filters["base64"] = lambda path: base64.b64encode(path.read_bytes()).decode()
    return environment.get_template(template).render(**context)


def _prose(text: str) -> Markup:
    """Escaped text, with what stands in backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))
