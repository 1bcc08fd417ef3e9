// The replay's page. It shows one frame of the run at a time, and works nothing out itself.
// contents.py describes `run`, and frames.py the records in a frame.

const run = JSON.parse(byId("data").textContent);
const frames = run.frames;
const agents = run.agents.map(([name, colour, ink]) => ({ name, colour, ink }));
const last = frames.length - 1;

const UNASSIGNED = "#e4e4e4"; // the colour of what an agent does not hold
const MOST_JUMPS = 12;
const MOST_NEWS = 12;
const MOST_NAMED_NODES = 16;
const MOST_MARKS = 16; // that a step keeps
const MOST_HIGHLIGHTED = 4; // if more agents move in one step, none stands out
const ROOM_FOR_A_NAME = 22; // pixels
const WIDE_WINDOW = 736; // pixels

let current = 0; // the index of the frame that is shown
let timer = null; // while the replay plays
let addressTimer = null;

// The state at a frame. A frame holds only its changes, so these add up all the earlier ones.

function piecesAt(index) {
  const pieces = agents.map(() => ({ intervals: [], value: 0, words: "nothing" }));
  for (const frame of frames.slice(0, index + 1)) {
    for (const [agent, intervals, value, words] of frame.changes) {
      pieces[agent] = { intervals, value, words };
    }
  }
  return pieces;
}

function agentsAt(index) {
  const densities = [...run.densities];
  let absent = new Set();
  for (const frame of frames.slice(0, index + 1)) {
    if (frame.absent) absent = new Set(frame.absent);
    for (const [agent, density] of frame.densities ?? []) densities[agent] = density;
  }
  return { densities, absent };
}

function beginsAPhase(index) {
  return frames[index].phase !== frames[index - 1]?.phase;
}

// The cake, and a row for each agent's density

// Make an agent's row, and give the parts of it that change from frame to frame.
function addRow(agent) {
  const { name, colour } = agents[agent];
  const label = element("span", name, "name");
  label.title = name;
  const svg = shape("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none" });
  const whole = shape("path", { fill: UNASSIGNED }, svg); // the area under the density
  const band = shape("path", { fill: colour, opacity: 0.18 }, svg); // the piece, at full height
  const area = shape("path", { fill: colour }, svg); // the area under the density in the piece
  shape("path", { d: run.slots.map((x) => `M${x},0V1`).join(""), class: "edges" }, svg);
  const known = element("div", "", "known"); // for the gap, the marks and the badges
  const track = element("div", "", "track");
  track.append(svg, known);
  const value = element("span", "", "value");
  const row = element("div", "", "row");
  row.append(label, track, value);
  byId("densities").append(row);
  return { row, whole, band, area, value, known };
}

const rows = run.densities.map((_, agent) => addRow(agent));

function agentsToHighlight(frame) {
  if (frame.changes.length > MOST_HIGHLIGHTED) return new Set();
  return new Set(frame.changes.map(([agent]) => agent));
}

function drawCake(frame, pieces) {
  const moved = agentsToHighlight(frame);
  const cake = byId("cake");
  const cakeWidth = cake.clientWidth;
  cake.replaceChildren();
  pieces.forEach(({ intervals, words }, agent) => {
    const { name, colour, ink } = agents[agent];
    for (const [left, right] of intervals) {
      const hasRoom = (right - left) * cakeWidth > ROOM_FOR_A_NAME;
      const block = element("div", hasRoom ? name : "", "piece");
      block.classList.toggle("moved", moved.has(agent));
      block.title = `${name}: ${words}`;
      Object.assign(block.dataset, { agent, left, right });
      block.style.left = percent(left);
      block.style.width = percent(right - left);
      block.style.background = colour;
      block.style.color = ink;
      cake.append(block);
    }
  });
  if (frame.gap) cake.prepend(gapOf(frame));
}

function drawRows(frame, pieces, densities, absent) {
  const moved = agentsToHighlight(frame);
  const down = frame.down ?? [];
  rows.forEach(({ row, whole, band, area, value }, agent) => {
    const density = densities[agent];
    let bands = "";
    let areas = "";
    for (const [left, right] of pieces[agent].intervals) {
      bands += `M${left},0H${right}V1H${left}Z`;
      areas += outline(density, left, right);
    }
    whole.setAttribute("d", outline(density, 0, 1));
    band.setAttribute("d", bands);
    area.setAttribute("d", areas);
    row.classList.toggle("absent", absent.has(agent));
    row.classList.toggle("down", down.includes(agent));
    row.classList.toggle("moved", moved.has(agent));
    value.textContent = absent.has(agent) ? "absent" : pieces[agent].value.toFixed(3);
  });
}

