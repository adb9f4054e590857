"""Sentences about savings, which the notebooks of releases 1 and 2 import from `evrp.study.compare`."""

import math

from evrp.study.compare import Estimate


def in_words(percent: float) -> str:
    """A saving as "3.2% less" or "3.2% more"."""
    if math.isnan(percent):
        return "an amount that cannot be compared"
    if abs(percent) < 0.05:
        return "no more and no less"
    return f"{abs(percent):.1f}% {'less' if percent > 0 else 'more'}"


def how_sure(estimate: Estimate) -> str:
    """A clause on what the lower bounds prove of a saving."""
    if math.isnan(estimate.low) or math.isnan(estimate.high):
        return "no lower bound certifies this"
    proof = "settles the sign" if estimate.low > 0 or estimate.high < 0 else "does not settle the sign"
    return f"the certified saving is {estimate.low:.1f}% to {estimate.high:.1f}%, which {proof}"


def finding(estimate: Estimate) -> str:
    """A saving in Markdown, which is bold only if the lower bounds settle its sign."""
    value, low, high = estimate
    if math.isnan(low) or math.isnan(high):
        return f"{in_words(value)} (which no lower bound certifies)"
    if low > 0 or high < 0:
        return f"**{in_words(value)}**"
    if max(abs(low), abs(high)) < 0.05:
        return in_words(0)
    return f"anything from {in_words(high)} to {in_words(low)} (the bounds leave the sign open)"
