// The playground's page. It holds a scenario as data, and posts it after every change. The server
// runs it, and sends back the measures and the replay. forms.py describes `given`.

const given = JSON.parse(byId("data").textContent);
const TOP = given.top;
const NEW_CELLS = 24; // in the sketch of an agent that is added
const PATIENCE = 400; // milliseconds that an outdated run may still take, before it is given up
const LONG_TEXT = 12; // letters: a field with more gets a wider box
const SHOWN_FIRST = ["latency", "loss"]; // the network's other settings are folded away
// What a scenario, or one of its agents, may state although no form shows it.
const CARRIED = {
  script: "A script of events",
  mediator: "The mediator's settings",
  max_queries: "A budget of queries",
};
const TRAITS = {
  count: "is a group",
  declared: "lies",
  behaviour: "has a behaviour",
  entitlement: "has an entitlement",
  network: "has a link of its own",
};

let scenario = null; // its `agents`, the `settings` that all panels share, and the `rest`
const panels = []; // one for each protocol that is shown

// Forms

function button(text, label, action) {
  const node = element("button", text);
  node.onclick = action;
  node.title = label;
  node.setAttribute("aria-label", label);
  return node;
}

// Make the place where an error about this field is shown.
function placeForError(field) {
  const node = element("p", "", "error");
  node.dataset.field = field;
  node.setAttribute("role", "alert");
  return node;
}

// Make the field for one key of a table, which keeps `settings` up to date. An empty field stands
// for the default.
function field(table, { key, default: usual, choices = [], about = "" }, settings, onChange) {
  const name = table ? `${table}.${key}` : key;
  let input;
  if (choices.length > 0) {
    input = element("select");
    for (const choice of choices) input.append(new Option(choice));
    input.value = settings[name] ?? usual;
  } else {
    input = element("input");
    Object.assign(input, { placeholder: usual, spellcheck: false, autocapitalize: "off" });
    input.value = settings[name] ?? "";
  }
  input.name = name;
  input.title = about;
  input.oninput = () => {
    if (input.value.trim()) settings[name] = input.value.trim();
    else delete settings[name];
    onChange();
  };
  const label = element("label", key);
  label.append(input);
  const box = element("div", "", "field");
  box.classList.toggle("long", input.value.length > LONG_TEXT);
  box.append(label, placeForError(name));
  return box;
}

function runAllPanels() {
  for (const panel of panels) panel.askForARun();
}

// Agents

// Find where the script names an agent, so that its entries can follow a change of name.
function mentionsInScript(name) {
  const mentions = [];
  for (const entry of scenario.rest.script ?? []) {
    (entry.agents ?? []).forEach((mentioned, place) => {
      if (mentioned.toLowerCase() === name.toLowerCase()) mentions.push({ entry, place });
    });
  }
  return mentions;
}

function nameField(agent, number) {
  const input = element("input");
  input.value = agent.keys.name;
  input.name = `agents[${number}].name`;
  input.setAttribute("aria-label", `The name of agent ${number}`);
  const mentions = mentionsInScript(agent.keys.name);
  input.oninput = () => {
    agent.keys.name = input.value;
    for (const { entry, place } of mentions) entry.agents[place] = input.value;
    drawCarried();
    runAllPanels();
  };
  return input;
}

function agentRow(agent, index, colour) {
  const number = index + 1;
  const remove = button("✕", `Remove agent ${number}`, () => {
    scenario.agents.splice(index, 1);
    drawAgents();
    byId("add").focus();
  });
  remove.disabled = scenario.agents.length === 1;
  const groupSize = element("span", agent.keys.count > 1 ? `× ${agent.keys.count}` : "", "muted");
  const heading = element("div", "", "heading");
  heading.append(nameField(agent, number), groupSize, remove);
  const row = element("div", "", "agent");
  row.append(heading, editor(agent, colour), placeForError(`agents[${number}]`));
  return row;
}

function drawAgents() {
  let firstMember = 0; // a group has the colour of its first member
  byId("agents").replaceChildren();
  scenario.agents.forEach((agent, index) => {
    byId("agents").append(agentRow(agent, index, given.colours[firstMember]));
    firstMember += agent.keys.count ?? 1;
  });
  byId("add").disabled = scenario.agents.length >= given.mostEntries;
  byId("add").title = `Up to ${given.mostEntries}`;
  drawCarried();
  runAllPanels();
}

// Add an agent with a uniform valuation, and a name that is still free.
function addAgent() {
  const names = new Set(scenario.agents.map(({ keys }) => keys.name.toLowerCase()));
  let number = scenario.agents.length + 1;
  while (names.has(`a${number}`)) number += 1;
  const sketch = Array(NEW_CELLS).fill(TOP / 2);
  const keys = { name: `A${number}`, steps: [1] };
  scenario.agents.push({ keys, sketch, density: densityOf(sketch) });
  drawAgents();
  byId("agents").lastChild.querySelector("svg").focus();
}

