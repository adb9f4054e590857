from evrp.study.session import Scenario, Study

study = Study({"scale": "small", "output": "my-results"})
city = study.city(region=2, periods=3)
plans = study.solve(
    {
        "vehicles go home": Scenario(city, repositioning=False, gap=0.1),
        "repositioning": Scenario(city, start="vehicles go home", gap=0.1),
    }
)
study.table("my_comparison", study.columns(plans), plans=plans)
assert plans["repositioning"].cost <= plans["vehicles go home"].cost
