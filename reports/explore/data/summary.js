// The headline figures, the outage histogram, the warnings and the assumptions.

import { $, BLUE, FONT, INK, ORANGE, PLOT_CONFIG, element, plain } from "./dom.js";

export function showSummary(answer, choose) {
  const figure = ({ key, label, text, change }) =>
    element(
      "div",
      { id: `figure-${key}` },
      element("dt", {}, label),
      element("dd", { className: "value" }, text),
      ...(change === null ? [] : [element("dd", { className: "change" }, change)]),
    );
  $("figures").replaceChildren(...answer.figures.map(figure));

  $("pinned").hidden = !answer.pinned;
  $("pinned").textContent = answer.pinned?.length
    ? `Changes are from the pinned state, which has: ${answer.pinned.join("; ")}.`
    : "This state is pinned. Change something to see the difference.";
  $("caution").textContent = answer.caution;
  const warning = ({ text, doubt }) =>
    element("li", { className: doubt ? "doubt" : "" }, element("b", {}, doubt ? "Doubt: " : "Warning: "), text);
  $("warnings").replaceChildren(...answer.warnings.map(warning));
  const lines = [...answer.assumptions, ...answer.stand_ins.map((text) => ["Stand-in", text])];
  $("assumptions").replaceChildren(...lines.flatMap(([label, text]) => [element("dt", {}, label), element("dd", {}, text)]));

  const worst = (index) => {
    const look = { type: "button", title: `${answer.readouts.availability[index]}% available`, onclick: () => choose(index) };
    return element("li", {}, element("button", look, answer.grid.names[index]));
  };
  $("worst").replaceChildren(...answer.worst.map(worst));
  $("no-worst").hidden = answer.worst.length > 0;
  return showHistogram(answer.histogram);
}

function showHistogram({ centres, right, ticks, label, up_to, counts }) {
  const looks = {
    pinned: { color: ORANGE, pattern: { shape: "/", bgcolor: ORANGE, fgcolor: INK, size: 5, solidity: 0.15 } },
    now: { color: BLUE },
  };
  const traces = Object.keys(looks)
    .filter((name) => name in counts)
    .map((name) => ({
      type: "bar",
      name,
      x: centres,
      y: counts[name].map((count) => count || null),
      customdata: up_to,
      marker: looks[name],
      hovertemplate: "%{y:,} of up to %{customdata}<extra></extra>",
    }));
  const most = Math.max(0, ...Object.values(counts).flat());
  const layout = {
    font: FONT,
    margin: { l: 52, r: 8, t: 6, b: 44 },
    showlegend: traces.length > 1,
    legend: { x: 1, y: 1, xanchor: "right" },
    dragmode: false,
    xaxis: {
      title: { text: plain(label), standoff: 4 },
      range: [0, right],
      tickvals: ticks.map(([at]) => at),
      ticktext: ticks.map(([, text]) => plain(text).replace("\n", "<br>")),
      tickangle: 0,
    },
    // A few long outages matter as much as thousands of short ones, so the counts go on a logarithmic scale.
    yaxis: { title: { text: "Outages" }, type: "log", range: [-0.22, Math.log10(Math.max(1.5 * most, 12))], dtick: 1 },
    annotations: most ? [] : [{ text: "No outage", showarrow: false, xref: "paper", yref: "paper", x: 0.5, y: 0.5 }],
  };
  const bars = counts.now.flatMap((count, bin) => (count ? [`${count} of up to ${up_to[bin]}`] : []));
  $("histogram").ariaLabel = `Outages: ${bars.join(", ") || "none"}`;
  return Plotly.react($("histogram"), traces, layout, PLOT_CONFIG);
}
