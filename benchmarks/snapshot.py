"""Record what repeatable runs of every method give, to show that a change alters no result.

Run it before a change and again afterwards::

    python -m benchmarks.snapshot record before.json
    python -m benchmarks.snapshot compare before.json

Name groups after the file to run only those: capacity, utility, reconfiguration, topology,
deployment, inputs and experiments. Every run has a fixed seed and a work limit, so the load on the
machine does not matter. Times and the wording of messages are left out of the record.
"""

import hashlib
import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import optmesh
from benchmarks.timing import CASES
from optmesh.problems.kinds import PROBLEMS

# A case is a name, and a function that gives the value to record under that name.
Case = tuple[str, Callable[[], Any]]

_SAMPLES = CASES.parent / "samples"
_WORK_LIMIT = 0.5
_TABLES = ("nodes", "links", "flows", "schedule", "changes", "failures")
_FAIR = {"objective": "fair", "uplink_mbps": [0, 2], "downlink_mbps": [0, 10]}

# For each kind: the methods, each with the sets of options to run it with.
_METHODS: dict[str, dict[str, list[dict[str, Any]]]] = {
    "capacity": {
        "auto": [{}],
        "exact": [{}, {"warm_start": False}],
        "ga": [{"generations": 15}, {"generations": 10, "common_channel": True}],
        "dim": [{}],
        "pso": [{}],
        "hyacinth": [{}],
        "single-channel": [{}],
        "current": [{}],
    },
    "utility": {
        "auto": [{}],
        "exact": [{}, {"pricing": "milp"}],
        "jgrp": [{"slots": 1500}],
        "tdma": [{}],
        "pruned": [{}],
    },
    "reconfiguration": {
        "auto": [{}],
        "exact": [{}, {"warm_start": False}],
        "sa-jrca": [{}, {"beta": 0}],
        "static": [{}],
        "channels-only": [{}],
    },
    "topology": {
        "auto": [{}],
        "exact": [{}, {"warm_start": False}],
        "fitc": [{}],
        "single-channel": [{}],
    },
    "deployment": {
        "auto": [{}],
        "exact": [{}, {"warm_start": False}],
        "current": [{}],
        "single-channel": [{}],
        "least-congested": [{}],
    },
}
_FORMS = {
    "capacity": ["joint"],
    "utility": ["master", "pricing"],
    "reconfiguration": ["linear", "nonlinear"],
    "topology": ["joint"],
    "deployment": ["joint"],
}


def _load_instances(kind: str) -> dict[str, optmesh.Instance]:
    """Return a kind's test cases and samples, and a few that reach the code for large instances."""
    paths = [*sorted(CASES.glob(f"{kind}-*.json")), *sorted(_SAMPLES.glob("instance-*.json"))]
    found = {path.stem: optmesh.load(path) for path in paths}
    if kind == "capacity":
        found["village"] = optmesh.load("capacity-village")
        found["60 routers"] = optmesh.generate("clustered", routers=60, seed=3, problem=_FAIR)
    elif kind == "utility":
        found["20 routers"] = optmesh.load("utility-random-20")
        found["70 routers"] = optmesh.generate(kind=kind, routers=70, gateways=5, flows=25)
    elif kind == "reconfiguration":
        found["7x7"] = optmesh.load(CASES / "large" / "reconfiguration-7x7.json")
        problem = {"max_stretch": 1.5, "order": ["max_utilization", "contention"]}
        found["ordered"] = optmesh.generate(kind=kind, routers=16, flows=6, problem=problem)
    elif kind == "deployment":
        for path in sorted((CASES / kind).glob("*.json")):
            if path.name != "expected.json":
                found[path.stem] = optmesh.load(path)
        for name in "village", "town", "islands":
            found[name] = optmesh.load(f"deployment-{name}")
    else:
        found["40 routers"] = optmesh.generate(kind=kind, routers=40, radios=2, channels=4)
        found["relays"] = optmesh.load_result(_SAMPLES / "result-v1-topology-relays.json").instance
    return {name: instance for name, instance in found.items() if instance.problem.kind == kind}


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:16]


def _table_digest(table: pd.DataFrame) -> str:
    stable = table.drop(columns=["seconds", "reason", "result"], errors="ignore")
    return _digest(stable.to_dict("split"))


def _summarise(result: optmesh.Result) -> dict[str, Any]:
    saved = result.to_dict()
    tables = [getattr(result, name, None) for name in _TABLES]
    return {
        "status": result.status,
        "objective": result.objective,
        "bound": result.bound,
        "notes": len(result.notes),
        "plan": _digest(saved["plan"]),
        "metrics and details": _digest([saved["metrics"], saved["details"], saved["options"]]),
        "history": _table_digest(result.history),
        "tables": _digest([table.to_dict("split") for table in tables if table is not None]),
    }


def _solve(instance: optmesh.Instance, method: str, seed: int, **options: Any) -> object:
    return _summarise(optmesh.solve(instance, method, seed=seed, work_limit=_WORK_LIMIT, **options))


