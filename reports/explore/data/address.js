// The page's state lives in the address, so that a reload, Back and a bookmark all bring it back.

// The state has the choices, the pinned choices, the map's layer and the name of the chosen place.
export function readState() {
  if (!location.hash) return {};
  try {
    return { ...JSON.parse(decodeURIComponent(location.hash.slice(1))) };
  } catch {
    throw new Error("the part of the address after # is cut or garbled. Delete it to start again.");
  }
}

// A new question is a step for the Back button. Another view of the same answer is not.
export function writeState(state, isStep) {
  const hash = `#${encodeURIComponent(JSON.stringify(state, (_, value) => value ?? undefined))}`;
  if (hash === location.hash) return;
  if (isStep) history.pushState(null, "", hash);
  else history.replaceState(null, "", hash);
}