// List what the scenario states and no form shows. It still counts, until it is dropped.
function drawCarried() {
  byId("carried").replaceChildren();
  for (const [key, words] of Object.entries(CARRIED)) listIfStated(scenario.rest, key, words);
  for (const { keys } of scenario.agents) {
    for (const [key, words] of Object.entries(TRAITS)) {
      listIfStated(keys, key, `${keys.name} ${words}`);
    }
  }
}

function listIfStated(keys, key, words) {
  const isDefault = keys[key] === 1; // as a count or an entitlement may be
  if (!(key in keys) || isDefault) return;
  const drop = button("✕", `Drop ${words}`, () => {
    delete keys[key];
    drawAgents();
  });
  const item = element("li", `Also set: ${words}`);
  item.append(drop);
  byId("carried").append(item);
}

// Protocols and their results

// A panel has one protocol with its parameters, and shows what that makes of the scenario.
class Panel {
  constructor(settings) {
    this.settings = settings; // the protocol's own, by their dotted keys
    this.answer = null; // the server's latest
    this.running = null; // what aborts the request that is under way
    this.began = 0; // when that was sent
    this.isOutdated = false; // whether something has changed since then
    this.timerToGiveUp = null;
    this.node = byId("panel").content.firstElementChild.cloneNode(true);

    const menu = this.part("protocol");
    for (const name of Object.keys(given.protocols)) menu.append(new Option(name));
    menu.value = this.protocolName;
    const earlierSettings = new Map(); // so that going back to a protocol restores its parameters
    menu.onchange = () => {
      earlierSettings.set(this.protocolName, this.settings);
      this.settings = earlierSettings.get(menu.value) ?? { "protocol.name": menu.value };
      this.drawForm();
      this.askForARun();
    };
    this.part("twin").onclick = () => {
      if (panels.length === 1) addPanel(settingsToCompareWith(menu.value));
      else this.remove();
    };
    this.part("download").onclick = () => this.download();
    this.drawForm();
  }

  get protocolName() {
    return this.settings["protocol.name"];
  }

  part(className) {
    return this.node.querySelector(`.${className}`);
  }

  drawForm() {
    const { summary, fields } = given.protocols[this.protocolName];
    this.part("summary").textContent = summary;
    this.part("parameters").replaceChildren();
    for (const parameter of fields) {
      const name = `protocol.${parameter.key}`;
      if (this.settings[name] === parameter.default) delete this.settings[name];
      const box = field("protocol", parameter, this.settings, () => this.askForARun());
      this.part("parameters").append(box);
    }
  }

  // One run is under way at a time. A quick one may finish, so that results follow a stroke.
  askForARun() {
    this.node.setAttribute("aria-busy", true);
    this.part("download").disabled = true;
    this.isOutdated = true;
    if (!this.running) {
      this.run();
    } else if (this.timerToGiveUp === null) {
      const timeLeft = this.began + PATIENCE - performance.now();
      this.timerToGiveUp = setTimeout(() => this.running.abort(), timeLeft);
    }
  }

  async run() {
    this.isOutdated = false;
    this.running = new AbortController();
    this.began = performance.now();
    const request = {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({
        scenario: { ...scenario.rest, agents: scenario.agents.map(({ keys }) => keys) },
        settings: { ...scenario.settings, ...this.settings },
      }),
      signal: this.running.signal,
    };
    try {
      const response = await fetch("/run", request);
      await this.show(await response.json());
    } catch (error) {
      if (error.name !== "AbortError") {
        await this.show({ error: "the server does not answer; start cakesim play again" });
      }
    }
    clearTimeout(this.timerToGiveUp);
    this.timerToGiveUp = null;
    this.running = null;
    if (this.isOutdated) this.run();
    else this.node.setAttribute("aria-busy", false);
  }

  async show(answer) {
    if (!this.node.isConnected) return; // the panel was closed meanwhile
    this.answer = answer;
    this.node.classList.toggle("failed", Boolean(answer.error));
    this.part("download").disabled = !answer.file || this.isOutdated;
    drawErrors();
    if (answer.error) return;
    this.drawMeasures(answer);
    this.part("verdict").textContent = answer.verdict;
    await this.drawReplay(answer.replay);
  }

  drawMeasures({ audit, costs }) {
    const list = this.part("measures");
    const add = (name, text) => {
      const pair = element("div");
      pair.append(element("dt", name), element("dd", text, name));
      list.append(pair);
    };
    list.replaceChildren();
    for (const name of ["envy", "ratio", "share"]) {
      add(name, String(Number(audit[name].toPrecision(3))));
    }
    for (const name of ["queries", "rounds", "bits"]) add(name, count(costs[name]));
    add("time", `${costs.time.toFixed(2)} s`);
  }

