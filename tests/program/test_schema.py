"""The JSON Schema against the readers, which list what is valid when they refuse a word."""

import copy
import functools
import json
import operator
import re

import jsonschema
import pytest
import yaml
from support import CONFIGS, ROOT, SHARED, named_blocks, needs_shared

SCHEMA = json.loads((ROOT / "docs/problem.schema.json").read_text())
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)

RICH = """\
clock: {zero: 2020-01-01, unit: d}
experiments: {file: data.csv, columns: {experiment: e}}
tables: {f: {file: data.csv, columns: {argument: t, value: {column: t}}, at: {experiment: A}}}
parameters: {k: {prior: "normal(1, 1)", field: cells, shape: [2, 1]}}
model:
  type: pde
  domain: {x: {edges: [0, 1], cells: 4}, y: [1, 2], cells: 2, periodic: [y], geometry: cartesian}
  time: {events: [{at: 1, set: {u: 0}}]}
  equations:
    u: {storage: 1, diffusion: k, points: [{at: [0.5, 1.5], rate: f(t)}], boundary: {x_min: {value: 0}}}
    w: {lumped: true, storage: 1}
observations: {g: {file: data.csv, columns: {experiment: e, t: t, value: t}, predict: w, noise: normal(1)}}
derived: {d: {predict: w, at: {t: 1, experiment: A}}}
sampler: {method: ulmc, integrator: euler, basis: auto, selection: auto, guide: auto, local_updates: auto,
          until: {ess: 9}}
"""
RASTERS = ["file: a.asc", "file: a.nc, variable: v"]
MODELS = [
    "type: pde, domain: {x: [1, 2], cells: 2, spacing: log}, equations: {u: {storage: 1}}",
    "type: pde, domain: {x: [1, 2], cells: 2}, equations: {u: {elastic: {shear: 1, bulk: 1, plane: stress}}}",
    "type: pde, domain: {x: [1, 2], cells: 2}, equations: {u: {fluid: {viscosity: 1}}}",
    "type: ode, equations: {u: {rate: 1}}, time: {events: {at: 1, set: {u: 0}}}",
    "type: gaussian, variable: a, precision: data.csv",
    "type: graph, variable: a, edges: data.csv, energy: xi",
    "type: command, run: [echo, '{input}', '{output}'], format: plain",
    "type: umbridge, url: none",
    "type: plugin, library: none.so",
]


def load(text):
    """As YAML 1.2 does, which has no dates."""
    return json.loads(json.dumps(yaml.safe_load(text), default=str))


def closed_parts(schema, value=None, path=None):
    """The parts of a schema that list their words: all, or those that a value meets, with their paths."""
    if "$ref" in schema:
        schema = SCHEMA["definitions"][schema["$ref"].split("/")[-1]]
    if path is not None and not VALIDATOR.evolve(schema=schema.get("if", schema)).is_valid(value):
        return
    if "enum" in schema or schema.get("additionalProperties") is False:
        yield schema, path
    for part in [*schema.get("anyOf", []), *schema.get("allOf", []), *filter(None, [schema.get("then")])]:
        yield from closed_parts(part, value, path)
    others = schema.get("items") or schema.get("additionalProperties") or {}
    if path is None:
        for part in filter(None, [*schema.get("properties", {}).values(), others]):
            yield from closed_parts(part)
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if part := schema.get("properties", {}).get(key, others):
                yield from closed_parts(part, item, [*path, key])


def words_of(part):
    return frozenset(str(word).lower() for word in part.get("enum") or part["properties"])


def refused_words(desk, problem, path, change):
    problem = copy.deepcopy(problem)
    owner = functools.reduce(operator.getitem, ["root", *path][:-1], root := {"root": problem})
    key = ["root", *path][-1]
    owner[key] = change(owner[key])
    desk.write("problem.yaml", json.dumps(root["root"], indent=1))
    message = desk.call("check", "problem.yaml", status=2).stderr
    assert "(valid: " in message
    return frozenset(re.search(r"\(valid: ([^)]*)", message)[1].split(", "))


def test_the_schema_and_the_readers_know_the_same_words(desk):
    desk.write("data.csv", "e,t\nA,1\n")
    texts = [RICH, *(f"parameters: {{a: 'normal(0, 1)'}}\nmodel: {{{model}}}" for model in MODELS)]
    texts += [f"experiments: [A]\nparameters: {{a: flat}}\ntables: {{f: {{{keys}}}}}" for keys in RASTERS]
    # The readers word these refusals otherwise, or narrow the choice to the domain's axes.
    agreed = {frozenset(["outflow"]), frozenset("xyz")}
    for problem in map(load, texts):
        VALIDATOR.validate(problem)
        for part, path in closed_parts(SCHEMA, problem, []):
            change = (lambda _: "zzz") if "enum" in part else (lambda keys: keys | {"zzz": 1})
            if words_of(part) not in agreed:
                assert refused_words(desk, problem, path, change) == words_of(part), path
                agreed.add(words_of(part))
    assert agreed == {words_of(part) for part, _ in closed_parts(SCHEMA)}
    group = SCHEMA["properties"]["observations"]["additionalProperties"]
    for path, part in (
        (["parameters", "k", "prior"], SCHEMA["definitions"]["prior"]),
        (["observations", "g", "noise"], group["properties"]["noise"]),
    ):
        laws = {example.split("(")[0] for example in part["examples"]}
        assert refused_words(desk, load(RICH), path, lambda _: "zzz(1)") == laws


def test_the_examples_and_the_manual_are_valid_and_a_slip_is_not():
    texts = [path.read_text() for path in CONFIGS.glob("*/problem.yaml")]
    texts += [
        text
        for page in (ROOT / "docs").glob("*.md")
        for _, text in named_blocks(page)
        if "parameters:" in text
    ]
    for problem in map(load, texts):
        VALIDATOR.validate(problem)
    with pytest.raises(jsonschema.ValidationError, match="difusion"):
        VALIDATOR.validate(load(RICH.replace("diffusion", "difusion")))


@needs_shared
def test_the_reference_cases_are_valid():
    for path in SHARED.glob("cases/**/problem.yaml"):
        assert not list(VALIDATOR.iter_errors(load(path.read_text()))), path
