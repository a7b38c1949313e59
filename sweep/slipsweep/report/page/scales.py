"""From SI values to places on a picture's axis."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from slipsweep.formulas.units import Unit
from slipsweep.report.display import column_unit, labelled
from slipsweep.report.figures import plain, shortened
from slipsweep.report.page.survey import Survey
from slipsweep.study.study import Study

LOG_RATIO = 300
MOST_NAMES = 12


@dataclass(frozen=True)
class AxisScale:
    """Logarithms are taken here, since Matplotlib's own overflow near the limits of a float."""

    label: str
    factor: float  # negative for a log scale of negative values
    log: bool
    names: tuple[str, ...] = ()  # if the values are indices of these

    def place(self, values: ArrayLike) -> np.ndarray:
        if self.log:
            size = np.log10(np.abs(values)) - math.log10(abs(self.factor))
            return np.asarray(size if self.factor > 0 else -size)
        return np.asarray(values) / self.factor

    def mark(self, axis: Axis) -> None:
        """Label an axis, once its limits are set."""
        axis.set_label_text(plain(self.label))
        if self.names:
            low, high = axis.get_view_interval()
            seen = [i for i in range(len(self.names)) if low <= i <= high]
            seen = seen[:: -(-len(seen) // MOST_NAMES)]
            labels = [plain(shortened(self.names[i], 20)) for i in seen]
            upright = isinstance(axis, XAxis) and sum(map(len, labels)) > 30
            axis.set_ticks(seen, labels, rotation=90 * upright)
            return
        if not self.log:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
            return
        sign = math.copysign(1, self.factor)
        low, high = sorted(sign * np.asarray(axis.get_view_interval()))
        if high - low > 2.5:
            ticks = np.asarray(MaxNLocator(5, integer=True).tick_values(low, high))
        elif high - low > 0.8:
            decades = np.arange(math.floor(low), math.ceil(high))
            ticks = np.add.outer(decades, np.log10([1, 2, 5])).ravel()
        else:
            base = math.floor(low)
            even = np.asarray(MaxNLocator(4).tick_values(10 ** (low - base), 10 ** (high - base)))
            ticks = base + np.log10(even[even > 0])
        axis.set_ticks(sign * ticks[(ticks >= low) & (ticks <= high)])
        axis.set_major_formatter(FuncFormatter(lambda x, _: "-" * (sign < 0) + _power(sign * x)))


def _power(exponent: float) -> str:
    return f"{10**exponent:.6g}" if abs(exponent) < 300 else f"1e{exponent:+.0f}"


def unit_of(study: Study, found: Survey, name: str) -> Unit:
    """One unit for a column all over the page, chosen for its usual size and not its extremes."""
    sizes = np.abs(found.sample[name][:: len(found.rows) // 5000 + 1])
    sizes = sizes[np.isfinite(sizes)]
    usual = np.quantile(sizes, 0.75, method="higher") if len(sizes) else 0.0
    return column_unit(study, name, float(usual))


def scale_for(name: str, unit: Unit, low: float, high: float, log: bool | None = None) -> AxisScale:
    """Unless `log` says, values of one sign that span a wide ratio get a log scale."""
    label, (small, large) = labelled(name, unit), sorted([abs(float(low)), abs(float(high))])
    if (low > 0 or high < 0) and (large > LOG_RATIO * small if log is None else log):
        return AxisScale(f"{label}, log scale", math.copysign(unit.factor, low), True)
    if large > 1e100 or 0 < large < 1e-100:
        power = max(math.floor(math.log10(large)), -300)
        return AxisScale(f"{label} / 1e{power - math.log10(unit.factor):g}", 10.0**power, False)
    return AxisScale(label, unit.factor, False)
