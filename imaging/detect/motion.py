"""Find out whether motion or thin rims call for the exposure model, and measure objects by it."""

from dataclasses import dataclass, replace

import numpy as np

from imaging.detect import exposure, rays, rim
from imaging.detect.exposure import CORE_SIZE, MOVE_X, MOVE_Y, OPACITY, RESIDUAL, RETURNED, SIGMA, STATE
from imaging.detect.geometry import ALGEBRA, Array

_SOFT = 0.035  # an edge this much softer in one direction may be smeared
THIN = 2.6  # a rim narrower than this many blurs is lost in the blur
INTERPOLATION = 1 / 6  # variance that reading between pixels adds to a blur, px²


@dataclass(frozen=True)
class Smear:
    """How the typical object of a smeared recording looks. Lengths are in pixels."""

    length: float
    heading: float  # radians; which way along it is not known
    aligned: bool  # whether all objects move along that line
    radius: float
    growth: float  # the length goes as the radius to this power
    look: tuple[float, float, float, float]  # the model's opacity, returned light, core size and blur
    residual: float

    @property
    def thickness(self) -> float:
        """Of the rim; the whole diameter if there is no core."""
        opacity, returned, core, _ = self.look
        return self.radius * (1 - core if returned > 0.3 * opacity else 2)

    @property
    def faintness(self) -> float:
        """The share of the light that the leading rim takes, spread as it is along the path."""
        return self.look[0] * min(1.0, self.thickness / max(self.length, 1e-9))


def _radius(rows: Array) -> Array:
    return (rows[:, 2] + rows[:, 4]) / 2


def _softness(measured: Array) -> Array:
    """A complex number: its size grows with the smear, and its angle is twice the smear's heading."""
    return measured[:, rim.SOFT_X] + 1j * measured[:, rim.SOFT_Y]


def _guesses(measured: Array, length: Array, heading: Array, look: tuple[float, ...]) -> Array:
    """A smear longer than the rim is thick has stretched the measured outline by the difference."""
    models = np.zeros((len(measured), exposure.MODEL_COLUMNS))
    models[:, :5], models[:, OPACITY : SIGMA + 1] = measured[:, :5], look
    cos, sin, radius = np.cos(heading), np.sin(heading), _radius(measured)
    along = measured[:, 2] * cos * cos + 2 * measured[:, 3] * cos * sin + measured[:, 4] * sin * sin
    thickness = radius * (1 - look[2] if look[1] > 0.3 * look[0] else 2)
    shrink = np.clip((length - thickness) / 2, 0, 0.5 * along)
    models[:, 2:5] -= np.column_stack([shrink * cos * cos, shrink * cos * sin, shrink * sin * sin])
    models[:, MOVE_X], models[:, MOVE_Y] = length * cos, length * sin
    return models


def _run(image: Array, blind: Array, models: Array, pull: Array, noise: float) -> None:
    work, again = np.empty(exposure.WORK, np.float32), np.zeros(len(models), bool)
    exposure.fit_models(image, blind, models, models.copy(), pull, noise, again, work, np.empty(ALGEBRA))


def _best_fit(image: Array, blind: Array, group: Array, lengths: tuple[float, ...], noise: float) -> Array:
    """The best fit, from several starts, of the first object of a group. ``lengths`` are in radii."""
    pull = np.where(np.arange(STATE) >= MOVE_X, 0.0 if any(lengths) else 1e9, 0.0)
    radius, heading, fits = _radius(group)[0], np.angle(_softness(group)[0]) / 2, []
    for length in lengths:
        for opacity, core in ((0.8, 0.4), (0.5, 0.82)):
            look = (opacity, 0.85 * opacity, core, float(np.clip(group[0, rim.FOCUS], 0.7, 1.5)))
            models = _guesses(group, length * radius, heading, look)
            _run(image, blind, models, pull, noise)
            fits.append(models[0])
    return min(fits, key=lambda fit: fit[RESIDUAL] if fit[STATE] == exposure.FITTED else np.inf)


