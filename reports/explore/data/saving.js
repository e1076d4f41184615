// The dialog that saves the state on show as a command, a study file or a stored result.

import { Channel } from "./api.js";
import { $, element } from "./dom.js";

// `settled` resolves to the answer for what the controls say, with its choices.
export function initSaving(settled) {
  const storing = new Channel("store");
  const say = (text) => ($("saved").textContent = text);
  let state;

  $("save").addEventListener("click", async () => {
    state = await settled();
    if (!state || $("saving").open) return;
    const { command, study_file } = state.answer;
    $("command").value = command.text ?? "";
    $("copy").disabled = !command.text;
    $("download").disabled = !study_file.text;
    say(command.error ?? study_file.error ?? "");
    $("saving").showModal();
  });
  $("copy").addEventListener("click", () => {
    $("command").select();
    navigator.clipboard.writeText($("command").value).then(
      () => say("Copied. Run it in the folder in which you started gnssavail explore."),
      () => say("The browser did not allow copying. The command is selected, so press Ctrl-C."),
    );
  });
  $("download").addEventListener("click", () => {
    const href = URL.createObjectURL(new Blob([state.answer.study_file.text], { type: "application/toml" }));
    element("a", { href, download: "what-if.toml" }).click();
    say("Run the file with: gnssavail run what-if.toml");
  });
  $("store").addEventListener("click", () =>
    storing.ask({ choices: state.controls.choices }).then(
      (folder) => folder && say(`The result is in ${folder}`),
      (error) => say(`Error: ${error.message}`),
    ),
  );
}
