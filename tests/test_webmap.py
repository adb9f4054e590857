"""The HTML map, used as a planner would, in a real browser with the network off."""

from dataclasses import replace

import numpy as np
import pytest
from browser import chromium, offline_page, places
from listed import worked_orders
from plans import example_plan, line_city, plan_from

import evrp


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def tip_at(page, spot):
    page.mouse.move(*spot)
    return " ".join(page.locator("#tip").inner_text().split()) if page.locator("#tip").is_visible() else None


def test_hover_zoom_pan_and_periods_in_a_planar_city(browser, tmp_path):
    city = line_city([(0, "A", 3), (0, "B", 1), (1, "A", 1)], periods=(0, 1, 2))
    plan = plan_from(
        city,
        [(0, "G>L>G", 1), (0, "L>A>B>L", 1)],
        [(0, "G>L>A", 3), (0, "G>L>A>B", 1), (1, "G>L>A", 1)],
    )
    evrp.export(plan, tmp_path / "plan.html", display_unit="km", currency="€")
    with offline_page(browser, tmp_path / "plan.html") as page:
        a, b, local, gateway = np.array(places(page))
        assert (local - gateway)[0] / (b - a)[0] == pytest.approx(10, rel=0.01)
        assert "€1,544.00" in page.inner_text("#facts") and "€944.00" in page.inner_text("#totals")
        assert tip_at(page, a).startswith("Access hub A Area all Its local hub L Receives 3 containers")
        assert "Vans 1 of 1 used" in tip_at(page, local)
        truck = tip_at(page, 0.7 * gateway + 0.3 * local)
        for part in ("G → L → G", "Load 4 containers", "4 at L", "32.2 km in 20 h 0 min", "€800.00"):
            assert part in truck
        assert "Drops 3 at A, 1 at B" in tip_at(page, (local + a) / 2)
        assert tip_at(page, gateway + [0, 100]) is None
        page.mouse.click(*a)
        assert "4, 1, 0, leg by leg" in page.inner_text("#pinned")

        span = page.evaluate("map.layout.xaxis.range")
        page.mouse.wheel(0, -300)
        page.wait_for_function("span => map.layout.xaxis.range[0] !== span[0]", arg=span)
        zoomed = np.array(places(page))
        assert (zoomed[1] - zoomed[0])[0] > 1.05 * (b - a)[0]
        page.mouse.down()
        page.mouse.move(*(a - [200, 50]), steps=3)
        page.mouse.up()
        moved = np.array(places(page))
        assert moved[0] - zoomed[0] == pytest.approx([-200, -50], abs=2)

        page.get_by_label("Period", exact=True).select_option(label="1")
        assert np.array(places(page))[0] == pytest.approx(moved[0], abs=1)
        assert "Receives 1 container " in tip_at(page, moved[0])
        hired = tip_at(page, moved[0] - [60, 0])
        assert all(part in hired for part in ("L → A", "1 on demand", "€100.00", "Why L has a spare vehicle"))
        page.locator(".legendtoggle").first.click()
        page.locator(".scatterlayer .js-line").first.wait_for(state="detached")
        assert tip_at(page, moved[0] - [60, 0]) is None
        page.get_by_label("Later period").click()
        assert "nothing moves" in page.inner_text("#totals")


def test_users_text_stays_text(browser, tmp_path):
    ids = {
        "A1": "</script <!--",
        "A2": "<b onclick=alert(1) '\"`",
        "A3": "%{x} $data ${1} $x^2$",
        "A4": "&lt;br&gt; &amp; \\u003c",
        "A5": "東京\u2028<br",
    }
    periods = ("</script><script>alert(1)</script>", "<b>bold</b> %{y}", "</option>\"'")
    currency, warning = "<img src=x onerror=alert(1)>", "</p><i>Mind</i> the gap."
    plan = example_plan(ids, periods=periods)
    plan = replace(plan, summary=plan.summary | {"gap_for": "<u>these</u>", "warnings": [warning]})
    evrp.export(plan, tmp_path / "plan.html", currency=currency)
    with offline_page(browser, tmp_path / "plan.html") as page:
        assert page.locator("option").all_text_contents() == list(periods)
        assert f"{currency}454.23" in page.inner_text("#facts")
        assert "11.94% for <u>these</u>" in page.inner_text("#facts")
        assert page.inner_text("#warnings") == warning
        assert set(ids.values()) <= set(page.locator(".textpoint").all_text_contents())
        for name, spot in zip(ids.values(), places(page), strict=False):
            page.mouse.move(*spot)
            assert page.locator("#tip h2").first.text_content() == f"Access hub {name}"
        page.mouse.click(*spot)
        assert currency in page.inner_text("#pinned")
        assert page.locator("b, i, u, img, br, .textpoint tspan").count() == 0


def test_a_timetables_map_follows_a_vehicle_and_an_order(browser, tmp_path):
    timetable = worked_orders()
    timetable = replace(timetable, instance=replace(timetable.instance, road_source="OpenStreetMap"))
    evrp.export(timetable, tmp_path / "day.html")
    with offline_page(browser, tmp_path / "day.html") as page:
        a, b, c, _ = np.array(places(page))
        assert page.title() == "Timetable for 4 orders in 6 containers over 1 period"
        assert "2 of 3 are missed" in page.inner_text("#warnings")
        assert "© OpenStreetMap contributors" in page.inner_text("#credit")
        assert "1 van trip, 1 on-demand trip" in page.inner_text("#totals")
        door = tip_at(page, a)
        for part in (
            "Sends 1 container",
            "Order early",
            "A, at 1:00",
            "too early",
            "customer 007",
            "Pickup back",
        ):
            assert part in door
        assert "On demand: D → C Vehicles 1 on demand Times leaves 0:00, C 3:00" in tip_at(page, (b + c) / 2)

        page.get_by_label("Vehicle").select_option(label="D van 1")
        assert "leaves 0:00, A 1:00, B 2:30, D 5:00" in page.inner_text("#pinned")
        assert tip_at(page, (b + c) / 2) is None

        page.get_by_label("Order", exact=True).fill("ann")
        followed = " ".join(page.inner_text("#pinned").split())
        assert all(part in followed for part in ("Order =1+1", "D van 1 to B", "20 kg", "<b>Ann</b>"))
        assert page.locator("b").count() == 0 and places(page)[-1] == pytest.approx(b, abs=1)
        page.get_by_label("Order", exact=True).fill("r")
        assert "2 orders found" in page.inner_text("#pinned")
        page.get_by_role("button", name="Order hired").click()
        assert page.inner_text("#totals").split()[-3:] == ["1", "on-demand", "trip"]
