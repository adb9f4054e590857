"""What the same miles cost, use and emit on four fuels."""

import pandas as pd

COST, ENERGY, EMISSIONS = "cost_per_mile", "mj_per_mile", "kg_co2_eq_per_mile"

# Well-to-wheels factors as printed in Appendix A of Liu and Montreuil.
FACTORS = pd.DataFrame(
    {
        "Diesel": [1.78, 5.93, 0.46],
        "Gasoline": [1.78, 7.70, 0.54],
        "Electricity": [1.75, 3.28, 0.18],
        "Hydrogen": [2.37, 4.25, 0.25],
    },
    index=pd.Index([COST, ENERGY, EMISSIONS], name="factor"),
)

_ROWS = {
    COST: ("Cost rate", "$", 1),
    ENERGY: ("Energy consumption", "1,000 MJ", 1000),
    EMISSIONS: ("CO2-eq emissions", "metric tons", 1000),
}


def fuel_table(first_echelon_miles: float, second_echelon_miles: float) -> pd.DataFrame:
    """The paper's fuel table: a column for each fuel, and rows labelled by (section, metric)."""
    rows = {}
    for section, miles in (("First echelon", first_echelon_miles), ("Second echelon", second_echelon_miles)):
        for factor, (name, unit, size) in _ROWS.items():
            rows[section, f"{name} ({unit})"] = FACTORS.loc[factor] * miles / size
    for factor, (name, _, _) in _ROWS.items():
        rows["Variation from diesel", f"{name} (%)"] = 100 * (
            FACTORS.loc[factor] / FACTORS.loc[factor, "Diesel"] - 1
        )
    return pd.DataFrame(rows).T.rename_axis(["section", "metric"])
