"""Units of measure, in the spellings that headers and cells give them."""

from collections.abc import Collection, Sequence

from evrp.files.cells.words import lookup, squeeze, words

# For each dimension, a unit's size (in miles, hours, metric tons or cubic metres) and its other names.
_UNITS = {
    "distance": {
        "miles": (1.0, "mile mi meilen millas milhas"),
        "km": (1 / 1.609344, "kms kilometre kilometres kilometer kilometers kilometros chilometri"),
        "m": (1 / 1609.344, "metre metres meter meters metros metri"),
        "ft": (1 / 5280, "foot feet"),
        "yd": (1 / 1760, "yds yards"),
    },
    "duration": {
        "hours": (1.0, "h hr hrs hour hhmm hmm hhmmss hmmss std stunden heures horas ore uren uur"),
        "minutes": (1 / 60, "min mins minute mn minuten minutos minuti minuty"),
        "seconds": (1 / 3600, "s sec secs second sek sekunden secondes seg segundos secondi seconden"),
        "mmss": (1 / 60, ""),
    },
    "weight": {
        "tons": (
            1.0,
            "t ton tonne tonnes tonnage mt metricton metrictons metrictonnes tonnen toneladas tonnellate",
        ),
        "kg": (1e-3, "kgs kgm kilo kilos kilogram kilograms kilogramme kilogrammes kilogramm kilogramos"),
        "g": (1e-6, "gr gram grams gramme grammes gramm gms gramos"),
        "lb": (0.45359237e-3, "lbs pound pounds libras"),
        "oz": (0.45359237e-3 / 16, "ounce ounces"),
        "shorttons": (0.90718474, "shortton ustons uston"),
        "longtons": (1.0160469088, "longton"),
    },
    "volume": {
        "m3": (1.0, "cbm cubicm cubicmetre cubicmetres cubicmeter cubicmeters kubikmeter"),
        "litres": (1e-3, "l ltr litre liter liters litros litri dm3"),
        "cm3": (1e-6, "ccm ml"),
        "ft3": (0.028316846592, "cuft cft cubicft cubicfeet cubicfoot"),
        "gallons": (0.003785411784, "gal gallon"),
    },
    "count": {
        "containers": (1.0, "container behalter behaelter conteneurs contenedores contenitori contentores"),
        "pallets": (1.0, "pallet plt pal paletten palettes palets pales paletes rollcages cages"),
        "totes": (1.0, "tote"),
        "pieces": (
            1.0,
            "piece pcs pc ea each parcels parcel packages package pkgs items item boxes box cartons cases "
            "orders deliveries shipments pakete stuck stueck stk colis paquetes bultos piezas colli pezzi "
            "pakketten stuks pacotes crates bags trays kisten cajas caisses",
        ),
    },
}

DIMENSION = {unit: dimension for dimension, units in _UNITS.items() for unit in units}
SIZE = {unit: size for units in _UNITS.values() for unit, (size, _) in units.items()}
LOADS = ("weight", "volume", "count")

_NAMES = lookup({unit: names for units in _UNITS.values() for unit, (_, names) in units.items()})


def unit_named(text: str, dimensions: Collection[str] = tuple(_UNITS)) -> str | None:
    """The unit that `text` names, if it is of one of `dimensions`."""
    unit = _NAMES.get(squeeze(text))
    return unit if unit and DIMENSION[unit] in dimensions else None


def split_unit(parts: Sequence[str], dimensions: Collection[str]) -> tuple[list[str], str | None]:
    """The words that are left once the last unit among them is taken out, and that unit."""
    for end in range(len(parts), 0, -1):
        for start in range(max(end - 3, 0), end):
            if unit := unit_named("".join(parts[start:end]), dimensions):
                return [*parts[:start], *parts[end:]], unit
    return list(parts), None


def unit_among(texts: Sequence[str], dimensions: Collection[str]) -> str | None:
    """The unit in the first of these names or titles that has one.

    A short one that could be any word, as in `Mt Airy`, must come last or follow `in`.
    """
    for text in texts:
        every = words(text)
        parts = [
            word
            for at, word in enumerate(every)
            if len(word) > 2
            or word in ("kg", "km", "lb", "m3", "hh", "mm", "ss", every[-1])
            or "in" in every[at - 1 : at]
        ]
        if unit := split_unit(parts, dimensions)[1]:
            return unit
    return None
