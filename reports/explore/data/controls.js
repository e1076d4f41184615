// The controls on the left. They report changes, and show whatever state they are given.

import { $, element, setOptions } from "./dom.js";

let change, shown, builtIn, drawnPlanes, drawnSources, drawnStations;

export function initControls(setup, onChange) {
  change = onChange;
  setOptions($("baseline"), setup.baselines.map((name, index) => [index, name]));
  $("baseline-field").hidden = setup.baselines.length < 2;
  builtIn = setup.constellations;
  $("grids").append(...setup.grids.map((name) => new Option("", name)));

  const follow = (id, read) => $(id).addEventListener("change", () => change((old) => ({ ...old, ...read($(id)) })));
  follow("screen", (field) => ({ screen: field.value }));
  follow("phase", (field) => ({ phase: field.value }));
  // The server reads the number, so that it can refuse what is none.
  follow("mask", (field) => ({ mask_deg: field.value.trim() || null }));
  follow("baro", (field) => ({ baro: field.checked }));
  follow("resolve", (field) => ({ resolve: field.checked }));
  follow("grid", (field) => ({ grid: field.value.trim() || null }));
  $("baseline").addEventListener("change", () => change(() => ({ baseline: Number($("baseline").value) })));
  $("restore").addEventListener("click", () => change((old) => ({ ...old, failed: [], stations_out: old.stations_out && [] })));

  const add = (id, read) =>
    $(id).addEventListener("submit", (event) => {
      event.preventDefault();
      change((old) => ({ ...old, sources: [...(old.sources ?? shown.choices.sources), read()] }));
    });
  add("add-constellation", () => $("constellation").value);
  add("add-geo", () => `geo:${$("geo").value.trim()}`);
  $("slots").addEventListener("keydown", moveAmongSlots);
}

export function showControls(controls, { evenWhileTyping }) {
  shown = controls;
  const { choices } = controls;
  const same = (names) => names.map((name) => [name, name]);
  $("baseline").value = choices.baseline;
  setOptions($("screen"), same(controls.screens), choices.screen);
  setOptions($("phase"), same(controls.phases), choices.phase);
  $("grid").placeholder = controls.own_grid;
  for (const [id, value] of [["grid", choices.grid ?? ""], ["mask", controls.mask_deg]]) {
    if (evenWhileTyping || document.activeElement !== $(id)) $(id).value = value;
  }
  $("baro").disabled = !controls.takes_baro;
  $("baro").checked = controls.takes_baro && Boolean(choices.baro);
  $("resolve").checked = controls.timed;
  showSources(controls.sources);
  showAddable(controls.removed_sources);
  showPlanes(controls.planes);
  showStations(controls.stations, choices.stations_out);
  showFailed(choices.failed);
}

// A sentence on what followed from the user's change without being asked for, or "".
export function unaskedChanges(before, now, asked) {
  const changed = (key) => now.choices[key] !== before.choices[key] && now.choices[key] !== asked[key];
  const sentences = [];
  if (changed("screen")) sentences.push(`The screen is now ${now.choices.screen}, which this scenario runs.`);
  if (changed("phase")) {
    const why = asked.phase ? `because ${now.choices.screen} cannot judge ${asked.phase}` : "which this scenario runs";
    sentences.push(`The phase is now ${now.choices.phase}, ${why}.`);
  }
  if (now.mask_deg !== before.mask_deg && now.choices.mask_deg === null) {
    sentences.push(`The mask is now ${now.mask_deg}°, which goes with this screen and scenario.`);
  }
  return sentences.join(" ");
}

// The page cannot open files, so it offers the study's own again once they are removed.
function showAddable(removed) {
  const select = $("constellation");
  const chosen = select.value || "galileo-24";
  setOptions(select, [...Object.entries(removed), ...Object.keys(builtIn).map((name) => [name, name])], chosen);
  if (!select.value) select.value = "galileo-24";
  for (const option of select.options) option.title = builtIn[option.value] ?? "";
}

export function showFailed(failed = []) {
  for (const button of $("slots").querySelectorAll("button")) {
    button.setAttribute("aria-pressed", failed.includes(button.dataset.key));
  }
}

function showSources(sources) {
  if (drawnSources === (drawnSources = JSON.stringify(sources))) return;
  const hadFocus = $("sources").contains(document.activeElement);
  const items = Object.entries(sources).map(([name, label], _, all) => {
    const onclick = () => change((old) => ({ ...old, sources: old.sources.filter((each) => each !== name) }));
    const last = all.length === 1;
    const look = { type: "button", disabled: last, ariaLabel: last ? label : `Remove ${label}`, onclick };
    return element("li", {}, element("button", look, last ? label : `${label} ✕`));
  });
  $("sources").replaceChildren(...items);
  if (hadFocus) $("constellation").focus();
}

const toggled = (list, item) => (list.includes(item) ? list.filter((each) => each !== item) : [...list, item]);

export function toggleStation(name) {
  change((old) => ({ ...old, stations_out: toggled(old.stations_out ?? shown.choices.stations_out ?? [], name) }));
}

function showStations(names, out) {
  $("network").hidden = !names.length;
  if (drawnStations !== (drawnStations = JSON.stringify(names))) {
    const look = (name) => ({ type: "button", ariaLabel: `Fail the station ${name}`, onclick: () => toggleStation(name) });
    $("stations").replaceChildren(...names.map((name) => element("li", {}, element("button", look(name), name))));
  }
  for (const button of $("stations").querySelectorAll("button")) button.ariaPressed = out.includes(button.textContent);
}

function showPlanes(planes) {
  if (drawnPlanes === (drawnPlanes = JSON.stringify(planes))) return;
  const rows = planes.flatMap((plane, index) => [
    ...(plane.group === planes[index - 1]?.group ? [] : [element("h3", {}, plane.group)]),
    element("div", { className: "plane" }, element("span", {}, plane.name), element("div", {}, ...plane.satellites.map(slot))),
  ]);
  $("slots").replaceChildren(...rows);
  $("slots").querySelector("button")?.setAttribute("tabindex", "0");
}

function slot(satellite) {
  const idle = satellite.in_service ? "" : ", which is unusable throughout the window";
  const label = `Fail ${satellite.name}${satellite.slot ? ` in slot ${satellite.slot}` : ""}${idle}`;
  const look = { type: "button", tabIndex: -1, ariaLabel: label, title: label, className: idle && "idle" };
  const button = element("button", look, satellite.name, ...(satellite.slot ? [element("small", {}, satellite.slot)] : []));
  button.dataset.key = satellite.key;
  button.addEventListener("click", () =>
    change((old) => ({ ...old, failed: toggled(old.failed ?? shown.choices.failed, satellite.key) })),
  );
  // The chart is one stop for the Tab key.
  button.addEventListener("focus", () => {
    for (const each of $("slots").querySelectorAll("button")) each.tabIndex = each === button ? 0 : -1;
  });
  return button;
}

const STEPS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };

function moveAmongSlots(event) {
  if (!(event.key in STEPS)) return;
  event.preventDefault();
  const rows = [...$("slots").querySelectorAll(".plane")].map((row) => [...row.querySelectorAll("button")]);
  const at = rows.findIndex((row) => row.includes(event.target));
  const [down, along] = STEPS[event.key];
  const row = rows[at + down] ?? rows[at];
  row[Math.max(0, Math.min(rows[at].indexOf(event.target) + along, row.length - 1))].focus();
}
