"""How figures are shown. The model works in miles and in one nameless currency, whatever is chosen here."""

from dataclasses import dataclass

from evrp.errors import InputError

KM_IN_A_MILE = 1.609344

_SPELLINGS = {
    **dict.fromkeys(["miles", "mile", "mi"], "miles"),
    **dict.fromkeys(["km", "kms", "kilometres", "kilometre", "kilometers", "kilometer"], "km"),
}
_LONGEST_CURRENCY = 60


@dataclass(frozen=True, kw_only=True)
class Units:
    """`display_unit` is "miles" or "km". `currency` is a label, such as "€" or "CHF": it converts nothing."""

    display_unit: str = "miles"
    currency: str = "$"

    def __post_init__(self) -> None:
        problems = []
        if (unit := _SPELLINGS.get(str(self.display_unit).strip().casefold())) is None:
            problems.append(f"display_unit is {self.display_unit!r}: use 'miles' or 'km'")
        label = " ".join(self.currency.split()) if isinstance(self.currency, str) else ""
        if not (0 < len(label) <= _LONGEST_CURRENCY and label.isprintable()):
            problems.append(f"currency is {self.currency!r}: use a sign or a short name, such as EUR")
        if problems:
            raise InputError(*problems)
        object.__setattr__(self, "display_unit", unit)
        object.__setattr__(self, "currency", label)

    def changed(self, display_unit: str | None = None, currency: str | None = None) -> "Units":
        """These units, but for what is given."""
        return Units(
            display_unit=self.display_unit if display_unit is None else display_unit,
            currency=self.currency if currency is None else currency,
        )

    @property
    def per_mile(self) -> float:
        """What to multiply miles by."""
        return KM_IN_A_MILE if self.display_unit == "km" else 1.0

    @property
    def money_prefix(self) -> str:
        """A sign touches its figure, and a word stands apart."""
        return self.currency + " " * (self.currency[-1].isalnum() or self.currency[-1] == ".")

    def money(self, amount: float) -> str:
        """Such as "$1,234.50" or "CHF 1,234.50"."""
        return f"{self.money_prefix}{amount:,.2f}"

    def distance(self, miles: float, digits: str = ",.1f") -> str:
        """Such as "12.0 miles" or "19.3 km"."""
        figure = f"{miles * self.per_mile:{digits}}"
        return f"{figure} {self.display_unit.removesuffix('s') if figure == '1' else self.display_unit}"

    def speed(self, mph: float) -> str:
        """Such as "33 mph" or "53 km/h"."""
        return f"{mph * self.per_mile:,.{0 if mph >= 10 else 1}f} {'mph' if self.per_mile == 1 else 'km/h'}"