  // The new replay is loaded behind the old one, so that nothing flickers.
  async drawReplay(html) {
    const iframe = element("iframe", "", "coming");
    iframe.title = "Replay";
    iframe.srcdoc = html;
    await new Promise((loaded) => {
      iframe.onload = loaded;
      this.part("replay").append(iframe);
    });
    while (iframe.previousSibling) iframe.previousSibling.remove();
    iframe.className = "";
  }

  // Save the scenario of the latest run as a file.
  download() {
    const link = element("a");
    link.href = URL.createObjectURL(new Blob([this.answer.file], { type: "application/toml" }));
    link.download = `${this.protocolName}.toml`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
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

function settingsToCompareWith(protocolName) {
  return { "protocol.name": protocolName === "even-paz" ? "two-phase" : "even-paz" };
}

function labelPanels() {
  const label = panels.length === 1 ? "Compare with another" : "Close";
  for (const panel of panels) panel.part("twin").textContent = label;
}

function addPanel(settings) {
  const panel = new Panel(settings);
  panels.push(panel);
  byId("panels").append(panel.node);
  labelPanels();
  panel.askForARun();
}

function drawErrors() {
  for (const node of document.querySelectorAll(".error")) node.textContent = "";
  for (const node of document.querySelectorAll("[aria-invalid]")) {
    node.removeAttribute("aria-invalid");
  }
  for (const panel of panels) {
    if (panel.answer?.error) drawErrorOf(panel);
  }
}

// Show a panel's error beside the field that it is about, or else under the panel's protocol.
function drawErrorOf({ node, answer }) {
  const sharedPlaces = document.querySelectorAll(".shared .error");
  const places = [...node.querySelectorAll(".error"), ...sharedPlaces];
  const general = places.find(({ dataset }) => dataset.field === "protocol");
  const place = places.find(({ dataset }) => dataset.field === answer.field) ?? general;
  place.textContent = answer.error;
  place.closest(".field")?.querySelector("input, select").setAttribute("aria-invalid", true);
  if (byId("more").contains(place)) byId("more").open = true;
  if (!node.contains(place)) general.textContent = "There is no new result: see the remark in red.";
}

// Starting

// Draw the forms of the settings that all panels share.
function drawSharedForms() {
  const draw = (table, fields) =>
    fields.map((description) => field(table, description, scenario.settings, runAllPanels));
  const shownFirst = given.network.filter(({ key }) => SHOWN_FIRST.includes(key));
  const foldedAway = given.network.filter(({ key }) => !SHOWN_FIRST.includes(key));
  const seed = { key: "seed", default: "0" };
  byId("precision").replaceChildren(...draw("precision", given.precision));
  byId("network").replaceChildren(...draw("network", shownFirst));
  byId("others").replaceChildren(...draw("network", foldedAway), ...draw("", [seed]));
  byId("more").open = foldedAway.some(({ key }) => `network.${key}` in scenario.settings);
}

// Start again from a scenario. A second panel stays, with its settings.
function begin(source, secondSettings = panels[1]?.settings) {
  scenario = structuredClone(source);
  const protocolSettings = {};
  for (const [key, value] of Object.entries(scenario.settings)) {
    if (!key.startsWith("protocol.")) continue;
    protocolSettings[key] = value;
    delete scenario.settings[key];
  }
  drawSharedForms();
  byId("title").textContent = scenario.rest.title ?? "";
  for (const panel of [...panels]) panel.remove();
  drawAgents();
  drawAxis(byId("axis"), scenario.ticks);
  addPanel(protocolSettings);
  if (secondSettings) addPanel(secondSettings);
}

function fillMenuOfExamples() {
  const menu = byId("example");
  const heading = new Option("an example…", "");
  heading.disabled = true;
  heading.selected = true;
  menu.append(heading, new Option("the beginning", "/"));
  for (const name of Object.keys(given.examples)) menu.append(new Option(name));
  menu.onchange = () => {
    begin(given.examples[menu.value] ?? given.start);
    menu.value = "";
  };
}

// A reload keeps the work, unless the server has since been started with another source.
const serverSource = JSON.stringify([given.start, Object.keys(given.protocols)]);

function keepWork() {
  const [first, second] = panels;
  const work = {
    serverSource,
    scenario: { ...scenario, settings: { ...scenario.settings, ...first.settings } },
    secondSettings: second?.settings,
  };
  sessionStorage.setItem("work", JSON.stringify(work));
}

fillMenuOfExamples();
byId("add").onclick = addAgent;
window.addEventListener("resize", () => drawAxis(byId("axis"), scenario.ticks));
window.addEventListener("pagehide", keepWork);
const keptWork = JSON.parse(sessionStorage.getItem("work"));
if (keptWork?.serverSource === serverSource) begin(keptWork.scenario, keptWork.secondSettings);
else begin(given.start);
