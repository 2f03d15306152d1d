"""What a run that is being resumed must carry over, and what must not have changed."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from daq.acquisition.steps import Step
from daq.bench import Bench
from daq.drivers.base import Identity
from daq.run.format import RunError, to_json
from daq.run.reader import Run


@dataclass(frozen=True)
class Earlier:
    """The default is a run that has no past."""

    last_t: float = 0.0
    last_stamp: int | None = None
    gap_known: bool = True
    cut_short: bool = False
    steps_done: int = 0
    latched: Mapping[str, str] = field(default_factory=dict)
    identities: Mapping[str, Identity] = field(default_factory=dict)
    seeds: Mapping[str, int] = field(default_factory=dict)
    notes: Mapping[str, Any] = field(default_factory=dict)
    interval: float = 1.0

    def time_at(self, wall: int) -> float:
        """No monotonic clock outlives a restart, so the gap is the wall clock's; but t never goes back."""
        if self.last_stamp is None:
            return 0.0
        gap = max((wall - self.last_stamp) / 1e9, 0.001)
        return (
            round(self.last_t + gap, 6) if gap > 0.001 else (self.last_t // self.interval + 1) * self.interval
        )


def look_back(run: Run, bench: Bench, steps: Sequence[Step], *, simulated: bool, wall: int) -> Earlier:
    if "bench" not in run.header or "reconverted" in run.header:
        raise RunError(f"{run.path} was not written by phasebench acquire, so it cannot be resumed.")
    if run.simulated != simulated:
        advice = "add --simulate" if run.simulated else "leave out --simulate"
        raise RunError(f"{run.path}: simulated and real readings are never mixed. To resume it, {advice}.")
    record = _as_stored(bench.record())
    if change := _difference(_fixed_part(run.header), _fixed_part(record)):
        raise RunError(
            f"{run.path} was logged with another bench: {change} differs in {bench.path}. "
            "Undo that change, or start a new run."
        )
    if steps and _as_stored([asdict(step) for step in steps]) != run.header["steps"]:
        raise RunError(f"{run.path} was begun with other steps. Give the same campaign, or start a new run.")
    done = max((e.data["step"] + 1 for e in run.events if e.kind == "mark" and "step" in e.data), default=0)
    if steps and done == len(steps):
        raise RunError(
            f"{run.path} has finished all {done} steps. To log on, resume it without the campaign."
        )
    latched: dict[str, str] = {}
    for event in run.events:
        if event.kind == "tripped":
            latched[event.data["interlock"]] = event.text
        elif event.kind == "cleared":
            latched.clear()
    last_t, last_stamp = _last_moment(run)
    seeds = {key: value for key, value in run.header["options"].items() if key in ("seed", "noise_seed")}
    if seeds:  # the same instruments, but not the same noise over again
        seeds["noise_seed"] += 1 + sum(event.kind == "resumed" for event in run.events)
    return Earlier(
        last_t,
        last_stamp,
        gap_known=last_stamp is None or wall >= last_stamp,
        cut_short=run.ending == "running",  # the caller has the lock, and no end is recorded
        steps_done=done,
        latched=latched,
        identities={name: Identity(**found) for name, found in run.header["instruments"].items()},
        seeds=seeds,
        notes={"software": run.header["software"], "instruments": record["bench"]["instruments"]},
        interval=min((i.interval for i in bench.instruments.values() if i.interval), default=1.0),
    )


def _last_moment(run: Run) -> tuple[float, int | None]:
    moments = [(e.t, np.datetime64(e.timestamp[:-1], "ns")) for e in run.events if e.t is not None]
    for rows in (run.rows(name) for name in run.streams):
        if len(rows):
            moments.append((float(rows.column("t")[-1]), rows.column("timestamp")[-1]))
    t, stamp = max(moments, key=lambda moment: moment[0], default=(math.nan, None))
    return (0.0, None) if stamp is None else (t, int(stamp.astype("int64")))


def _as_stored(value: Any) -> Any:
    return json.loads(to_json(value))


def _fixed_part(record: Mapping[str, Any]) -> dict[str, Any]:
    """Everything but the addresses and timeouts: after a restart, COM3 may well be COM4."""
    bench = dict(record["bench"])
    bench["instruments"] = {
        name: {key: value for key, value in keys.items() if key not in ("address", "timeout")}
        for name, keys in bench["instruments"].items()
    }
    return bench | {"calibration": record["calibrations"]}


def _difference(old: Any, new: Any, place: str = "") -> str:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return "" if old == new else place
    changes = (
        _difference(old.get(key), new.get(key), f"{place}.{key}".lstrip(".")) for key in {**old, **new}
    )
    return next(filter(None, changes), "")
