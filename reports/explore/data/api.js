// Requests to the server. Each kind has a channel, on which only the newest request can deliver.

let token;

// The token is in the printed address. The browser keeps the last good one, so that a bookmark outlives a restart.
// An open tab keeps its own, so that it never mixes the answers of two servers.
export async function connect() {
  const address = new URL(location);
  let setup;
  try {
    token = address.searchParams.get("token");
    setup = await new Channel("setup").ask();
  } catch {
    token = localStorage.getItem("token");
    setup = await new Channel("setup").ask();
  }
  localStorage.setItem("token", token);
  address.searchParams.set("token", token);
  history.replaceState(null, "", address);
  return setup;
}

export class Channel {
  #controller = null;

  constructor(name) {
    this.name = name;
  }

  // Hanging up also stops the server's work.
  cancel() {
    this.#controller?.abort();
  }

  // Resolves to the answer, or to null if a newer request or `cancel` came first.
  async ask(query = {}, onEvent = () => {}) {
    this.cancel();
    const { signal } = (this.#controller = new AbortController());
    try {
      const headers = { "Content-Type": "application/json", Authorization: `token ${token}` };
      const response = await fetch(`api/${this.name}`, { method: "POST", headers, body: JSON.stringify(query), signal });
      for await (const event of events(response)) {
        if (signal.aborted) return null;
        if ("error" in event) throw new Error(event.error);
        if ("answer" in event) return event.answer;
        onEvent(event);
      }
      throw new TypeError("the answer was cut short");
    } catch (error) {
      if (signal.aborted) return null;
      if (error instanceof TypeError) throw new Error("the server does not answer. Is gnssavail explore still running?");
      throw error;
    }
  }
}

async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    for (const line of lines) yield JSON.parse(line);
  }
  if (rest) yield JSON.parse(rest);
}