def _with_neighbours(measured: Array, row: int) -> Array:
    gap = np.hypot(*(measured[:, :2] - measured[row, :2]).T) - 1.4 * (
        _radius(measured) + _radius(measured)[row]
    )
    gap[row] = -np.inf
    nearest = np.argsort(gap)[:3]
    return measured[nearest[gap[nearest] < 3]]


def learn_smear(frames: list[tuple[Array, Array]], blind: Array, noise: float) -> Smear | None:
    """``frames`` pairs working pictures with the measurements of their sound objects.

    A recording counts as smeared only if motion explains its pixels clearly better than rest does.
    """
    rows = np.concatenate([measured for _, measured in frames])
    places = [(image, measured, i) for image, measured in frames for i in range(len(measured))]
    usable = _radius(rows) > 3
    alone = usable & (rows[:, rim.COVERED] == 0)
    usable = alone if alone.sum() > 0.1 * usable.sum() else usable
    soft = np.flatnonzero(usable & (np.abs(_softness(rows)) > _SOFT))
    if len(soft) <= 0.3 * usable.sum():
        return None
    soft = soft[np.argsort(_radius(rows)[soft])]
    picks = [places[i] for i in np.unique(soft[np.linspace(0, len(soft) - 1, 12).astype(int)])]
    groups = [(image, _with_neighbours(measured, i)) for image, measured, i in picks]
    moving = np.array([_best_fit(image, blind, group, (0.3, 0.9), noise) for image, group in groups])
    resting = np.array([_best_fit(image, blind, group, (0.0,), noise) for image, group in groups])
    unexplained = [
        np.maximum(fits[:, RESIDUAL] ** 2 - 0.6 * noise**2, 0.05 * noise**2) for fits in (moving, resting)
    ]
    better = (unexplained[0] < 0.6 * unexplained[1]) & (moving[:, STATE] == exposure.FITTED)
    if better.mean() < 0.5:
        return None
    fits = moving[better]
    moves, radius = fits[:, MOVE_X] + 1j * fits[:, MOVE_Y], _radius(fits)
    length, doubled = np.maximum(np.abs(moves), 0.1), np.mean(np.exp(2j * np.angle(moves)))
    logs = np.log(radius / np.median(radius))
    growth = np.clip(logs @ np.log(length / np.median(length)) / (logs @ logs + 0.1), 0, 1)
    rough = Smear(
        length=float(np.median(length)),
        heading=float(np.angle(doubled) / 2),
        aligned=bool(abs(doubled) > 0.85),
        radius=float(np.median(radius)),
        growth=float(growth),
        look=_look(fits),
        residual=float(np.median(fits[:, RESIDUAL])),
    )
    # Thin rims are sized by the common look, so it is taken from many objects, each left free to differ.
    models = np.concatenate([_fitted(image, blind, rows[:150], rough, noise, 6.0) for image, rows in frames])
    models = models[(models[:, STATE] == exposure.FITTED) & (models[:, RESIDUAL] < 1.3 * rough.residual)]
    return replace(rough, look=_look(models)) if len(models) > len(fits) else rough


