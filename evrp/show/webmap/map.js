// Draws one period at a time. Legs are merged into a few SVG paths, which stay quick without WebGL,
// so what lies under the pointer is found here and not by plotly, whose hover knows only points.
"use strict";

const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const [map, tip, selector, fleetSelector, finder] = ["map", "tip", "period", "vehicle", "find"].map(byId);

const INK = "#22303c";
const ORDER = "#e07b00";
const LINES = {
  truck: { name: "Trucks", color: "#0b5a9d", opacity: 0.5 },
  van: { name: "Vans", color: "#2a9d78", opacity: 0.85 },
  "on demand": { name: "On demand", color: "#d62839", opacity: 1, dash: "4px,3px" },
};
const TIERS = {
  access: { name: plan.addresses ? "Address" : "Access hub", symbol: "circle", size: 4.5, color: "#55616c" },
  local: { name: "Local hub", symbol: "triangle-up", size: 9, color: INK },
  gateway: { name: "Gateway", symbol: "square", size: 11, color: INK },
  closed: { name: "Closed hub", symbol: "x", size: 7, color: "#9aa5af" },
};
const WIDTHS = [0.8, 1.5, 2.6, 4]; // pixels, from the quietest legs to the busiest
const REACH = { hub: 7, leg: 6 }; // pixels from the pointer
const MOST = { names: 40, tripsInTip: 3, stopsInTip: 8, ordersInTip: 2, ordersFound: 20, ordersDrawn: 3000 };

// ---- Data

function rows(table) {
  if (!table) return [];
  const names = Object.keys(table);
  return table[names[0]].map((_, at) => Object.fromEntries(names.map((name) => [name, table[name][at]])));
}

function byPeriod(some) {
  const groups = plan.periods.map(() => []);
  for (const row of some) groups[row.period].push(row);
  return groups;
}

const [hubs, everyTrip, everyOrder] = [plan.hubs, plan.trips, plan.orders].map(rows);
for (const trip of everyTrip) trip.orders = [];
for (const order of everyOrder) {
  order.trips = order.trips.map((at) => everyTrip[at]);
  for (const trip of order.trips) trip.orders.push(order);
}
const [trips, orders] = [everyTrip, everyOrder].map(byPeriod);
const [fleet, received, sent, reasons] = [plan.fleet, plan.received, plan.sent, plan.reasons].map(rows).map(byPeriod);
const sum = (items, amount) => items.reduce((total, item) => total + amount(item), 0);
const vehiclesOf = (some) => sum(some, (trip) => trip.vehicles);
const hidden = new Set(); // the kinds of vehicle and tiers that are switched off in the legend
let period = 0;
let chosenTrips = new Set(); // the period's, or those of one vehicle or one order
let legs = [];
let followed = null; // an order

// The trips of each kind of vehicle between each two hubs, both ways together.
function legsOf(some) {
  const found = new Map();
  for (const trip of some) {
    trip.stops.slice(1).forEach((to, at) => {
      const ends = [trip.stops[at], to].sort((a, b) => a - b);
      const key = `${trip.vehicle} ${ends}`;
      if (!found.has(key)) found.set(key, { vehicle: trip.vehicle, ends, trips: new Set(), traffic: 0 });
      found.get(key).trips.add(trip);
      found.get(key).traffic += trip.vehicles;
    });
  }
  return [...found.values()];
}

// ---- Words. Text becomes text nodes, never markup.

const formats = [0, 1, 2].map(
  (digits) => new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);
const figure = (number, digits = 0) => formats[digits].format(number);
const counted = (number, noun) => `${figure(number)} ${noun}${number === 1 ? "" : "s"}`;
const money = (amount) => plan.money + figure(amount, 2);
const distance = (length) => `${figure(length, length < 1 ? 2 : 1)} ${plan.unit}`;
const tripNoun = (vehicle) => (vehicle === "on demand" ? "on-demand trip" : `${vehicle} trip`);

function duration(hours) {
  const minutes = Math.round(60 * hours);
  return minutes < 60 ? `${minutes} min` : `${figure(Math.floor(minutes / 60))} h ${minutes % 60} min`;
}

// Hours and minutes since the period began.
function clock(hours) {
  const minutes = Math.round(60 * hours);
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  for (const child of children) made.append(child);
  return made;
}

function table(pairs) {
  const line = ([name, value]) => element("tr", element("th", name), element("td", value));
  return element("table", ...pairs.filter((pair) => pair && pair[1]).map(line));
}

