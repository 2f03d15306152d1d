"""Links each object to itself in a later frame, with no speed or search radius given.

A few short stretches are linked first with nothing assumed, each new track being confirmed by the frames that
follow. They teach the noise of places and sizes, and the velocity that goes with each size. The whole
recording is then linked with that knowledge, forwards, and once more backwards to pick up loose ends.
"""

from dataclasses import dataclass

import numpy as np

from imaging.tracking.kernels import LOG_D, ROUGH, Model, link_frames, make_room
from imaging.tracking.motion import number_tracks, track_velocity
from imaging.tracking.scene import Scene, hop, reverse
from imaging.tracking.trains import read_train

DIRECTIONS = {"up": (0.0, -1.0), "down": (0.0, 1.0), "left": (-1.0, 0.0), "right": (1.0, 0.0)}
_STRETCHES, _STRETCH = 4, 14
_CHANCE = 9  # the most sightings that chance is taken to line up
_ENOUGH = 20_000  # links to learn from


@dataclass(frozen=True)
class Links:
    after: np.ndarray  # each row's next row, or -1
    size_noise: float
    rival_step: float | None = None  # pixels a frame that would explain a train of equal objects as well


def link(
    scene: Scene, *, direction: str | None, max_step: float | None, train_step: float | None, max_gap: int
) -> Links:
    """Steps are in pixels a frame; ``max_gap`` counts the frames missed in the open."""
    count = len(scene.points)
    if count < 2 or len(scene.clock) < 2:
        return Links(np.full(count, -1, np.int64), 0.0)
    along = np.array(DIRECTIONS[direction] if direction else (0.0, 0.0))
    model = Model(
        width=float(scene.width), height=float(scene.height), noise=0.05**2, agility=0.1**2, size_noise=0.01,
        size_spread=max(float(scene.points[:, LOG_D].std()), 0.1), largest=float(scene.d.max()),
        max_step=float(max_step or max(200, scene.width / 2, scene.height / 2)), max_gap=float(max_gap),
        along_x=float(along[0]), along_y=float(along[1]), trust=0.0, crowd=150.0,
    )  # fmt: skip
    stretches = _stretches(scene)
    expected = np.zeros((count, 3))
    expected[:, 2] = 1.0
    trial = _run(scene, model, expected, stretches)

    train = read_train(scene, trial, along, model.max_step, train_step)
    if train:
        model = _learn_noise(scene, train.after, model)
        model, expected = _learn_velocity(scene, train.after, scene.place @ train.axis, model, expected)
        # Looking ahead cannot tell one reading of a train from another, so the choice is enforced.
        model = model._replace(leash=0.45 * train.spacing)
    else:
        size = scene.points[:, LOG_D]
        model, expected = _learn_velocity(scene, trial, size, _learn_noise(scene, trial, model), expected)
        trial = _run(scene, model, expected, stretches)
        model, expected = _learn_velocity(scene, trial, size, _learn_noise(scene, trial, model), expected)

    after = _run(scene, model, expected, [(0, len(scene.clock))])
    after = _without_chance_tracks(scene, model, _pick_up_loose_ends(scene, model, after), expected)
    return Links(after, model.size_noise, train.rival if train else None)