// What the mediator knew: the gap, the marks and the badges

// Make an element that lies over a stretch of the cake, or at one point of it.
function placed(className, left, right = left, text = "") {
  const node = element("span", text, className);
  node.style.left = percent(left);
  if (right > left) node.style.width = percent(right - left);
  return node;
}

function gapOf(frame) {
  const [left, right] = frame.gap;
  return placed("gap", left, right);
}

// Draw them on each agent's row, with the piece that it gave up if `piecesBefore` are known.
function drawContest(frame, pieces, piecesBefore) {
  rows.forEach(({ known }, agent) => {
    const held = pieces[agent].intervals;
    known.replaceChildren();
    if (frame.gap) known.append(gapOf(frame));
    for (const [left, right] of piecesBefore?.[agent].intervals ?? []) {
      const isKept = held.some(([from, to]) => from <= left && right <= to);
      if (!isKept) known.append(placed("given-up", left, right));
    }
    for (const [whose, mark, , wins] of frame.marks ?? []) {
      if (whose === agent) known.append(placed(wins ? "mark won" : "mark", mark));
    }
    for (const [whose] of frame.badges ?? []) {
      if (whose !== agent || held.length === 0) continue;
      const [[left, right]] = held;
      const middle = (left + right) / 2;
      known.append(placed("badge", middle, middle, "★"));
    }
  });
}

// Add a sentence below the cake, after the key of the thing that it is about, if any.
function addFact(kind, sentence) {
  const item = element("li", sentence, kind ? "" : "muted");
  item.prepend(element("span", kind === "badge" ? "★" : "", `key ${kind}`));
  byId("facts").append(item);
}

// Say the same in words.
function drawFacts(frame, absent) {
  const marks = frame.marks ?? [];
  byId("facts").replaceChildren();
  if (frame.gap) {
    const [, , words] = frame.gap;
    addFact("gap", `Contested gap: ${words}`);
  }
  for (const [agent, , words, wins] of marks) {
    const sentence = `${agents[agent].name} marked ${words}`;
    if (wins) addFact("mark won", `${sentence}, which wins`);
    else addFact("mark", sentence);
  }
  const withoutAMark = agents.length - absent.size - marks.length;
  if (marks.length > 0 && withoutAMark > 0) {
    const others = withoutAMark === 1 ? "One other" : `${count(withoutAMark)} others`;
    if (marks.length < MOST_MARKS) addFact("", `${others} gave no mark in this contest.`);
    else addFact("", `${others} gave none, or marked further off.`);
  }
  for (const [agent, word, [before, within, after]] of frame.badges ?? []) {
    let sentence = `The piece of ${agents[agent].name} is ${word}`;
    if (before) sentence += `: ${before} before it, ${within} in it, ${after} after it`;
    addFact("badge", sentence);
  }
}

// The lists beside the cake

function drawNews(frame) {
  const news = frame.news ?? [];
  const list = byId("news");
  list.replaceChildren();
  for (const [time, words, epoch] of news.slice(0, MOST_NEWS)) {
    let sentence = words;
    if (epoch) {
      const isShownAnyway = words === frame.why;
      sentence = `Epoch ${epoch} begins. ${isShownAnyway ? "" : words}`;
    }
    const item = element("li", sentence);
    item.prepend(element("time", `${time.toFixed(2)} s`));
    list.append(item);
  }
  if (news.length > MOST_NEWS) list.append(element("li", `And ${news.length - MOST_NEWS} more.`));
  if (frame.down) {
    list.append(element("li", "A hatched row's link was down since the step before.", "muted"));
  }
}

function drawPiecesInWords(pieces, absent) {
  if (agents.length > MOST_NAMED_NODES) return;
  byId("slots").replaceChildren();
  agents.forEach(({ name, colour }, agent) => {
    const item = element("li", `${name}: ${absent.has(agent) ? "absent" : pieces[agent].words}`);
    item.style.borderColor = colour;
    byId("slots").append(item);
  });
}

