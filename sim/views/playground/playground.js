// The page holds a scenario as data. The server runs it, and sends back the figures and the replay.

const given = JSON.parse(byId("data").textContent);
const TOP = given.top;
const NEW_CELLS = 24;
const PATIENCE = 400; // milliseconds that an outdated run may still take, before it is given up
const SHOWN_FIRST = ["latency", "loss"];
const CARRIED = { script: "A script of events", mediator: "The mediator's settings", max_queries: "A budget of queries" };
const TRAITS = {
  count: "is a group", declared: "lies", behaviour: "has a behaviour", entitlement: "has an entitlement",
  network: "has a link of its own",
};

let scenario = null; // its `agents`, the `settings` that all panels share, and the `rest`
const panels = [];

function button(text, label, action) {
  const node = Object.assign(element("button", text), { onclick: action, title: label });
  node.setAttribute("aria-label", label);
  return node;
}

function errorFor(field) {
  const node = element("p", "", "error");
  node.dataset.field = field;
  node.setAttribute("role", "alert");
  return node;
}

// An empty field stands for the default.
function field(table, { key, default: usual, choices = [], about = "" }, settings, onChange) {
  const name = table ? `${table}.${key}` : key;
  const input = element(choices.length ? "select" : "input");
  input.append(...choices.map((choice) => new Option(choice)));
  if (!choices.length) Object.assign(input, { placeholder: usual, spellcheck: false, autocapitalize: "off" });
  Object.assign(input, { name, title: about, value: settings[name] ?? (choices.length ? usual : "") });
  input.oninput = () => {
    if (input.value.trim()) settings[name] = input.value.trim();
    else delete settings[name];
    onChange();
  };
  const [box, label] = [element("div", "", "field"), element("label", key)];
  box.classList.toggle("long", input.value.length > 12);
  label.append(input);
  box.append(label, errorFor(name));
  return box;
}

function changed() {
  for (const panel of panels) panel.ask();
}

// Agents

function drawAgents() {
  let first = 0; // a group has the colour of its first member
  byId("agents").replaceChildren(...scenario.agents.map((agent, index) => {
    const [row, heading] = [element("div", "", "agent"), element("div", "", "heading")];
    const name = Object.assign(element("input"), { value: agent.keys.name, name: `agents[${index + 1}].name` });
    name.setAttribute("aria-label", `The name of agent ${index + 1}`);
    // The script's entries that name it go on meaning it.
    const mentions = (scenario.rest.script ?? []).flatMap(({ agents = [] }) =>
      agents.flatMap((own, place) => (own.toLowerCase() === agent.keys.name.toLowerCase() ? [[agents, place]] : [])));
    name.oninput = () => {
      agent.keys.name = name.value;
      for (const [names, place] of mentions) names[place] = name.value;
      drawCarried();
      changed();
    };
    const remove = button("✕", `Remove agent ${index + 1}`, () => {
      scenario.agents.splice(index, 1);
      drawAgents();
      byId("add").focus();
    });
    remove.disabled = scenario.agents.length === 1;
    heading.append(name, element("span", agent.keys.count > 1 ? `× ${agent.keys.count}` : "", "muted"), remove);
    row.append(heading, editor(agent, given.colours[first]), errorFor(`agents[${index + 1}]`));
    first += agent.keys.count ?? 1;
    return row;
  }));
  byId("add").disabled = scenario.agents.length >= given.mostEntries;
  byId("add").title = `Up to ${given.mostEntries}`;
  drawCarried();
  changed();
}

function addAgent() {
  const names = new Set(scenario.agents.map(({ keys }) => keys.name.toLowerCase()));
  let number = scenario.agents.length + 1;
  while (names.has(`a${number}`)) number += 1;
  const sketch = Array(NEW_CELLS).fill(TOP / 2);
  scenario.agents.push({ keys: { name: `A${number}`, steps: [1] }, sketch, density: sketched(sketch) });
  drawAgents();
  byId("agents").lastChild.querySelector("svg").focus();
}

