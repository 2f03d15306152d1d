"""``predict``: a rig's published correlations and models, and the uncertainty that a bench would give."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from daq.bench import load_bench
from reduction.uncertainty import Measured, Term
from rigs.campaign import Campaign, PointEntry, load_campaign
from rigs.catalogue import load_rig
from rigs.engine import calling, chain
from rigs.engine.assess import assess
from rigs.engine.chain import Flag
from rigs.engine.gather import apply_accuracy
from rigs.engine.point import Point, as_terms, is_number, with_terms
from rigs.engine.tabulate import budget_table, results_table
from rigs.engine.videos import Optics, powers_of, video_settings
from rigs.errors import Refusal, RigError
from rigs.results import Results
from rigs.rig import Rig
from rigs.simulation import steady_state
from rigs.steps import set_points


@dataclass(frozen=True)
class Prediction(Mapping[str, Any]):
    """The results by name, in SI. ``flags`` say where a correlation is out of its range.

    ``defaults`` holds the inputs that were left out, as they were taken.
    """

    outputs: Mapping[str, Any]
    flags: tuple[Flag, ...]
    defaults: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.outputs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.outputs)

    def __len__(self) -> int:
        return len(self.outputs)


def predict(rig: str | Path | Rig, /, **values: Any) -> Prediction:
    """Run a rig's design chain. Values are SI, or text with a unit. With no answer it raises `Refusal`."""
    rig = load_rig(rig)
    formulas = rig.formulas if rig.predict is None else rig.predict
    checks = (rig.checks if rig.predict is None else ()) if rig.predict_checks is None else rig.predict_checks
    taken = {
        name
        for function in (*formulas, *(c.when for c in checks))
        for name in calling.parameters(function)[1]
    }
    given = rig.parse(values, "predict", [name for name in rig.accepted if name in taken])
    defaults = {
        name: value
        for name, value in rig.parse(rig.defaults, f"{rig.name} defaults").items()
        if name not in given
    }
    inputs = {**rig.constants, **defaults, **given}
    outcome = chain.run(formulas, inputs, [check for check in checks if not check.needs_uncertainty])
    for refusal in (
        *(Flag(check.word, check.message) for check in outcome.fired if check.voids),
        *outcome.refusals,
    ):
        raise Refusal(refusal.word, f"{refusal.message} ({refusal.word})")
    if outcome.not_finite:
        raise Refusal(
            "no-result",
            f"These values give no {', '.join(outcome.not_finite)}. Check them and their units. (no-result)",
        )
    if not outcome.outputs:
        needed = calling.missing(outcome.skipped[0], inputs)
        raise RigError(f"predict: {rig.name} needs {', '.join(needed)}. Give it as in {needed[0]}=VALUE.")
    for name, value in given.items():
        if name in outcome.outputs and not np.array_equal(outcome.outputs[name], value):
            raise RigError(
                f"predict: {name} is a result of this prediction, and cannot be given. Leave it out."
            )
    used = set().union(*outcome.rests_on.values())
    flags = [Flag(check.word, check.message) for check in outcome.fired]
    if idle := [
        name
        for name in given
        if name not in used and name not in outcome.outputs and not _checked(name, checks)
    ]:
        needed = [
            n
            for f in outcome.skipped
            if idle[0] in calling.parameters(f)[1]
            for n in calling.missing(f, inputs | outcome.outputs)
        ]
        flags.append(
            Flag(
                "unused-input",
                f"{', '.join(idle)} changes nothing without {', '.join(dict.fromkeys(needed))}.",
            )
        )
    return Prediction(
        outcome.outputs, tuple(flags), {name: value for name, value in defaults.items() if name in used}
    )


def _checked(name: str, checks: Any) -> bool:
    return any(name in calling.parameters(check.when)[1] for check in checks)


def predict_budget(
    rig: str | Path | Rig,
    /,
    *,
    bench: str | Path | None = None,
    campaign: str | Path | None = None,
    **values: Any,
) -> Results:
    """The results, flags and budget that one operating point would get, before any run.

    The rig's simulated plant gives the readings. Their accuracies come from ``bench`` and ``campaign``, by
    default the rig's own, and from any ``u_name`` among the values. Scatter is unknown, and is left out.
    """
    rig = load_rig(rig)
    if rig.folder is None:
        raise RigError(f"{rig.name} has no folder, and so no bench file. Load it with load_rig(folder).")
    plan, instruments = (
        load_campaign(campaign or rig.folder / "campaign.toml"),
        load_bench(bench or rig.folder / "bench.toml"),
    )
    first = next((entry for entry in plan.point if not entry.auxiliary), PointEntry())
    spreads = {
        name[2:]: values.pop(name)
        for name in list(values)
        if name.startswith("u_") and name not in rig.variables
    }
    written = {**first.values, **first.set}
    names = list(
        dict.fromkeys(
            (
                *written,
                *(calling.parameters(rig.simulate)[1] if rig.simulate else rig.accepted),
                *rig.constants,
            )
        )
    )
    for name in values:
        rig.input(name, "predict --budget", names)
    constants = {**rig.constants, **rig.parse(plan.constants, f"{plan.path}, constants")}
    settings = constants | set_points(written | values, instruments, "predict --budget")
    truth = {
        name: value(0.0) if callable(value) else value for name, value in steady_state(rig, settings).items()
    }
    point = Point(
        "planned",
        {
            name: float(v) if isinstance(v, int | np.floating) and not isinstance(v, bool) else v
            for name, v in truth.items()
            if name in rig.accepted
        },
    )
    for name in instruments.channels:
        if is_number(point.values.get(name)):
            point.values[name] = with_terms(
                point.values[name], as_terms(instruments.error_terms(name, truth))
            )
    _add_optics(rig, point, plan, first)
    apply_accuracy(rig, point, plan.accuracy, f"{plan.path}, accuracy")
    for name, spread in spreads.items():
        variable = rig.input(name, "predict --budget", [n for n, v in point.values.items() if is_number(v)])
        u = variable.parse_spread(spread, point.values[name], f"predict --budget: u_{name}")
        point.values[name] = Measured(
            getattr(point.values[name], "value", point.values[name]), (Term(f"{name} (given)", u),)
        )
    assessment = assess(rig, point)
    warnings = [
        f"{name} is taken as {value}, from point {first.name!r} of {plan.path.name}."
        for name, value in written.items()
        if name not in values
    ]
    if assessment.unstated:
        warnings.append(
            f"No accuracy is stated for {', '.join(assessment.unstated)}, so the budget leaves out their "
            "errors."
        )
    table = results_table(rig, [point], [assessment], constants)
    results = Results(
        rig, table, constants, warnings=warnings, budget=budget_table(rig, [point], [assessment])
    )
    results.record = {"points": [{"name": point.name, "flags": [flag._asdict() for flag in point.flags]}]}
    return results


def _add_optics(rig: Rig, point: Point, plan: Campaign, entry: PointEntry) -> None:
    options, accuracy = video_settings(plan, entry)
    optics = Optics.of(accuracy, options.get("scale"), options.get("fps", 1.0))
    for name, statistic in rig.video.items():
        if is_number(point.values.get(name)):
            point.values[name] = optics.applied(point.values[name], **powers_of(statistic))