// plotly reads its own kind of markup in a label, and decodes these three back.
const inert = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

const orderName = (order) => order.order + (order.share < 1 ? ` (${figure(100 * order.share)}%)` : "");

// Its heading is a button, which shows its vehicle's work on the map.
function describeOrder(order) {
  const heading = element("button", `${order.kind === "pickup" ? "Pickup" : "Order"} ${orderName(order)}`);
  heading.onclick = () => follow(order);
  return [
    element("h2", heading),
    table([
      ["Period", plan.periods[order.period]],
      [plan.addresses ? "Stop" : "Hub", hubs[order.hub].hub + (plan.timed ? `, at ${clock(order.time)}` : "")],
      ["Window", order.window],
      ["Carried by", order.carried_by],
      ["Load", `${order.load.toLocaleString("en-US")} ${plan.loadUnit}`],
      ...plan.ownColumns.map((header, at) => [header, order.own[at]]),
    ]),
  ];
}

function describeHub(at, some, brief) {
  const hub = hubs[at];
  const vehicles = fleet[period].find((row) => row.hub === at);
  const [inward, outward] = [received, sent].map((side) => side[period].find((row) => row.hub === at)?.containers ?? 0);
  const moved = vehicles && vehicles.sent_away + vehicles.arrived > 0;
  const own = orders[period].filter((order) => order.hub === at);
  const shown = brief ? own.slice(0, MOST.ordersInTip) : own;
  return [
    element("h2", `${TIERS[hub.tier].name} ${hub.hub}`),
    table([
      !plan.addresses && ["Area", hub.area],
      ["Its local hub", hub.cell],
      (inward || hub.tier === "access") && ["Receives", counted(inward, "container")],
      (outward || hub.tier === "gateway") && ["Sends", counted(outward, "container")],
      vehicles && [LINES[vehicles.vehicle].name, `${figure(vehicles.used)} of ${figure(vehicles.on_hand)} used`],
      hub.based && ["Starting here", counted(hub.based, "vehicle")],
      moved && ["Repositioned", `${figure(vehicles.sent_away)} away, ${figure(vehicles.arrived)} here`],
      ["Trips here", figure(vehiclesOf(some))],
    ]),
    ...shown.flatMap(describeOrder),
    ...(shown.length < own.length ? [element("p", `and ${counted(own.length - shown.length, "more order")}`)] : []),
  ];
}

// A row of a plan may stand for vehicles that are alike. A timetable's on-demand leg is given as a whole.
function describeTrip(trip, brief) {
  const names = trip.stops.map((at) => hubs[at].hub);
  const where = (amounts) => amounts.flatMap((amount, at) => (amount ? [`${figure(amount)} at ${names[at + 1]}`] : []));
  const listed = (items, between) =>
    (brief && items.length > MOST.stopsInTip ? [...items.slice(0, MOST.stopsInTip - 2), "…", items.at(-1)] : items).join(between);
  const [from, to] = [trip.stops[0], trip.stops.at(-1)];
  const hired = trip.vehicle === "on demand";
  const reason = hired && reasons[period].find((row) => row.origin === from && row.destination === to);
  const alike = plan.timed ? 1 : trip.vehicles;
  const each = alike > 1 ? " each" : "";
  const driver = hired ? `${figure(trip.vehicles)} on demand` : (trip.name ?? counted(trip.vehicles, trip.vehicle));
  const times = plan.timed && [`leaves ${clock(trip.depart[0])}`, ...trip.arrive.map((time, at) => `${names[at + 1]} ${clock(time)}`)];
  return [
    element("h2", `${trip.trip ? `Trip ${trip.trip}` : "On demand"}: ${listed(names, " → ")}`),
    table([
      [trip.name && !hired ? "Vehicle" : "Vehicles", driver + (hired || from === to ? "" : ", repositioning")],
      times && ["Times", listed(times, ", ")],
      ["Orders", listed([...new Set(trip.orders.map(orderName))], ", ")],
      ["Load", counted(trip.load, "container") + each + (hired ? "" : `, ${figure((100 * trip.peak_load) / trip.capacity)}% full at most`)],
      ["Picks up", listed(where(trip.loaded.slice(1)), ", ")],
      !hired && ["Drops", listed(where(trip.dropped), ", ")],
      !brief && !hired && ["Aboard", `${trip.aboard.join(", ")}, leg by leg`],
      ["Distance", `${distance(trip.distance)} in ${duration(trip.hours)}`],
      ["Cost", money(trip.total_cost / alike) + each],
      reason && ["Why", reason.why],
    ]),
  ];
}

