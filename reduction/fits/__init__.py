"""Power laws, whole or piecewise, fitted to points that carry their uncertainty."""

from reduction.fits.power_law import fit_power_law
from reduction.fits.results import PiecewiseFit, PowerLawFit

__all__ = ["PiecewiseFit", "PowerLawFit", "fit_power_law"]
