// The map. The server sends projected polygons for each colour band, as the printed maps use them.

import { $, CAUTION, FONT, INK, PLOT_CONFIG, element } from "./dom.js";

const HINT = "Click a place to see why it is out. Drag to zoom, and double-click to zoom out.";
const STATION_PIXELS = 8;
let grid, stations, readouts, chosen, choose, unchanging;

export function initMap(onChoose, onStation) {
  choose = onChoose;
  $("map").addEventListener("keydown", moveAcross);
  // Plotly finds only points that are near the pointer, and a zoomed cell's centre can be far from it.
  let pressed = null;
  $("map").addEventListener("pointerdown", (event) => (pressed = pointerOnMap(event)));
  // Plotly sends no click after a drag.
  $("map").addEventListener("click", () => {
    if (!pressed) return;
    const station = stationAt(pressed);
    if (station === null) choose(nearest(grid, pressed).index);
    else onStation(stations.names[station]);
  });
  $("map").addEventListener("pointermove", (event) => {
    const pointer = pointerOnMap(event);
    const station = pointer && stationAt(pointer);
    if (station === null) return showReadout(pointer ? nearest(grid, pointer).index : chosen);
    $("readout").textContent = `Click to ${stations.out[station] ? "restore" : "fail"} the station ${stations.names[station]}.`;
  });
  $("map").addEventListener("pointerleave", () => showReadout(chosen));
}

export async function showMap(answer, layer, location) {
  if (grid !== answer.grid) {
    grid = answer.grid;
    const lines = (shapes, width) => ({ ...shapes, mode: "lines", line: { color: "#333", width }, hoverinfo: "skip" });
    unchanging = [lines(grid.borders, 0.4), lines(grid.coasts, 0.8)];
  }
  ({ readouts, stations } = answer);
  chosen = location;
  const map = answer.maps[layer];
  const traces = [
    ...map.layers.filter((each) => each.cells).map((each) => cells(each.cells, map.key[each.band])),
    ...unchanging,
    ...map.layers.filter((each) => each.sites.length).map((each) => sites(each.sites, map.key[each.band])),
    stationMarkers(),
    ...[["white", 5], [INK, 2]].map(([color, width]) => ring(location, color, width)),
  ];
  const axis = { constrain: "domain", showgrid: false, zeroline: false, visible: !grid.polar, ticksuffix: "°" };
  const layout = {
    font: FONT,
    margin: { l: 38, r: 4, t: 2, b: 20 },
    showlegend: false,
    hovermode: false,
    plot_bgcolor: "#f7f7f7",
    uirevision: answer.grid_id,
    xaxis: { ...axis, range: [...grid.x_range] },
    yaxis: { ...axis, range: [...grid.y_range], scaleanchor: "x", scaleratio: grid.stretch },
  };
  await Plotly.react($("map"), traces, layout, { ...PLOT_CONFIG, doubleClick: "reset" });
  showKey(map);
  showReadout(location);
}

// The pointer in the map's own coordinates, with the pixels in a unit of each. It is null outside the axes.
function pointerOnMap(event) {
  if (!event.target.matches(".nsewdrag")) return null;
  const box = event.target.getBoundingClientRect();
  const [west, east] = $("map").layout.xaxis.range;
  const [south, north] = $("map").layout.yaxis.range;
  const [xPixels, yPixels] = [box.width / (east - west), box.height / (north - south)];
  return { x: west + (event.clientX - box.left) / xPixels, y: north - (event.clientY - box.top) / yPixels, xPixels, yPixels };
}

function nearest(points, pointer) {
  let best = { index: null, pixels: Infinity };
  points.x.forEach((x, index) => {
    const pixels = Math.hypot((x - pointer.x) * pointer.xPixels, (points.y[index] - pointer.y) * pointer.yPixels);
    if (pixels < best.pixels) best = { index, pixels };
  });
  return best;
}

function stationAt(pointer) {
  const { index, pixels } = nearest(stations, pointer);
  return pixels <= STATION_PIXELS ? index : null;
}

function stationMarkers() {
  const symbol = stations.out.map((out) => (out ? "x" : "triangle-up"));
  const color = stations.out.map((out) => (out ? CAUTION : "white"));
  const marker = { symbol, color, size: 12, line: { color: INK, width: 1 } };
  return { x: stations.x, y: stations.y, mode: "markers", marker, hoverinfo: "skip" };
}

function cells(shapes, { colour, hatched }) {
  const fillpattern = hatched ? { shape: "/", bgcolor: colour, fgcolor: INK, size: 6, solidity: 0.15 } : {};
  const line = { color: colour, width: hatched ? 0 : 0.6 };
  return { ...shapes, mode: "lines", fill: "toself", fillcolor: colour, fillpattern, line, hoverinfo: "skip" };
}

const at = (indices) => ({ x: indices.map((each) => grid.x[each]), y: indices.map((each) => grid.y[each]) });

function sites(indices, { colour, hatched }) {
  const size = grid.x.length > 300 ? 6 : 11;
  const marker = { color: colour, size, symbol: hatched ? "triangle-down" : "circle", line: { color: INK, width: 0.7 } };
  return { ...at(indices), mode: "markers", marker, hoverinfo: "skip" };
}

function ring(location, color, width) {
  const marker = { symbol: "circle-open", size: 18, color, line: { width } };
  return { ...at(location === null ? [] : [location]), mode: "markers", marker, hoverinfo: "skip" };
}

function showKey({ quantity, key }) {
  const swatches = key.map(({ label, colour, hatched }) => {
    const swatch = element("i", { className: hatched ? "hatched" : "" });
    swatch.style.backgroundColor = colour;
    return element("span", {}, swatch, label);
  });
  $("key").replaceChildren(element("b", {}, quantity), ...swatches);
}

function showReadout(location) {
  if (location === null) return void ($("readout").textContent = HINT);
  const change = readouts.change ? ` (${readouts.change[location]} points)` : "";
  const figures = `${readouts.availability[location]}% available${change}; longest outage: ${readouts.longest[location]}`;
  $("readout").textContent = `${grid.names[location]}: ${figures}`;
}

const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

// To the nearest place in the key's direction. A step to the side counts for three ahead.
function moveAcross(event) {
  if (!(event.key in DIRECTIONS) || !grid) return;
  event.preventDefault();
  if (chosen === null) return choose(Math.floor(grid.x.length / 2));
  const [right, up] = DIRECTIONS[event.key];
  let [best, least] = [chosen, Infinity];
  grid.x.forEach((x, index) => {
    const [across, along] = [x - grid.x[chosen], grid.y[index] - grid.y[chosen]];
    const ahead = across * right + along * up;
    const cost = ahead + 3 * Math.abs(across * up - along * right);
    if (ahead > 0 && cost < least) [best, least] = [index, cost];
  });
  choose(best);
}