function addCost(name, text) {
  const value = element("dd", text);
  value.id = `cost-${name}`;
  byId("costs").append(element("dt", name), value);
}

function drawCosts(frame) {
  byId("costs").replaceChildren();
  for (const name of ["queries", "rounds", "messages", "bits", "payload"]) {
    addCost(name, count(frame.costs[name]));
  }
  addCost("time", `${frame.time.toFixed(2)} s`);
}

function drawMessages(frame) {
  const chosenAgent = byId("filter").value; // empty for everyone
  const list = byId("messages");
  list.replaceChildren();
  for (const [agent, sent, caption, isLost] of frame.messages) {
    if (chosenAgent !== "" && agent !== Number(chosenAgent)) continue;
    const withName = caption.split("\0").join(agents[agent].name);
    const item = element("li", withName, isLost ? "lost" : "");
    item.prepend(element("time", `${sent.toFixed(3)} s`));
    item.style.borderColor = agents[agent].colour;
    list.append(item);
  }
  let remark = "";
  if (frame.sent > frame.messages.length) {
    remark = `This page keeps the first ${count(frame.messages.length)} of ${count(frame.sent)}.`;
  } else if (list.children.length === 0) {
    remark = "None.";
  }
  byId("more").textContent = remark;
}

// Moving through the run

// Label a frame that is worth a button of its own. For any other, give "".
function jumpLabel(index) {
  const frame = frames[index];
  const news = frame.news ?? [];
  const epochs = news.map(([, , epoch]) => epoch).filter((epoch) => epoch > 0);
  if (epochs.length > 0) return `epoch ${epochs.at(-1)}`;
  if (news.length > 0) {
    const [[, words]] = news;
    return words.replace(/\.$/, "");
  }
  if (run.swaps.includes(frame.kind)) return `${frame.kind} swap`;
  return beginsAPhase(index) ? frame.phase : "";
}

const jumps = [];
for (let index = 0; index <= last && jumps.length < MOST_JUMPS; index += 1) {
  const label = jumpLabel(index);
  if (!label) continue;
  const button = element("button", label, frames[index].news ? "event" : "");
  button.onclick = () => go(index);
  byId("jumps").append(button);
  jumps.push({ index, button });
}

function drawPosition(frame) {
  byId("scrubber").value = current;
  byId("position").href = `#step=${frame.step}`;
  byId("position").textContent = `step ${count(frame.step)} of ${count(frames[last].step)}`;
  byId("note").textContent = "";
  // A phase's button stays lit throughout the phase, and any other only at its own frame.
  const isLit = ({ index }) => index === current || (index < current && beginsAPhase(index));
  const active = jumps.findLast(isLit);
  for (const jump of jumps) jump.button.setAttribute("aria-current", jump === active);
}

// Draw the frame with this index, or the nearest that there is.
function show(index) {
  current = clamp(index, 0, last);
  const frame = frames[current];
  const pieces = piecesAt(current);
  const { densities, absent } = agentsAt(current);
  const hasStepBefore = frames[current - 1]?.step === frame.step - 1;
  const why = frame.why || "The protocol assigns these pieces.";

  drawPosition(frame);
  byId("why").textContent = current === last ? `${why} ${run.ending}` : why;
  drawNews(frame);
  drawCake(frame, pieces);
  drawRows(frame, pieces, densities, absent);
  drawContest(frame, pieces, hasStepBefore ? piecesAt(current - 1) : null);
  drawFacts(frame, absent);
  drawPiecesInWords(pieces, absent);
  drawGraph(frame, hasStepBefore ? frames[current - 1] : null, absent);
  drawCosts(frame);
  drawMessages(frame);
}

// Put the step in the page's address. Browsers limit how often that may change, so it waits a bit.
function noteInAddress() {
  clearTimeout(addressTimer);
  const hasNoAddress = window.frameElement || location.href.startsWith("about:");
  if (hasNoAddress) return;
  const note = () => history.replaceState(null, "", `#step=${frames[current].step}`);
  addressTimer = setTimeout(note, 150);
}

