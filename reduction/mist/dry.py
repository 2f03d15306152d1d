"""Heat transfer from the dry tube, for each kind of wall. Angles are in radians from the top."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from reduction.correlation import PowerLaw

SOURCE = "Hayashi, Takimoto and Matsuda, Trans. JSME B 52 (1986)"
#: Where the flow and the film leave the front of the tube.
SEPARATION = math.radians(85)
#: The local laws were fitted to angles below this.
FITTED_BELOW = math.radians(80)
PRANDTL_EXPONENT = 0.4


def shape(phi: Any, fall: Any, power: Any) -> Any:
    """The local coefficient over that at the top."""
    return 1 - fall * (phi / (math.pi / 2)) ** power


@dataclass(frozen=True)
class DryLaw:
    """Nu = C Re^n Pr^0.4, with C = ``top`` * shape(phi, ``fall``, ``power``) locally and ``mean`` overall.

    ``rear`` is the C behind separation with which the local law gives the mean one.
    """

    n: float
    top: float
    fall: float
    power: float
    mean: float
    rear: float
    local_name: str
    mean_name: str

    def group(self, Re: Any, Pr: Any) -> Any:
        return Re**self.n * Pr**PRANDTL_EXPONENT

    def local(self, phi: Any) -> Any:
        return self.top * shape(phi, self.fall, self.power)

    @cached_property
    def mean_law(self) -> PowerLaw:
        exponents = {"Re": self.n, "Pr": PRANDTL_EXPONENT}
        return PowerLaw("Nu_mean", self.mean, exponents, name=self.mean_name, source=SOURCE)


ISOTHERMAL, UNIFORM_FLUX = "isothermal", "uniform_flux"
DRY_LAWS = {
    ISOTHERMAL: DryLaw(0.5, 1.14, 1.0, 3.0, 0.623, 0.3752, "eq. 23", "eq. 25"),
    UNIFORM_FLUX: DryLaw(0.58, 0.6, 0.486, 2.2, 0.34, 0.2626, "eq. 24", "eq. 26"),
}