def _model_digest(instance: optmesh.Instance, form: str) -> str:
    """Return a digest of a model's component names, and of its coefficients in the .nl format."""
    model = optmesh.build_model(instance, form)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.nl")
        model.write(str(path))
        names = [component.name for component in model.component_objects()]
        return _digest([sorted(names), path.read_text()])


def _kind_cases(kind: str) -> Iterator[Case]:
    instances = _load_instances(kind)
    for seed, (name, instance) in enumerate(instances.items()):
        for method, option_sets in _METHODS[kind].items():
            for options in option_sets:
                run = partial(_solve, instance, method, seed, **options)
                yield f"{name}: {method} {options}", run
        if len(instance.network.nodes) <= 10:
            for form in _FORMS[kind]:
                yield f"{name}: the model {form}", partial(_model_digest, instance, form)
    if kind == "reconfiguration":
        yield from _reconfiguration_cases(instances["reconfiguration-2x3"])
    if kind == "topology":
        for reroute in False, True:
            yield f"reschedule {reroute}", partial(_reschedule, instances["topology-7-k3"], reroute)


def _reconfiguration_cases(instance: optmesh.Instance) -> Iterator[Case]:
    def pareto(method: str) -> str:
        return _table_digest(optmesh.pareto(instance, method=method, time_limit=600))

    def replan() -> str:
        traffic = optmesh.vary_traffic(instance, 3, seed=1)
        methods = list(_METHODS["reconfiguration"])
        return _table_digest(optmesh.replan(instance, traffic, methods, work_limit=_WORK_LIMIT))

    yield "pareto exact", partial(pareto, "exact")
    yield "pareto sa-jrca", partial(pareto, "sa-jrca")
    yield "replan", replan


def _reschedule(instance: optmesh.Instance, reroute: bool) -> object:
    result = optmesh.solve(instance, "fitc", work_limit=_WORK_LIMIT)
    return _summarise(optmesh.reschedule(result, reroute=reroute, time_limit=600))


def _input_cases() -> Iterator[Case]:
    def generate(layout: str, kind: str) -> str:
        return _digest(optmesh.generate(layout, kind=kind, routers=18, seed=2).to_dict())

    def import_map(kind: str) -> str:
        imported = optmesh.import_file(_SAMPLES / "meshviewer.json", kind=kind)
        return _digest(imported.instance.to_dict())

    for kind in PROBLEMS:
        yield f"import as {kind}", partial(import_map, kind)
        for layout in "grid", "random", "clustered":
            yield f"generate {layout} {kind}", partial(generate, layout, kind)


def _experiment_cases() -> Iterator[Case]:
    def compare() -> str:
        methods = ["exact", "pso", "hyacinth", "dim"]
        table = optmesh.compare("capacity-grid-3x3", methods, seeds=2, work_limit=_WORK_LIMIT)
        return _table_digest(table)

    def study() -> object:
        design = {
            "instances": {"generate": {"layout": "random", "routers": [8, 10]}},
            "methods": ["auto", "hyacinth"],
            "draws": 2,
            "work_limit": _WORK_LIMIT,
        }
        with tempfile.TemporaryDirectory() as folder:
            table = optmesh.study(design, folder)
            files = sorted(str(path.relative_to(folder)) for path in Path(folder).rglob("*"))
        return [_table_digest(table), _digest(files)]

    yield "compare", compare
    yield "study", study


_GROUPS: dict[str, Callable[[], Iterator[Case]]] = {
    **{kind: partial(_kind_cases, kind) for kind in PROBLEMS},
    "inputs": _input_cases,
    "experiments": _experiment_cases,
}


def take_snapshot(groups: list[str]) -> dict[str, Any]:
    """Run the cases of some groups. A case whose input is refused is recorded as refused."""
    snapshot = {}
    for group in groups:
        for name, run in _GROUPS[group]():
            try:
                value = run()
            except optmesh.InputError as error:
                value = f"refused at {error.place}"
            snapshot[f"{group}: {name}"] = value
    return snapshot


def main(action: str, file: str, *groups: str) -> None:
    if action not in ("record", "compare") or not set(groups) <= set(_GROUPS):
        raise SystemExit(__doc__)
    chosen = list(groups or _GROUPS)
    snapshot = take_snapshot(chosen)
    if action == "record":
        Path(file).write_text(json.dumps(snapshot, indent=1))
        print(f"{len(snapshot)} cases are recorded.")
        return
    recorded = json.loads(Path(file).read_text())
    # A case that was recorded for these groups, and no longer exists, differs too.
    vanished = [name for name in recorded if name.split(":")[0] in chosen and name not in snapshot]
    names = [*snapshot, *vanished]
    differing = [name for name in names if recorded.get(name) != snapshot.get(name)]
    for name in differing:
        print(f"{name}\n  before: {recorded.get(name)}\n  now:    {snapshot.get(name)}")
    print(f"{len(differing)} of {len(names)} cases differ.")
    if differing:
        raise SystemExit(1)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        raise SystemExit(__doc__)
    main(*sys.argv[1:])