// A hub or leg, and its trips: the busiest few in a tip, and all of them in the side panel.
function describe(thing, brief) {
  const some = [...thing.trips].sort((a, b) => b.vehicles - a.vehicles);
  const head = thing.ends
    ? [element("p", `${counted(vehiclesOf(some), "trip")} between ${thing.ends.map((at) => hubs[at].hub).join(" and ")}`)]
    : describeHub(thing.hub, some, brief);
  const shown = brief ? some.slice(0, thing.ends ? MOST.tripsInTip : 0) : some;
  const more = shown.length < some.length ? [element("p", "Click to list every trip.")] : [];
  return element("div", ...head, ...shown.flatMap((trip) => describeTrip(trip, brief)), ...more);
}

// ---- The map

// plotly makes an element of each unbroken line, so legs that touch are drawn in one stroke, out and back.
function strokes(some) {
  const waiting = new Map(some.flatMap((leg) => leg.ends.map((at) => [at, []])));
  for (const { ends } of some) ends.forEach((at, side) => waiting.get(at).push(ends[1 - side]));
  const walks = [];
  for (const [start, neighbours] of waiting) {
    if (!neighbours.length) continue;
    const [walk, trail] = [[], [start]];
    while (trail.length) {
      const here = trail.at(-1);
      walk.push(here);
      const next = waiting.get(here).pop();
      if (next === undefined) {
        trail.pop();
      } else {
        waiting.set(next, waiting.get(next).filter((at) => at !== here));
        trail.push(next);
      }
    }
    walks.push(walk);
  }
  return walks;
}

function lineTraces() {
  return Object.entries(LINES).flatMap(([vehicle, { name, color, opacity, dash }]) => {
    const own = legs.filter((leg) => leg.vehicle === vehicle);
    const busiest = own.reduce((most, leg) => Math.max(most, leg.traffic), WIDTHS.length);
    const grades = WIDTHS.map(() => []);
    for (const leg of own) grades[Math.ceil((WIDTHS.length * leg.traffic) / busiest) - 1].push(leg);
    const along = (walks, axis) => walks.flatMap((walk) => [...walk.map((at) => hubs[at][axis]), null]);
    return grades
      .map((grade) => (dash ? grade.map((leg) => leg.ends) : strokes(grade)))
      .map((walks, at) => ({
        x: along(walks, "x"),
        y: along(walks, "y"),
        mode: "lines",
        line: { color, dash, width: WIDTHS[at] * (crowded ? 1 : 1.6), simplify: false },
        opacity,
        name,
        legendgroup: vehicle,
      }))
      .filter((trace) => trace.x.length)
      .map((trace, at) => ({ ...trace, showlegend: at === 0 }));
  });
}

function hubTraces() {
  return Object.entries(TIERS).flatMap(([tier, { name, symbol, size, color }]) => {
    const own = hubs.filter((hub) => hub.tier === tier);
    const trace = {
      x: own.map((hub) => hub.x),
      y: own.map((hub) => hub.y),
      text: own.map((hub) => inert(hub.hub)),
      mode: own.length <= MOST.names ? "markers+text" : "markers",
      textposition: "top center",
      textfont: { size: tier === "access" ? 11 : 13, color: INK, shadow: "auto" },
      marker: { symbol, color, size: crowded ? size : size + 4, line: { color: "white", width: 0.7 } },
      name: `${name} (${figure(own.length)})`,
      legendgroup: tier,
    };
    return own.length ? [trace] : [];
  });
}