def _stretches(scene: Scene) -> list[tuple[int, int]]:
    """A few short runs of frames, taken where the objects are."""
    frames = len(scene.clock)
    if frames <= _STRETCHES * _STRETCH:
        return [(0, frames)]
    count = int(np.clip(1500 * frames // len(scene.frame), 1, _STRETCHES))  # one is plenty in a crowd
    middles = scene.frame[((np.arange(count) + 0.5) / count * len(scene.frame)).astype(int)]
    stretches, reached = [], 0
    for middle in middles.tolist():
        start = max(middle - _STRETCH // 2, reached)
        reached = min(start + _STRETCH, frames)
        stretches.append((start, reached))
    return stretches


def _run(scene: Scene, model: Model, expected: np.ndarray, stretches: list[tuple[int, int]]) -> np.ndarray:
    after, before = (np.full(len(scene.points), -1, np.int64) for _ in range(2))
    room = make_room(scene.first, model)
    for start, stop in stretches:
        link_frames(scene.points, scene.first, scene.clock, model, expected, start, stop, after, before, room)
    return after


def _pick_up_loose_ends(scene: Scene, model: Model, after: np.ndarray) -> np.ndarray:
    """Extend tracks back in time, to objects seen just once before a gap."""

    def flip(links: np.ndarray) -> np.ndarray:
        return np.where(links >= 0, len(links) - 1 - links, -1)[::-1].copy()

    back, earlier, later = scene.backwards(), flip(reverse(after)), flip(after)
    room, model = make_room(back.first, model), model._replace(crowd=0.0)
    link_frames(
        back.points, back.first, back.clock, model, np.empty((0, 3)), 0, len(back.clock), earlier, later, room
    )
    return flip(later)


def _without_chance_tracks(scene: Scene, model: Model, after: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Among many flickering specks a few always line up.

    Such a track is short, moves unlike the long ones, and is of a size that mostly could not be linked.
    """
    track = number_tracks(after)
    seen = np.bincount(track)[track]
    size_class = (3 * (scene.points[:, LOG_D] + 1)).astype(np.int64)
    specks = np.bincount(size_class, seen == 1) > 0.4 * np.bincount(size_class)
    suspect = specks[size_class] & (seen > 1) & (seen <= _CHANCE)
    if not suspect.any():
        return after
    if (lasting := seen > _CHANCE).sum() > 0.2 * (seen > 1).sum():
        links = np.where(lasting & (track % (lasting.sum() // _ENOUGH + 1) == 0), after, -1)
        expected = _learn_velocity(scene, links, scene.points[:, LOG_D], model, expected)[1]
    odd = np.hypot(*(track_velocity(scene, track)[track] - expected[:, :2]).T) > 4 * expected[:, 2]
    return np.where(np.bincount(track, suspect & odd)[track] > seen / 2, -1, after)


def _learn_noise(scene: Scene, after: np.ndarray, model: Model) -> Model:
    """Tell measurement noise from real acceleration by how the bend of a path grows with its length."""
    plain = np.append(scene.points[:, ROUGH] == 0, False)
    if plain.mean() < 0.2:
        plain[:-1] = True

    def bend(links: np.ndarray) -> float | None:
        start = np.flatnonzero(plain[:-1] & plain[links] & plain[hop(links, links)])
        if len(start) < 5:
            return None
        middle = links[start]
        change = scene.velocity(middle, links[middle]) - scene.velocity(start, middle)
        return float(np.median((change**2).sum(axis=1)) / 1.386)  # the median of chi-squared with 2 degrees

    short = bend(after)
    if short is None:
        return model
    # Over k frames the change of velocity has the variance 6 noise / k² + (2/3) agility k.
    long = bend(hop(after, hop(after, after)))
    agility = short if long is None else float(np.clip((long - short / 9) / 1.93, 0, 1.5 * short))
    linked = np.flatnonzero(plain[:-1] & plain[after])
    size_noise = np.median(np.abs(scene.points[after[linked], LOG_D] - scene.points[linked, LOG_D]))
    return model._replace(
        noise=max((short - 2 / 3 * agility) / 6, 0.03**2),
        agility=max(agility, 0.01**2),
        size_noise=float(np.clip(1.5 * size_noise, 0.004, 0.1)),
    )


def _learn_velocity(
    scene: Scene, after: np.ndarray, key: np.ndarray, model: Model, expected: np.ndarray
) -> tuple[Model, np.ndarray]:
    """The median velocity and its scatter as functions of ``key``, a size or a place, for every row."""
    start = np.flatnonzero(hop(after, after) >= 0)
    if len(start) < 10:
        start = np.flatnonzero(after >= 0)
    if len(start) < 4:
        return model, expected
    start = start[np.argsort(key[start], kind="stable")]
    velocity = scene.velocity(start, after[start])
    bins = np.array_split(np.arange(len(start)), int(np.clip(len(start) // 25, 1, 12)))
    keys = [np.median(key[start[rows]]) for rows in bins]
    typical = np.array([np.median(velocity[rows], axis=0) for rows in bins])
    expected = np.column_stack([*(np.interp(key, keys, column) for column in typical.T), np.zeros(len(key))])
    odd = np.hypot(*(velocity - expected[start, :2]).T)
    scatter = np.interp(key, keys, [np.median(odd[rows]) for rows in bins])
    expected[:, 2] = scatter + 0.03 * np.hypot(*expected[:, :2].T) + 0.3
    return model._replace(trust=0.9, crowd=60.0), expected
