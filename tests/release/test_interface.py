"""What users of a release have typed, in configs, scripts and shells, still works."""

import ast
import inspect
import json
import re
from importlib import import_module

from ladderwork.config.load import load
from ladderwork.config.schema import config_schema
from ladderwork.config.share import SHARE
from tests.release.commands import command_line
from tests.release.releases import run_released


def test_its_configs_load(released, tmp_path):
    paths = sorted((released / "config").rglob("*.yaml"))
    assert paths
    for path in paths:
        assert load(path, overrides={"results": str(tmp_path)})


def config_keys(schema, node, name="", seen=()):
    """Dotted keys and the words that they take, whatever the models are called."""
    if "$ref" in node and node["$ref"] not in seen:
        model = schema["$defs"][node["$ref"].rsplit("/", 1)[1]]
        yield from config_keys(schema, model, name, (*seen, node["$ref"]))
    yield from (f"{name}={word}" for word in node.get("enum", ()))
    if "const" in node:
        yield f"{name}={node['const']}"
    kind = node.get("properties", {}).get("kind", {})
    for tag in kind.get("enum") or [kind.get("const", "")]:
        for key, inner in node.get("properties", {}).items():
            yield f"{name}({tag}).{key}"
            yield from config_keys(schema, inner, f"{name}({tag}).{key}", seen)
    others = [node.get(key) for key in ("items", "additionalProperties", "else")]
    for inner in [*node.get("anyOf", ()), *node.get("oneOf", ()), *others]:
        if isinstance(inner, dict):
            yield from config_keys(schema, inner, name, seen)


def test_its_config_keys_and_their_words_exist(released):
    old = json.loads((released / "workflow/schemas/config.schema.json").read_text())
    before, now = (set(config_keys(schema, schema)) for schema in (old, config_schema()))
    assert "().campaigns().bias(awus).fit=spline" in before
    assert before - now == set()


def public_definitions(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield from [(node.name, node)] * (not node.name.startswith("_"))
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names = (n.id for t in targets for n in ast.walk(t) if isinstance(n, ast.Name))
            yield from ((name, node) for name in names if not name.startswith("_"))


def takes_the_same_calls(function, old):
    """With the least that the old one needed by position, and with all that it took by name."""
    positional = [each.arg for each in (*old.posonlyargs, *old.args)]
    keywords = [each.arg for each in old.kwonlyargs]
    needed = [key for key, default in zip(keywords, old.kw_defaults, strict=True) if not default]
    signature = inspect.signature(function)
    try:
        signature.bind(*positional[: len(positional) - len(old.defaults)], **dict.fromkeys(needed))
        bound = signature.bind(*positional, **dict.fromkeys(keywords))
    except TypeError:
        return False
    return all(bound.arguments.get(name) == name for name in positional)


def broken_names(owner, body, name):
    for key, node in public_definitions(body):
        if inspect.isclass(owner) and not isinstance(node, ast.FunctionDef):
            continue  # a field; those of the config have their own test
        if not hasattr(owner, key):
            yield f"{name}.{key} is gone"
        elif isinstance(node, ast.ClassDef):
            yield from broken_names(getattr(owner, key), node.body, f"{name}.{key}")
        elif isinstance(node, ast.FunctionDef) and inspect.isfunction(found := getattr(owner, key)):
            yield from [f"{name}.{key} takes other arguments"] * (
                not takes_the_same_calls(found, node.args)
            )


def test_its_modules_and_public_names_import(released):
    broken, count = [], 0
    for root in (released / "src", released / "analysis"):
        for path in sorted(set(root.rglob("*.py")) - set(root.rglob("__main__.py"))):
            name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
            broken += broken_names(import_module(name), ast.parse(path.read_bytes()).body, name)
            count += 1
    assert count > 100
    assert not broken, "\n".join(broken)
    assert {"load", "Results"} <= set(vars(import_module("ladderwork")))


def test_its_commands_and_flags_exist(released, tmp_path):
    before = set(json.loads(run_released(released, "commands.py", tmp_path)))
    assert {"ladderwork stage --round", "ladderwork stage argument 0 windows"} <= before
    assert before - set(command_line()) == set()


def test_its_targets_and_profiles_exist(released):
    def offered(workflow):
        files = [workflow / "Snakefile", *workflow.glob("rules/*.smk")]
        text = "".join(file.read_text() for file in files)
        rules = re.findall(r"^(?:rule|checkpoint) (\w+):", text, re.MULTILINE)
        return {*rules, *(f"--profile {each.name}" for each in workflow.glob("profiles/*"))}

    before = offered(released / "workflow")
    assert {"all", "build", "sample_windows", "--profile slurm-gpu"} <= before
    assert before - offered(SHARE / "workflow") == set()
