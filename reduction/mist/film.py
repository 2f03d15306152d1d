"""The liquid film on the front of the tube, marched from the top to where it dries out or separates."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from reduction.errors import ReductionError
from reduction.mist.dry import SEPARATION
from reduction.mist.stream import Stream

_START = 1e-4  # rad; up to here the stagnation solution holds, to the square of this
_TOLERANCE = 1e-6


class NoFilmSolution(ReductionError):
    """The model has no answer. ``word`` names the reason."""

    def __init__(self, word: str, message: str) -> None:
        super().__init__(message)
        self.word = word


class Local(NamedTuple):
    """One angle: film thickness, surface and wall temperatures, and fluxes per area of the wall."""

    delta: float
    Ti: float
    Tw: float
    m_c: float
    m_e: float
    q_c: float
    q_s: float
    q: float


class Totals(NamedTuple):
    """Integrals over the angle of one side of the front. ``excess`` is that of Tw - T_inf."""

    m_c: float
    m_e: float
    q_c: float
    q_s: float
    excess: float


class Film:
    """The front of a wall at temperature ``Tw``, or else of one that gives off the flux ``q``."""

    def __init__(self, stream: Stream, *, Tw: float | None = None, q: float | None = None) -> None:
        self.stream, self.Tw, self.q = stream, Tw, q
        self.wet_angle, self._flow = 0.0, lambda _: np.zeros(1)
        wetted = stream.G > 0 and stream.deposition(0.0) > self.most_evaporated()
        self.top = self._stagnation() if wetted else self._dry(0.0)
        # Every integral is followed to the same share of its likely size.
        mass, heat = max(self.top.m_c, 1e-12), self.top.q
        self._sizes = _TOLERANCE * np.array([mass, mass, heat, heat, heat / stream.h0(0.0)])
        wet = self._march() if self.top.delta else np.zeros(len(Totals._fields))
        dry = self._integrate(lambda phi, _: self._integrands(self._dry(phi)), self.wet_angle, wet).y[:, -1]
        self.totals = Totals(*dry.tolist())

    def most_evaporated(self) -> float:
        """What the top can evaporate with no film on it. More than this wets it."""
        return self._wet(0.0, 0.0).m_e

    def at(self, phi: float) -> Local:
        if phi <= _START:
            return self.top
        if phi > self.wet_angle:
            return self._dry(phi)
        return self._wet(phi, self._thickness(phi, self._flow(phi)[0] / phi))

    def _stagnation(self) -> Local:
        """The flow and the angle both vanish at the top. Their ratio, the net supply, does not."""

        def surplus(delta: float) -> float:
            here = self._wet(0.0, delta)
            return here.m_c - here.m_e - self._carried(0.0)(delta)

        most = self._thickness(0.0, 2 * self.stream.deposition(0.0))
        return self._wet(0.0, brentq(surplus, 0.0, most, xtol=1e-300, rtol=1e-12))

    def _march(self) -> Any:
        """The first unknown is the flow, over the radius. The others are the totals so far."""

        def slopes(phi: float, y: Any) -> list[float]:
            here = self._wet(phi, self._thickness(phi, float(y[0]) / phi))
            return [here.m_c - here.m_e, *self._integrands(here)]

        def dried(phi: float, y: Any) -> float:
            return float(y[0])

        dried.terminal = True  # type: ignore[attr-defined]
        supply = self._carried(0.0)(self.top.delta)
        start = _START * np.array([supply, *self._integrands(self.top)])
        solved = self._integrate(slopes, _START, start, events=dried, dense_output=True)
        self.wet_angle, self._flow = float(solved.t[-1]), solved.sol
        return solved.y[1:, -1]

    def _integrate(self, slopes: Callable[..., Any], phi: float, start: Any, **options: Any) -> Any:
        sizes = self._sizes if len(start) == len(self._sizes) else [self._sizes[0] / 100, *self._sizes]
        solved = solve_ivp(slopes, (phi, SEPARATION), start, rtol=_TOLERANCE, atol=sizes, **options)
        if not solved.success:
            raise NoFilmSolution("no-convergence", "The film's equations cannot be integrated here.")
        return solved

    def _integrands(self, here: Local) -> list[float]:
        return [here.m_c, here.m_e, here.q_c, here.q_s, here.Tw - self.stream.T_inf]

    def _flow_terms(self, phi: float) -> tuple[float, float]:
        p, (stress, force) = self.stream.properties, self.stream.drive(phi)
        mobility = p.rho_l / p.mu_l / (self.stream.d / 2)
        return mobility * stress / 2, mobility * force / 3

    def _carried(self, phi: float) -> Callable[[float], float]:
        """A film's flow per length of arc from the top, from its thickness."""
        a, b = self._flow_terms(phi)
        return lambda delta: delta * delta * (a + b * delta)

    def _thickness(self, phi: float, carried: float) -> float:
        if carried <= 0:
            return 0.0
        a, b = self._flow_terms(phi)
        most = 1.01 * min(math.sqrt(carried / a), (carried / b) ** (1 / 3))
        return float(most * brentq(lambda x: (x * most) ** 2 * (a + b * x * most) / carried - 1, 0.5, 1.0))

    def _wet(self, phi: float, delta: float) -> Local:
        """Eq. 2 at the film's surface, with conduction across it."""
        stream, p = self.stream, self.stream.properties
        h0, m_c, T_inf, resistance = stream.h0(phi), stream.deposition(phi), stream.T_inf, delta / p.k_l
        sensible, transfer = h0 + m_c * p.cp_l, h0 * stream.lewis

        def given_off(Ti: float) -> float:
            return sensible * (Ti - T_inf) + transfer * stream.dw(Ti) * p.L

        if (Tw := self.Tw) is not None:
            Ti = self._surface(lambda T: given_off(T) * resistance - (Tw - T), Tw + 1) if delta else Tw
        else:
            q = self.q or 0.0
            Ti = self._surface(lambda T: given_off(T) - q, T_inf + q / sensible + 1)
        flux = given_off(Ti)
        return Local(
            delta, Ti, Ti + flux * resistance if Tw is None else Tw, m_c, transfer * stream.dw(Ti),
            h0 * (Ti - T_inf), m_c * p.cp_l * (Ti - T_inf), flux,
        )  # fmt: skip

    def _surface(self, imbalance: Callable[[float], float], hottest: float) -> float:
        if imbalance(self.stream.freezing) > 0:
            raise NoFilmSolution("freezing", "Evaporation would cool the film below its freezing point.")
        return float(brentq(imbalance, self.stream.freezing, hottest, xtol=1e-11))

    def _dry(self, phi: float) -> Local:
        """Every drop evaporates where it lands."""
        stream, p = self.stream, self.stream.properties
        h0, m_c = stream.h0(phi), stream.deposition(phi)
        sensible = h0 + m_c * p.cp_l
        Tw = self.Tw if self.q is None else stream.T_inf + (self.q - m_c * p.L) / sensible
        assert Tw is not None
        excess = Tw - stream.T_inf
        return Local(0.0, Tw, Tw, m_c, m_c, h0 * excess, m_c * p.cp_l * excess, sensible * excess + m_c * p.L)