def learn_thin_rims(frames: list[tuple[Array, Array]], blind: Array, noise: float) -> Smear | None:
    """The look of objects at rest, if the model fits the larger ones down to the noise."""
    picks = [
        (image, rows, i) for image, rows in frames for i in np.flatnonzero(rows[:, rim.COVERED] == 0).tolist()
    ]
    picks.sort(key=lambda pick: -_radius(pick[1])[pick[2]])
    picks = picks[: min(12, len(picks) // 3 + 1)]
    if not picks:
        return None
    fits = np.array(
        [_best_fit(image, blind, _with_neighbours(rows, i), (0.0,), noise) for image, rows, i in picks]
    )
    residual = float(np.median(fits[:, RESIDUAL]))
    if (fits[:, STATE] != exposure.FITTED).mean() > 0.2 or residual > 1.3 * noise + 0.003:
        return None
    return Smear(0.0, 0.0, True, 1.0, 0.0, _look(fits), residual)


def _look(fits: Array) -> tuple[float, float, float, float]:
    large = fits[_radius(fits) >= np.quantile(_radius(fits), 0.6)]
    opacity, returned, core, sigma = np.median(large[:, OPACITY : SIGMA + 1], axis=0).tolist()
    return opacity, returned, core, sigma


def _fitted(
    image: Array, blind: Array, measured: Array, smear: Smear, noise: float, leeway: float = 1.0,
    skip: Array | None = None,
) -> Array:  # fmt: skip
    """The objects' models, each drawn towards the recording's look and smear."""
    soft = _softness(measured)
    trusted = (measured[:, rim.VISIBLE] > 0.7) & (np.abs(soft) > _SOFT) & (not smear.aligned)
    heading = np.where(trusted, np.angle(soft) / 2, smear.heading)
    length = smear.length * (_radius(measured) / smear.radius) ** smear.growth
    models = _guesses(measured, length, heading, smear.look)
    if skip is not None:
        models[skip, STATE] = exposure.DROPPED
    pull, path = np.zeros(STATE), 1 + 0.2 * smear.length if smear.length else 1e-3
    pull[OPACITY:] = 1 / np.square(leeway * np.array([0.05, 0.05, 0.01, 0.1, path, path]))
    _run(image, blind, models, pull, noise)
    return models


def _adopt(measured: Array, rows: Array, fits: Array) -> None:
    measured[rows, :5], measured[rows, rim.CONTRAST] = fits[:, :5], fits[:, OPACITY]
    measured[rows, rim.FOCUS] = np.sqrt(fits[:, SIGMA] ** 2 + INTERPOLATION)
    measured[rows, rim.CORE] = fits[:, RETURNED] / fits[:, OPACITY]
    measured[rows, rim.THICKNESS] = (1 - fits[:, CORE_SIZE]) * _radius(fits)


def resolve_thin_rims(image: Array, blind: Array, measured: Array, look: Smear, noise: float) -> None:
    """Measure again, by the model, the lone objects whose rims are lost in the blur."""
    thin = (1 - look.look[2]) * _radius(measured) < THIN * np.maximum(measured[:, rim.FOCUS], look.look[3])
    rows = np.flatnonzero(thin & (measured[:, rim.COVERED] == 0))
    if len(rows):
        models = _fitted(image, blind, measured[rows], look, noise)
        good = (models[:, STATE] == exposure.FITTED) & (models[:, RESIDUAL] < 1.5 * look.residual)
        _adopt(measured, rows[good], models[good])


def unsmear(
    image: Array, blind: Array, chosen: Array, measured: Array, smear: Smear, noise: float
) -> tuple[Array, Array, Array]:
    """Bring ``measured`` into line with each ellipse's fitted model.

    Returns the smears' lengths, which objects are in doubt, and which are real at all.
    """
    ellipse, support = chosen[:, rays.KIND] == rays.ELLIPSE, chosen[:, rays.SUPPORT]
    models = _fitted(image, blind, measured, smear, noise, skip=~ellipse)
    sliver = _radius(models) ** 2 > 1.33 * (models[:, 2] * models[:, 4] - models[:, 3] ** 2)
    fitted = (models[:, STATE] == exposure.FITTED) & ~sliver
    good = fitted & (models[:, RESIDUAL] < 3 * smear.residual + 0.01)
    _adopt(measured, good, models[good])
    moved = np.where(good, np.hypot(models[:, MOVE_X], models[:, MOVE_Y]), 0.0)
    doubtful = (chosen[:, rays.KIND] == rays.CLUMP) | (ellipse & ~good & (support < 0.6))
    return moved, doubtful, ~ellipse | fitted | ((support > 0.8) & (measured[:, rim.COVERED] == 0))