// Go to the step that the address names, as in replay.html#step=12.
function followAddress() {
  if (!location.hash.startsWith("#step=")) return;
  const asked = location.hash.slice("#step=".length);
  const index = frames.findLastIndex(({ step }) => step <= Number(asked));
  go(index);
  clearTimeout(addressTimer); // the address stays as it was typed
  if (frames[index]?.step !== Number(asked)) {
    const shown = count(frames[current].step);
    byId("note").textContent = `This page has no step ${asked}, so it shows step ${shown}.`;
  }
}

function pause() {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = "Play";
}

// Stop playing, and show the frame with this index.
function go(index) {
  pause();
  show(index);
  noteInAddress();
}

function togglePlay() {
  const isPlaying = timer !== null;
  if (isPlaying) {
    go(current);
    return;
  }
  if (current === last) show(0);
  byId("play").textContent = "Pause";
  const millisecondsPerFrame = clamp(40000 / frames.length, 40, 900); // about 40 s for a run
  timer = setInterval(() => {
    show(current + 1);
    if (current === last) go(last);
  }, millisecondsPerFrame);
}

const actionOfKey = {
  " ": togglePlay,
  ArrowLeft: () => go(current - 1),
  ArrowRight: () => go(current + 1),
  Home: () => go(0),
  End: () => go(last),
  PageUp: () => go(jumps.findLast(({ index }) => index < current)?.index ?? 0),
  PageDown: () => go(jumps.find(({ index }) => index > current)?.index ?? last),
};

function onKey(event) {
  const isInAList = event.target.matches("select, #messages");
  const pressesAButton = event.key === " " && event.target.matches("button:focus-visible, summary");
  const action = actionOfKey[event.key];
  if (isInAList || pressesAButton || isShortcut(event) || !action) return;
  event.preventDefault();
  action();
}

// Setting up the page

function connectControls() {
  document.addEventListener("keydown", onKey);
  // A button that the mouse has clicked gives up the focus, so that space still plays and pauses.
  document.addEventListener("click", (event) => {
    const isByMouse = event.detail > 0;
    if (isByMouse) event.target.closest("button")?.blur();
  });
  window.addEventListener("hashchange", followAddress);
  let drawnWidth = innerWidth;
  window.addEventListener("resize", () => {
    if (drawnWidth === innerWidth) return;
    drawnWidth = innerWidth;
    drawAxis(byId("axis"), run.ticks);
    show(current);
  });
  byId("values").onchange = () => show(current);
  byId("back").onclick = actionOfKey.ArrowLeft;
  byId("forward").onclick = actionOfKey.ArrowRight;
  byId("play").onclick = togglePlay;
  byId("scrubber").max = last;
  byId("scrubber").oninput = (event) => go(Number(event.target.value));
  byId("filter").onchange = () => drawMessages(frames[current]);
  byId("filter").append(new Option("everyone", ""));
  agents.forEach(({ name }, agent) => byId("filter").append(new Option(name, agent)));
}

function drawWhatNeverChanges() {
  document.title = `${run.title}: cakesim replay`;
  const texts = ["title", "story", "protocol", "rules", "citation", "caveat", "thinned", "unit"];
  for (const id of texts) byId(id).textContent = run[id];
  if (run.guarantee) byId("guarantee").textContent = `Its guarantee here: ${run.guarantee}.`;
  byId("values").value = run.boosted ? "boosted" : "plain";
  byId("values").hidden = !run.boosted;
  byId("about").open = innerWidth > WIDE_WINDOW && !run.inPlayground;
  if (run.inPlayground) {
    // There the division comes first, to be seen while one draws.
    document.body.classList.add("in-playground");
    byId("news").before(document.querySelector("nav"));
    byId("slots").after(document.querySelector("header"));
  }
  const rowHeight = clamp(260 / rows.length, 11, 52);
  byId("densities").style.setProperty("--row", `${rowHeight}px`);
  byId("densities").classList.toggle("crowd", rows.length > 12);
  drawAxis(byId("axis"), run.ticks);
}

// Inside another page, a link to a step leads nowhere, and the iframe takes this page's height.
function fitIntoOuterPage() {
  byId("position").onclick = (event) => event.preventDefault();
  document.body.classList.add("inline");
  const fit = () => {
    frameElement.style.height = `${document.documentElement.offsetHeight + 2}px`;
  };
  new ResizeObserver(fit).observe(document.body);
  fit();
}

connectControls();
drawWhatNeverChanges();
show(run.inPlayground ? last : 0);
followAddress();
if (window.frameElement) fitIntoOuterPage();
