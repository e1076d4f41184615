// Holds the page's state, and asks the server again whenever the user changes it.

import { readState, writeState } from "./address.js";
import { Channel, connect } from "./api.js";
import { initControls, showControls, showFailed, toggleStation, unaskedChanges } from "./controls.js";
import { $ } from "./dom.js";
import { initMap, showMap } from "./map.js";
import { initPlace, showPlace } from "./place.js";
import { initSaving } from "./saving.js";
import { showSummary } from "./summary.js";

// Quick answers come without a flicker of the progress bar.
const QUIET_MS = 400;

const runs = new Channel("run");
let wanted = {}; // The choices, as the user last made them.
let pinned = null; // The choices that changes are measured from.
let place = null; // The name of the chosen place.
let shown = null; // The answer on show, with its controls and what was pinned for it.
let latest = Promise.resolve(false); // The newest run. It resolves to whether its answer came to be shown.
let running = false;
let slowTimer;

const layerButton = (name) => [...$("layers").querySelectorAll("input")].find((each) => each.value === name);
const layer = () => $("layers").querySelector(":checked").value;

function placeIndex() {
  const index = shown.answer.grid.names.indexOf(place);
  return index < 0 ? null : index;
}

function showError(error) {
  $("error").hidden = !error;
  $("error").textContent = error ? `Error: ${error.message}` : "";
  if (error) $("error").scrollIntoView({ block: "nearest" });
}

function showNote(text) {
  $("note").hidden = !text;
  $("note").textContent = text;
}

function setBusy(busy) {
  const showSlow = (slow) => {
    $("busy").hidden = !slow;
    $("answer").classList.toggle("stale", slow);
  };
  running = busy;
  $("answer").ariaBusy = busy;
  $("progress").removeAttribute("value");
  $("again").hidden = busy || Boolean(shown);
  $("waiting").hidden = !busy || Boolean(shown);
  if (busy) {
    slowTimer ??= setTimeout(showSlow, QUIET_MS, true);
  } else {
    slowTimer = clearTimeout(slowTimer);
    showSlow(false);
  }
}

// After an error or a cancelled run, the controls go back to the answer on show, so that the two always agree.
function revert() {
  setBusy(false);
  if (!shown) return;
  wanted = shown.controls.choices;
  setPinned(shown.pinned);
  showControls(shown.controls, { evenWhileTyping: true });
  remember(false);
}

function setPinned(choices) {
  pinned = choices;
  $("pin").ariaPressed = Boolean(choices);
  $("pin").textContent = choices ? "Unpin" : "Pin this state";
}

function remember(isStep) {
  writeState({ choices: shown.controls.choices, pinned: shown.pinned, layer: layer(), place }, isStep);
}

function change(edit) {
  wanted = edit(wanted);
  latest = run({ byUser: true });
}

// The answer to what the controls say now, or null if there is none. Leaving a field starts a run, so a click on Save
// straight after typing must wait for that run.
async function settled() {
  let succeeded = true;
  while (running) succeeded = await latest;
  return succeeded ? shown : null;
}

async function run({ byUser }) {
  const asked = wanted;
  showFailed(asked.failed);
  setBusy(true);
  let controls, answer;
  try {
    answer = await runs.ask({ choices: asked, pinned, drawn_grid: shown?.answer.grid_id }, (event) => {
      if ("progress" in event) $("progress").value = event.progress;
      if (!event.controls) return;
      controls = event.controls;
      showControls(controls, { evenWhileTyping: !byUser });
      wanted = controls.choices;
    });
  } catch (error) {
    revert();
    showError(error);
    return false;
  }
  if (!answer) return false;

  const before = shown;
  answer.grid ??= before.answer.grid;
  shown = { answer, controls, pinned };
  showError(null);
  showNote(byUser && before ? unaskedChanges(before.controls, controls, asked) : "");
  setBusy(false);
  $("results").hidden = false;
  const drawn = [showSummary(answer, choose), drawMap()];
  remember(byUser && Boolean(before));
  await Promise.all(drawn);
  // The place waits until the map is painted, because the map is what the user is watching.
  requestAnimationFrame(() =>
    setTimeout(() => {
      document.dispatchEvent(new Event("painted"));
      showPlace(shown.controls.choices, placeIndex());
    }),
  );
  return true;
}

function drawMap() {
  const difference = layerButton("change");
  difference.disabled = !shown.answer.maps.change;
  if (difference.checked && difference.disabled) layerButton("availability").checked = true;
  return showMap(shown.answer, layer(), placeIndex());
}

async function choose(index) {
  place = shown.answer.grid.names[index];
  remember(false);
  const wasHidden = $("place").hidden;
  await Promise.all([drawMap(), showPlace(shown.controls.choices, index)]);
  if (wasHidden) $("place").scrollIntoView({ block: "nearest" });
}

// What is pinned is what the controls say now, even if its answer has not come yet.
function togglePin() {
  setPinned(pinned ? null : wanted);
  if (pinned) layerButton("change").checked = true;
  change((same) => same);
}

function followAddress() {
  let state;
  try {
    state = readState();
  } catch (error) {
    return showError(error);
  }
  wanted = state.choices ?? {};
  place = state.place ?? null;
  setPinned(state.pinned ?? null);
  (layerButton(state.layer) ?? layerButton("availability")).checked = true;
  latest = run({ byUser: false });
}

async function start() {
  const setup = await connect();
  $("study-name").textContent = setup.name;
  document.title = `${setup.name} · gnssavail`;
  initControls(setup, change);
  initMap(choose, toggleStation);
  initPlace(showError);
  initSaving(settled);
  $("layers").addEventListener("change", () => {
    drawMap();
    remember(false);
  });
  $("cancel").addEventListener("click", () => {
    runs.cancel();
    revert();
  });
  $("run-again").addEventListener("click", () => change((same) => same));
  $("start-over").addEventListener("click", () => {
    setPinned(null);
    change(() => ({}));
  });
  // The second click of a double click would unpin at once.
  $("pin").addEventListener("click", (event) => event.detail < 2 && togglePin());
  addEventListener("popstate", followAddress);
  followAddress();
}

start().catch(showError);