// What the scenario says and no form shows still counts, until it is dropped.
function drawCarried() {
  const carried = [
    ...Object.entries(CARRIED).map(([key, words]) => [() => scenario.rest, key, words]),
    ...scenario.agents.flatMap((agent) => Object.entries(TRAITS)
      .map(([key, words]) => [() => agent.keys, key, `${agent.keys.name} ${words}`])),
  ].filter(([keys, key]) => key in keys() && keys()[key] !== 1);
  byId("carried").replaceChildren(...carried.map(([keys, key, words]) => {
    const item = element("li", `Also set: ${words}`);
    item.append(button("✕", `Drop ${words}`, () => {
      delete keys()[key];
      drawAgents();
    }));
    return item;
  }));
}

// Protocols and their results

class Panel {
  constructor(settings) {
    this.settings = settings;
    this.node = byId("panel").content.firstElementChild.cloneNode(true);
    const protocol = this.part("protocol");
    protocol.append(...Object.keys(given.protocols).map((name) => new Option(name)));
    protocol.value = settings["protocol.name"];
    const earlier = new Map();
    protocol.onchange = () => {
      earlier.set(this.settings["protocol.name"], this.settings);
      this.settings = earlier.get(protocol.value) ?? { "protocol.name": protocol.value };
      this.drawForm();
      this.ask();
    };
    this.part("twin").onclick = () => (panels.length === 1 ? addPanel(another(protocol.value)) : this.remove());
    this.part("download").onclick = () => this.download();
    this.drawForm();
  }

  part(name) {
    return this.node.querySelector(`.${name}`);
  }

  drawForm() {
    const { summary, fields } = given.protocols[this.settings["protocol.name"]];
    this.part("summary").textContent = summary;
    for (const { key, default: usual } of fields) {
      if (this.settings[`protocol.${key}`] === usual) delete this.settings[`protocol.${key}`];
    }
    this.part("parameters").replaceChildren(...fields.map((own) => field("protocol", own, this.settings, () => this.ask())));
  }

  // One run is under way at a time. A quick one may finish, so that a result follows a stroke.
  ask() {
    this.node.setAttribute("aria-busy", true);
    this.part("download").disabled = true;
    this.isOutdated = true;
    if (!this.running) this.run();
    else this.givingUp ??= setTimeout(() => this.running.abort(), this.began + PATIENCE - performance.now());
  }

  async run() {
    Object.assign(this, { isOutdated: false, running: new AbortController(), began: performance.now() });
    const body = JSON.stringify({
      scenario: { ...scenario.rest, agents: scenario.agents.map(({ keys }) => keys) },
      settings: { ...scenario.settings, ...this.settings },
    });
    const headers = { "Content-Type": "application/json" };
    try {
      const response = await fetch("/run", { method: "POST", headers, body, signal: this.running.signal });
      await this.show(await response.json());
    } catch (error) {
      if (error.name !== "AbortError") await this.show({ error: "the server does not answer; start cakesim play again" });
    }
    clearTimeout(this.givingUp);
    this.running = this.givingUp = null;
    if (this.isOutdated) this.run();
    else this.node.setAttribute("aria-busy", false);
  }

  async show(answer) {
    if (!this.node.isConnected) return;
    this.answer = answer;
    this.node.classList.toggle("failed", Boolean(answer.error));
    this.part("download").disabled = !answer.file || this.isOutdated;
    drawErrors();
    if (answer.error) return;
    const { audit, costs } = answer;
    const figures = [
      ...["envy", "ratio", "share"].map((key) => [key, String(Number(audit[key].toPrecision(3)))]),
      ...["queries", "rounds", "bits"].map((key) => [key, count(costs[key])]),
      ["time", `${costs.time.toFixed(2)} s`],
    ];
    this.part("figures").replaceChildren(...figures.map(([key, figure]) => {
      const pair = element("div");
      pair.append(element("dt", key), element("dd", figure, key));
      return pair;
    }));
    this.part("verdict").textContent = answer.verdict;
    // The new replay is loaded behind the old one, so that nothing flickers.
    const frame = Object.assign(element("iframe", "", "coming"), { title: "Replay", srcdoc: answer.replay });
    await new Promise((loaded) => {
      frame.onload = loaded;
      this.part("replay").append(frame);
    });
    while (frame.previousSibling) frame.previousSibling.remove();
    frame.className = "";
  }