const crowded = hubs.length > 150;
const axis = (text) => ({ title: { text }, zeroline: false, gridcolor: "#eef1f4" });
const layout = {
  xaxis: axis(plan.planar ? `x (${plan.unit})` : `East of the centre (${plan.unit})`),
  yaxis: { ...axis(plan.planar ? `y (${plan.unit})` : `North of the centre (${plan.unit})`), scaleanchor: "x" },
  dragmode: "pan",
  hovermode: false,
  margin: { l: 56, r: 34, t: 34, b: 46 },
  showlegend: true,
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", itemdoubleclick: false },
  modebar: { orientation: "v" },
  font: { color: INK, family: "system-ui, sans-serif" },
  uirevision: "kept", // the view outlasts a change of period
};
const config = {
  responsive: true,
  scrollZoom: true,
  displaylogo: false,
  displayModeBar: true,
  modeBarButtons: [["pan2d", "zoom2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]],
  doubleClick: "autosize",
  typesetMath: false,
};

// Orders that lie away from their hubs, and a ring round the one that is followed.
function orderTraces() {
  const apart = orders[period].filter((order) => "x" in order && order.trips.some((trip) => chosenTrips.has(trip)));
  const dots = (places, more) => ({ x: places.map(({ x }) => x), y: places.map(({ y }) => y), mode: "markers", ...more });
  const traces = [];
  if (apart.length && apart.length <= MOST.ordersDrawn) {
    traces.push(dots(apart, { name: "Orders", legendgroup: "orders", marker: { symbol: "x-thin-open", size: 4, color: ORDER } }));
  }
  if (followed) {
    const marker = { symbol: "circle-open", size: 20, color: ORDER, line: { width: 3 } };
    traces.push(dots(["x" in followed ? followed : hubs[followed.hub]], { name: inert(followed.order), legendgroup: "followed", marker }));
  }
  return traces;
}

function draw() {
  const traces = [...lineTraces(), ...hubTraces(), ...orderTraces()];
  for (const trace of traces) trace.visible = hidden.has(trace.legendgroup) ? "legendonly" : true;
  return Plotly.react(map, traces, layout, config);
}

// Draw some of the period's trips, and add them up.
function showTrips(some) {
  chosenTrips = new Set(some);
  const total = (name) => sum(some, (trip) => trip.vehicles * trip[name]);
  const counts = Object.keys(LINES)
    .map((vehicle) => [vehiclesOf(some.filter((trip) => trip.vehicle === vehicle)), tripNoun(vehicle)])
    .filter(([count]) => count);
  byId("totals").replaceChildren(
    table([
      [plan.timed ? "Trips cost" : "Cost", money(sum(some, (trip) => trip.total_cost))],
      ["Driving", `${distance(total("distance"))} in ${duration(total("hours"))}`],
      ["Trips", counts.map(([count, noun]) => counted(count, noun)).join(", ") || "none: nothing moves"],
    ]),
  );
  legs = legsOf(some);
  point(null);
  return draw();
}

// A vehicle stays chosen from one period to the next, if it drives in both.
function showPeriod(chosen, vehicle = fleetSelector.value) {
  selector.selectedIndex = period = chosen;
  byId("earlier").disabled = period === 0;
  byId("later").disabled = period === plan.periods.length - 1;
  const names = [...new Set(trips[period].flatMap((trip) => trip.name ?? []))];
  if (plan.trips.name) fleetSelector.replaceChildren(new Option("All", ""), ...names.map((name) => new Option(name, name)));
  fleetSelector.value = names.includes(vehicle) ? vehicle : "";
  const some = trips[period].filter((trip) => !fleetSelector.value || trip.name === vehicle);
  followed = null;
  pin(fleetSelector.value ? some.flatMap((trip) => describeTrip(trip, false)) : []);
  return showTrips(some);
}

// Only the trips that carry one order.
function follow(order) {
  showPeriod(order.period, "");
  followed = order;
  const parts = orders[period].filter((part) => part.order === order.order);
  const some = [...new Set(parts.flatMap((part) => part.trips))];
  pin([...parts.flatMap(describeOrder), ...some.flatMap((trip) => describeTrip(trip, false))]);
  return showTrips(some);
}

// One order that fits, or that has this very id, is followed. Several are listed.
function find(text) {
  const wanted = text.trim().toLowerCase();
  showPeriod(period, "");
  if (!wanted) return;
  const exact = everyOrder.filter((order) => order.order.toLowerCase() === wanted);
  const found = exact.length ? exact : everyOrder.filter((order) => [order.order, ...order.own].some((cell) => cell.toLowerCase().includes(wanted)));
  if (new Set(found.map((order) => `${order.period} ${order.order}`)).size === 1) return follow(found[0]);
  const more = found.length > MOST.ordersFound ? `, of which ${MOST.ordersFound} are listed` : "";
  pin([element("p", `${counted(found.length, "order")} found${more}.`), ...found.slice(0, MOST.ordersFound).flatMap(describeOrder)]);
}

// ---- The pointer

// From the city's coordinates to pixels in the map's box, for each hub.
function view() {
  const [area, box] = [map.querySelector(".nsewdrag"), map].map((part) => part.getBoundingClientRect());
  const [[west, east], [south, north]] = [map.layout.xaxis.range, map.layout.yaxis.range];
  const [left, top] = [area.left - box.left, area.top - box.top];
  return hubs.map(({ x, y }) => [
    left + (area.width * (x - west)) / (east - west),
    top + (area.height * (north - y)) / (north - south),
  ]);
}

function pixelsFrom([x, y], [x0, y0], [x1, y1] = [x0, y0]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const share = Math.max(0, Math.min(1, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy) || 0));
  return Math.hypot(x - x0 - share * dx, y - y0 - share * dy);
}

// The nearest within reach, with any that lie on top of it.
function nearest(items, pixels, reach) {
  const near = items.map((item) => [item, pixels(item)]).filter(([, away]) => away <= reach);
  const least = near.reduce((best, [, away]) => Math.min(best, away), reach);
  return near.filter(([, away]) => away < least + 0.01).map(([item]) => item);
}

function thingsAt(spot, places) {
  const shownHubs = [...hubs.keys()].filter((at) => !hidden.has(hubs[at].tier));
  const here = nearest(shownHubs, (at) => pixelsFrom(spot, places[at]), REACH.hub);
  if (here.length) return here.map((hub) => ({ hub, trips: trips[period].filter((trip) => trip.stops.includes(hub)) }));
  const shownLegs = legs.filter((leg) => !hidden.has(leg.vehicle));
  return nearest(shownLegs, (leg) => pixelsFrom(spot, ...leg.ends.map((at) => places[at])), REACH.leg);
}

// Show and outline what is under the pointer, and give it back.
function point(event) {
  const box = map.getBoundingClientRect();
  const spot = event && [event.clientX - box.left, event.clientY - box.top];
  const places = event && view();
  const things = event ? thingsAt(spot, places) : [];
  const routes = things.flatMap((thing) => [...thing.trips].map((trip) => `M${trip.stops.map((at) => places[at]).join("L")}`));
  byId("highlight").firstChild.setAttribute("d", [...new Set(routes)].join(""));
  tip.hidden = !things.length;
  tip.replaceChildren(...things.slice(0, MOST.tripsInTip).map((thing) => describe(thing, true)));
  if (things.length) {
    const beside = (at, size, room) => `${Math.max(0, at + 16 + size <= room ? at + 16 : at - 16 - size)}px`;
    tip.style.left = "0";
    tip.style.top = beside(spot[1], tip.offsetHeight, box.height);
    tip.style.left = beside(spot[0], tip.offsetWidth, box.width);
  }
  return things;
}

function pin(parts) {
  const hint =
    "Wider lines have more trips. Drag to pan, scroll to zoom, double-click to see it all. " +
    "Point at a hub or a line, or click it to list its trips here.";
  if (parts.length) document.querySelector("details").open = false; // to make room
  byId("pinned").replaceChildren(parts.length ? element("div", ...parts) : element("p", hint));
}

// ---- Start

document.title = document.querySelector("h1").textContent = plan.title;
byId("facts").append(table(plan.facts));
byId("warnings").append(...plan.warnings.map((sentence) => element("p", sentence)));
selector.append(...plan.periods.map((label, at) => new Option(label, at)));
byId("credit").textContent = plan.credit;
byId("fleet").hidden = !plan.trips.name;
byId("search").hidden = !plan.orders;
finder.oninput = () => find(finder.value);
fleetSelector.onchange = () => showPeriod(period);
selector.onchange = () => showPeriod(selector.selectedIndex);
byId("earlier").onclick = () => showPeriod(period - 1);
byId("later").onclick = () => showPeriod(period + 1);

showPeriod(0).then(() => {
  const onPlot = (event) => event.target.matches(".nsewdrag");
  map.addEventListener("mousemove", (event) => point(onPlot(event) && !event.buttons ? event : null));
  map.addEventListener("click", (event) => onPlot(event) && pin(point(event).map((thing) => describe(thing, false))));
  for (const name of ["mouseleave", "mousedown", "wheel"]) map.addEventListener(name, () => point(null), true);
  map.on("plotly_legendclick", ({ curveNumber }) => {
    const group = map.data[curveNumber].legendgroup;
    if (!hidden.delete(group)) hidden.add(group);
    draw();
    return false;
  });
});
