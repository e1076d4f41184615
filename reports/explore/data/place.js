// One place: its level over time, its sky at the slider's time, and why it is out.

import { Channel } from "./api.js";
import { $, BLUE, CAUTION, FONT, INK, PLOT_CONFIG, element, plain, setOptions } from "./dom.js";
import { labelPositions } from "./labels.js";

const timelines = new Channel("timeline");
const moments = new Channel("moment");
let query, timeline, fail, listening;

export function initPlace(onError) {
  fail = onError;
  $("time").addEventListener("input", () => showMoment($("time").valueAsNumber));
  $("outages").addEventListener("change", () => $("outages").value && showMoment(Number($("outages").value)));
}

// The panel is marked as stale from the moment that the rest of the page shows another state.
export async function showPlace(choices, location) {
  moments.cancel();
  timelines.cancel();
  query = null;
  if (location === null) return void ($("place").hidden = true);
  $("place").ariaBusy = true;
  const found = await timelines.ask({ choices, location }).catch(fail);
  if (!found) return;
  // The slider stays where it was for the same place, so that the user sees what a change did at that time.
  const same = found.name === timeline?.name;
  const time = same ? Math.round(($("time").valueAsNumber * timeline.step_h) / found.step_h) : found.worst_time;
  [query, timeline] = [{ choices, location }, found];
  $("place").hidden = false;
  $("place-name").textContent = found.name;
  $("place-summary").textContent = found.summary;
  $("time").max = found.samples - 1;
  $("outages").hidden = !found.outages.length;
  setOptions($("outages"), [["", "Go to an outage…"], ...found.outages.map(({ first, text }) => [first, text])]);
  await showMoment(Math.min(time, found.samples - 1));
}

async function showMoment(time) {
  if (!query) return;
  $("time").value = time;
  const moment = await moments.ask({ ...query, time }).catch(fail);
  if (!moment) return;
  $("clock").textContent = $("time").ariaValueText = moment.clock;
  $("outages").value = timeline.outages.find(({ first, end }) => first <= time && time < end)?.first ?? "";
  $("why").replaceChildren(...moment.why.map((line) => element("li", {}, line)));
  await Promise.all([drawTimeline(time, timeline.levels[moment.level]), drawSky(moment)]);
  $("place").ariaBusy = false;
}

// The level is the one that is nearest to its limit at that time, or farthest over it.
async function drawTimeline(time, level) {
  const { step_h, outages, samples } = timeline;
  const x = timeline.times.map((each) => each * step_h);
  const end = samples * step_h;
  // Levels can be enormous in an outage, and would flatten the part of the curve that is near the limit.
  const highest = Math.max(1e-3, ...(level?.values ?? []).map((each) => each ?? 0));
  const top = 1.1 * (level?.limit ? Math.max(level.limit * 1.15, Math.min(highest, 2.5 * level.limit)) : highest);
  const shading = {
    name: "outage",
    x: outages.flatMap(({ first, end }) => [first, first, end, end, first].map((each) => each * step_h).concat(null)),
    y: outages.flatMap(() => [0, top, top, 0, 0, null]),
    mode: "lines",
    fill: "toself",
    fillcolor: "#f3c9a0",
    line: { color: "#e2a265", width: 1 },
    hoverinfo: "skip",
  };
  const steps = { color: "#616161", width: 1.2, shape: "hv" };
  const traces = [shading, { name: "in view", x, y: timeline.in_view, yaxis: "y2", mode: "lines", line: steps, showlegend: false }];
  if (level) traces.push({ name: "level", x, y: level.values, mode: "lines", line: { color: BLUE, width: 1.5 } });
  if (level?.limit) {
    const line = { color: CAUTION, dash: "dash", width: 1.5 };
    traces.push({ name: "limit", x: [0, end], y: [level.limit, level.limit], mode: "lines", line, hoverinfo: "skip" });
  }
  const now = time * step_h;
  const layout = {
    font: FONT,
    margin: { l: 58, r: 8, t: 22, b: 36 },
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", font: { size: 11 } },
    hovermode: "x",
    uirevision: `${timeline.name} ${level?.label}`,
    annotations: [{ text: plain(level?.label ?? ""), showarrow: false, xref: "paper", yref: "paper", x: 0, y: 1, yanchor: "bottom" }],
    xaxis: { title: { text: `Hours from ${timeline.start}`, standoff: 2 }, range: [0, end], anchor: "y2", zeroline: false },
    yaxis: { range: [0, top], domain: [0.34, 1], fixedrange: true, visible: Boolean(level) },
    yaxis2: { title: { text: "In view", font: { size: 11 } }, domain: [0, 0.26], fixedrange: true, nticks: 3, tickformat: "d" },
    shapes: [{ type: "line", x0: now, x1: now, yref: "paper", y0: 0, y1: 1, line: { color: INK, width: 1 } }],
  };
  await Plotly.react($("timeline"), traces, layout, PLOT_CONFIG);
  if (!listening) {
    listening = true;
    $("timeline").on("plotly_click", (event) => showMoment(timeline.times[event.points[0].pointIndex]));
  }
}