  download() {
    const href = URL.createObjectURL(new Blob([this.answer.file], { type: "application/toml" }));
    Object.assign(element("a"), { href, download: `${this.settings["protocol.name"]}.toml` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  remove() {
    this.isOutdated = false;
    this.running?.abort();
    this.node.remove();
    panels.splice(panels.indexOf(this), 1);
    labelPanels();
    drawErrors();
  }
}

const another = (name) => ({ "protocol.name": name === "even-paz" ? "two-phase" : "even-paz" });

function labelPanels() {
  for (const panel of panels) panel.part("twin").textContent = panels.length === 1 ? "Compare with another" : "Close";
}

function addPanel(settings) {
  const panel = new Panel(settings);
  panels.push(panel);
  byId("panels").append(panel.node);
  labelPanels();
  panel.ask();
}

// Each error stands beside its field, or else under its panel's protocol.
function drawErrors() {
  for (const node of document.querySelectorAll(".error")) node.textContent = "";
  for (const node of document.querySelectorAll("[aria-invalid]")) node.removeAttribute("aria-invalid");
  for (const { node, answer } of panels.filter((panel) => panel.answer?.error)) {
    const places = [node, ...document.querySelectorAll(".shared")].flatMap((parent) => [...parent.querySelectorAll(".error")]);
    const place = places.find(({ dataset }) => dataset.field === answer.field);
    const general = places.find(({ dataset }) => dataset.field === "protocol");
    (place ?? general).textContent = answer.error;
    place?.closest(".field")?.querySelector("input, select").setAttribute("aria-invalid", true);
    if (byId("more").contains(place)) byId("more").open = true;
    if (place && !node.contains(place)) general.textContent = "There is no new result: see the remark in red.";
  }
}

function begin(source, second = panels[1]?.settings) {
  scenario = structuredClone(source);
  const own = Object.entries(scenario.settings).filter(([key]) => key.startsWith("protocol."));
  for (const [key] of own) delete scenario.settings[key];
  const shared = (table, fields) => fields.map((spec) => field(table, spec, scenario.settings, changed));
  const isFirst = ({ key }) => SHOWN_FIRST.includes(key);
  byId("precision").replaceChildren(...shared("precision", given.precision));
  byId("network").replaceChildren(...shared("network", given.network.filter(isFirst)));
  byId("others").replaceChildren(
    ...shared("network", given.network.filter((spec) => !isFirst(spec))),
    ...shared("", [{ key: "seed", default: "0" }]),
  );
  byId("more").open = given.network.some((spec) => !isFirst(spec) && `network.${spec.key}` in scenario.settings);
  byId("title").textContent = scenario.rest.title ?? "";
  for (const panel of [...panels]) panel.remove();
  drawAgents();
  drawAxis(byId("axis"), scenario.ticks);
  addPanel(Object.fromEntries(own));
  if (second) addPanel(second);
}

byId("example").append(
  Object.assign(new Option("an example…", ""), { disabled: true, selected: true }),
  new Option("the beginning", "/"),
  ...Object.keys(given.examples).map((name) => new Option(name)),
);
byId("example").onchange = ({ target }) => {
  begin(given.examples[target.value] ?? given.start);
  target.value = "";
};
byId("add").onclick = addAgent;
window.addEventListener("resize", () => drawAxis(byId("axis"), scenario.ticks));
// A reload keeps the work, unless the server was started with another source.
const origin = JSON.stringify([given.start, Object.keys(given.protocols)]);
window.addEventListener("pagehide", () => {
  const settings = { ...scenario.settings, ...panels[0].settings };
  sessionStorage.setItem("work", JSON.stringify([origin, { ...scenario, settings }, panels[1]?.settings]));
});
const [keptFrom, ...kept] = JSON.parse(sessionStorage.getItem("work")) ?? [];
begin(...(keptFrom === origin ? kept : [given.start]));
