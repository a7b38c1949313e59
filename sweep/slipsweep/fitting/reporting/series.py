"""What a series of specimens says of the next one's mean."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

COLUMNS = ["parameter", "count", "mean", "sd", "cov", "low", "high"]


def series_of(values: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """`low` and `high` bound the mean at 95 %, by Student's t. A NaN is not counted."""
    lines = []
    for name, column in values.items():
        known = column[np.isfinite(column)]
        count = len(known)
        mean = known.mean() if count else np.nan
        sd = known.std(ddof=1) if count > 1 else np.nan
        half = stats.t.ppf(0.975, count - 1) * sd / np.sqrt(max(count, 1))
        lines.append(
            (name, count, mean, sd, sd / abs(mean) if mean else np.nan, mean - half, mean + half)
        )
    return pd.DataFrame(lines, columns=COLUMNS)