// Each status has its own shape as well as its own colour.
const STATUSES = {
  used: { name: "in view", marker: { symbol: "circle", color: BLUE, size: 10 } },
  ignored: { name: "not used by the screen", marker: { symbol: "square-open", color: BLUE, size: 8 } },
  masked: { name: "masked", marker: { symbol: "circle-open", color: "#616161", size: 8 } },
  failed: { name: "failed", marker: { symbol: "x", color: CAUTION, size: 11 } },
  unusable: { name: "unusable", marker: { symbol: "diamond-open", color: CAUTION, size: 10 } },
};

function drawSky({ sky, mask_deg }) {
  // The zenith is at the centre, so the radius is the angle from it.
  const around = mask_deg.map((_, az) => az);
  const mask = {
    type: "scatterpolar",
    r: [...mask_deg.map((el) => Math.min(90 - el, 90)), ...around.map(() => 90)],
    theta: [...around, ...around.toReversed()],
    mode: "lines",
    fill: "toself",
    fillcolor: "#dcdcdc",
    line: { width: 0 },
    hoverinfo: "skip",
    showlegend: false,
  };
  const margin = { l: 24, r: 24, t: 22, b: 60 };
  const radius = Math.min($("sky").clientWidth - margin.l - margin.r, $("sky").clientHeight - margin.t - margin.b) / 2;
  const positions = labelPositions(sky, radius);
  const groups = Object.entries(STATUSES).map(([status, look]) => {
    const own = sky.filter((each) => each.status === status);
    return {
      ...look,
      type: "scatterpolar",
      mode: "markers+text",
      r: own.map((each) => 90 - each.el_deg),
      theta: own.map((each) => each.az_deg),
      text: own.map((each) => (positions.has(each) ? each.name : "")),
      textposition: own.map((each) => positions.get(each) ?? "top center"),
      customdata: own.map((each) => [each.label, each.el_deg]),
      cliponaxis: false,
      textfont: { size: 11, color: status === "used" ? INK : look.marker.color },
      hovertemplate: "%{customdata[0]}: azimuth %{theta:.0f}, elevation %{customdata[1]:.1f}°<extra></extra>",
    };
  });
  const layout = {
    font: FONT,
    margin,
    dragmode: false,
    showlegend: true,
    legend: { orientation: "h", x: 0.5, xanchor: "center", y: -0.09, font: { size: 11 } },
    polar: {
      angularaxis: { rotation: 90, direction: "clockwise", tickvals: [0, 90, 180, 270], ticktext: ["N", "E", "S", "W"] },
      radialaxis: { range: [0, 90], tickvals: [30, 60], showticklabels: false, showline: false, ticks: "" },
    },
  };
  const unnamed = sky.length - positions.size;
  $("unnamed").textContent = unnamed ? `There is no room for ${unnamed} of the names. Point at a satellite to see its name.` : "";
  const used = sky.filter((each) => each.status === "used").map((each) => each.name);
  $("sky").ariaLabel = `Sky plot. In view: ${used.join(", ") || "none"}`;
  return Plotly.react($("sky"), [mask, ...groups], layout, PLOT_CONFIG);
}
