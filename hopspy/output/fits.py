"""What the summary and the report say of a fit: its quality, and the variables' intervals."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from hopspy.numerals import plural
from hopspy.output.answer import shown
from hopspy.output.tables import Table
from hopspy.vectors import Array

if TYPE_CHECKING:
    from hopspy.problem.quality import Quality

_DAY = 86_400  # seconds
_FIGURES = ("count", "rmse", "reduced_chi_square", "autocorrelation")
_HEADINGS = ["Expression", "Use", "Points", "RMS error", "Reduced chi-square", "Autocorrelation"]


def quality_fields(quality: "Mapping[str, Quality]") -> dict[str, dict[str, Any]]:
    """The figures of each expression, as a result has them."""
    return {
        text: {name: getattr(each, name) for name in _FIGURES}
        | {"fitted": each.is_fitted}
        | ({} if math.isnan(each.value) else {"value": each.value})
        | ({"cases": quality_fields(each.cases)} if each.cases else {})
        for text, each in quality.items()
    }


def fit_sentence(quality: "Mapping[str, Quality]") -> str:
    """The number of points and the RMS error, in the fit and in any validation; or nothing."""
    phrases = []
    for is_fitted, verb in (True, "Fitted to"), (False, "Validated on"):
        series = [
            q for q in quality.values() if q.is_fitted == is_fitted and (is_fitted or q.count > 1)
        ]
        errors = ", ".join(map(_rms_error, series))
        kind = "RMS errors" if len(series) > 1 else "an RMS error"
        points = plural(sum(each.count for each in series), "point")
        phrases += [f"{verb} {points}, with {kind} of {errors}."] * bool(series)
    return " ".join(phrases)


def _rms_error(quality: "Quality") -> str:
    return f"{shown(quality.rmse, 3)} {quality.unit}".rstrip()


def quality_tables(quality: "Mapping[str, Quality]") -> list[Table]:
    """The table of each series and its cases; and that of validated single numbers."""
    rows, singles = [], []
    for text, whole in quality.items():
        if not (whole.is_fitted or math.isnan(whole.value)):
            singles.append([text, shown(whole.value, 4)])
            continue
        for name, each in {text: whole, **{f"  {n}": q for n, q in whole.cases.items()}}.items():
            use = "fit" if each.is_fitted else "validation"
            figures = _rms_error(each), shown(each.reduced_chi_square, 3)
            rows.append(
                [name, use, str(each.count), *figures, shown(round(each.autocorrelation, 2))]
            )
    return [Table("Quality", _HEADINGS, rows), Table("Validation", ["Measure", "Value"], singles)]


def dates_as_text(seconds: Array) -> Array:
    """Seconds since 1970 in ISO form, with the time of day only if any has one."""
    moments = np.nan_to_num(seconds).astype("datetime64[s]")
    return np.datetime_as_string(moments, "s" if np.nan_to_num(seconds % _DAY).any() else "D")


def interval_text(low: float, high: float) -> str:
    """An interval, with the digits that tell its ends apart and at least two."""
    if not low < high:
        return "-"
    size = max(abs(low), abs(high))
    digits = 2 + math.floor(math.log10(size)) - math.floor(math.log10(high - low))
    ends = (float(f"{end:.{min(digits, 17)}g}") for end in (low, high))
    return " to ".join(shown(end, min(max(digits, 6), 17)) for end in ends)
