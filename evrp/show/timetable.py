"""A timetable in a few lines, and the choice of a part to show."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from evrp.errors import InputError
from evrp.show.display import cautions, counted, distance_driven, handling, proof, running_empty

if TYPE_CHECKING:
    from evrp.results.timetable import Timetable


def facts(timetable: "Timetable") -> dict[str, str]:
    """Cost, proof and fleet, in words."""
    metrics, units = timetable.summary["metrics"], timetable.instance.units
    lines = proof(timetable)
    lines["Fleet"] = f"{counted(metrics['vehicles'], 'vehicle')} for {units.money(metrics['fleet_cost'])}"
    for kind in ("truck", "van"):
        if count := metrics[f"{kind}s"]:
            lines[f"{kind}s".capitalize()] = (
                f"{count:,} for a workload floor of {metrics[f'{kind}_floor']:,.1f}; "
                f"busy for {metrics[f'{kind}_utilisation_pct']:.0f}% of their shifts"
            )
    lines["Driving"] = f"{counted(metrics['services'], 'trip')} for {units.money(metrics['scheduled_cost'])}"
    hired = (timetable.legs["vehicle"] == "").sum()
    lines["On demand"] = (
        f"{counted(hired, 'leg')} ({metrics['outsourcing_pct']:.2f}% of container-legs) "
        f"for {units.money(metrics['on_demand_cost'])}"
        if hired
        else "none"
    )
    lines["Distance"] = distance_driven(timetable)
    return lines | running_empty(timetable) | handling(timetable)


def rows(timetable: "Timetable") -> list[tuple[str, str]]:
    """`facts`, and then the warnings."""
    return [*facts(timetable).items(), *(("Warning", sentence) for sentence in cautions(timetable))]


def one_of(wanted: object, known: Sequence[Any], noun: str) -> Any:
    """The name or number that is spelled as `wanted` is."""
    spelled = {str(name): name for name in known}
    if str(wanted) not in spelled:
        like = get_close_matches(str(wanted), spelled) or list(spelled)[:3]
        raise InputError(f"the timetable has no {noun} {wanted!r}" + f": try {', '.join(like)}" * bool(like))
    return spelled[str(wanted)]
