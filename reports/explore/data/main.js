// Holds the page's state, and asks the server again whenever the user changes it.

import { Channel } from "./api.js";
import { initControls, showControls, showFailed } from "./controls.js";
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
let shown = null; // The answer on show, with its controls and what was pinned for it.
let location = null;
let slowTimer;

function showError(error) {
  $("error").hidden = !error;
  $("error").textContent = error ? `Error: ${error.message}` : "";
  if (error) $("error").scrollIntoView({ block: "nearest" });
}

function setBusy(busy) {
  const showSlow = (slow) => {
    $("busy").hidden = !slow;
    $("answer").classList.toggle("stale", slow);
  };
  $("answer").ariaBusy = busy;
  $("progress").removeAttribute("value");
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
  showControls(shown.controls);
  $("grid").value = wanted.grid ?? "";
  $("mask").value = wanted.mask_deg;
}

function setPinned(choices) {
  pinned = choices;
  $("pin").ariaPressed = Boolean(choices);
  $("pin").textContent = choices ? "Unpin" : "Pin this state";
}

async function run(edit = (same) => same) {
  wanted = edit(wanted);
  showFailed(wanted.failed);
  setBusy(true);
  let controls, answer;
  try {
    answer = await runs.ask({ choices: wanted, pinned, drawn_grid: shown?.answer.grid_id }, (event) => {
      if ("progress" in event) $("progress").value = event.progress;
      if (!event.controls) return;
      showControls((controls = event.controls));
      wanted = controls.choices;
    });
  } catch (error) {
    revert();
    return showError(error);
  }
  if (!answer) return;

  const place = shown?.answer.grid.names[location];
  answer.grid ??= shown.answer.grid;
  const index = answer.grid.names.indexOf(place);
  location = index >= 0 ? index : null;
  shown = { answer, controls, pinned };
  showError(null);
  setBusy(false);
  await Promise.all([showSummary(answer, choose), drawMap()]);
  // The place waits until the map is painted, because the map is what the user is watching.
  requestAnimationFrame(() =>
    setTimeout(() => {
      document.dispatchEvent(new Event("painted"));
      showPlace(shown.controls.choices, location);
    }),
  );
}

function drawMap() {
  const layer = (name) => $("layers").querySelector(`[value=${name}]`);
  layer("change").disabled = !shown.answer.maps.change;
  if (layer("change").checked && layer("change").disabled) layer("availability").checked = true;
  return showMap(shown.answer, $("layers").querySelector(":checked").value, location);
}

async function choose(index) {
  location = index;
  const wasHidden = $("place").hidden;
  await Promise.all([drawMap(), showPlace(shown.controls.choices, index)]);
  if (wasHidden) $("place").scrollIntoView({ block: "nearest" });
}

async function start() {
  const setup = await new Channel("setup").ask();
  $("study-name").textContent = setup.name;
  document.title = `${setup.name} · gnssavail`;
  initControls(setup, run);
  initMap(choose);
  initPlace(showError);
  initSaving(() => shown);
  $("layers").addEventListener("change", () => shown && drawMap());
  $("cancel").addEventListener("click", () => {
    runs.cancel();
    revert();
  });
  $("pin").addEventListener("click", () => {
    if (!shown) return;
    setPinned(pinned ? null : shown.controls.choices);
    if (pinned) $("layers").querySelector("[value=change]").checked = true;
    run();
  });
  await run();
}

start().catch(showError);
