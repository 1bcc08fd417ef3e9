// The envy graph.

const RING = 98;

function place(agent, radius = RING) {
  const angle = (2 * Math.PI * agent) / agents.length;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}

function drawArrow([from, to, amount], radius, age) {
  const [[x1, y1], [x2, y2]] = [place(from), place(to)];
  // A bend keeps the two arrows of mutual envy apart.
  const [cx, cy] = [(x1 + x2) / 2 + (y2 - y1) / 9, (y1 + y2) / 2 - (x2 - x1) / 9];
  const length = Math.hypot(x2 - cx, y2 - cy);
  const [dx, dy] = [(x2 - cx) / length, (y2 - cy) / length];
  const head = Math.min(radius, 9);
  const [x, y] = [x2 - dx * (radius + head), y2 - dy * (radius + head)];
  const colour = age === "ended" ? "#ccc" : agents[from].colour;
  const edge = shape("g", { class: age === "ended" ? age : `edge ${age}`, "data-from": from, "data-to": to }, byId("graph"));
  shape("path", {
    d: `M${x1},${y1}Q${cx},${cy} ${x},${y}`, fill: "none", stroke: colour, "stroke-width": radius / 6,
  }, edge);
  const wing = `${dy * head / 2},${-dx * head / 2}`;
  shape("path", {
    d: `M${x},${y}l${wing}L${x + dx * head},${y + dy * head}L${x - dy * head / 2},${y + dx * head / 2}Z`,
    fill: colour,
  }, edge);
  shape("title", {}, edge).textContent = 
    `${agents[from].name} ${age === "ended" ? "envied" : "envies"} ${agents[to].name} by ${amount}`;
}

function shortened(words) {
  const letters = [...words];
  return letters.length > 11 ? `${letters.slice(0, 7).join("")}…${letters.slice(-3).join("")}` : words;
}

function twoLines(name) {
  const space = name.length > 11 ? name.lastIndexOf(" ", 11) : -1;
  return (space < 0 ? [name] : [name.slice(0, space), name.slice(space + 1)]).map(shortened);
}

function drawGraph(frame, before, { absent }) {
  const graph = byId("graph");
  const radius = Math.max(Math.min(11, 220 / agents.length), 1);
  graph.replaceChildren();
  const values = byId("values").value;
  const key = values === "boosted" ? "boostedEdges" : "edges";
  // A step's reason is about the envy before it, so what the step changed is told apart.
  const earlier = before && agents.length <= MOST_NAMED_NODES ? before[key] : frame[key];
  const isAmong = (edges, [from, to]) => edges.some((edge) => edge[0] === from && edge[1] === to);
  const ended = earlier === frame[key] ? [] : earlier.filter((edge) => !isAmong(frame[key], edge));
  for (const edge of ended) drawArrow(edge, radius, "ended");
  for (const edge of frame[key]) {
    drawArrow(edge, radius, earlier === frame[key] || isAmong(earlier, edge) ? "old" : "new");
  }
  agents.forEach(({ name, colour }, agent) => {
    const [cx, cy] = place(agent);
    const fill = absent.has(agent) ? "#e4e4e4" : colour;
    shape("title", {}, shape("circle", { cx, cy, r: radius, fill }, graph)).textContent = name;
    if (agents.length > MOST_NAMED_NODES) return;
    const isCentral = Math.abs(cx) < 1;
    const [x, y] = place(agent, RING + radius + (isCentral ? 11 : 9));
    const anchor = isCentral ? "middle" : cx > 0 ? "start" : "end";
    const lines = agents.length <= 8 ? twoLines(name) : [shortened(name)];
    const top = y + 4 - (lines.length - 1) * (isCentral ? (cy < 0 ? 13 : 0) : 6.5);
    lines.forEach((line, row) => {
      shape("text", { x, y: top + 13 * row, "text-anchor": anchor }, graph).textContent = line;
    });
  });
  const whom = run.covers && `, for ${run.covers}, whose envy is now ${frame.coveredEnvy.toFixed(3)}`;
  const bound = run.bound === null ? "" : ` The bound for the end is ${run.bound.toPrecision(3)}${whom}.`;
  const [worst] = [...frame.edges].sort((a, b) => b[2] - a[2]);
  const whose = worst ? `, of ${agents[worst[0]].name} for ${agents[worst[1]].name}` : "";
  byId("envy").textContent =
    `An arrow points to the envied, by true ${values} values after this step.` +
    (graph.querySelector(".new") ? " A dashed one arose with this step." : "") +
    (ended.length ? " A grey one ended with it." : "") +
    ` Largest plain envy: ${frame.envy.toFixed(3)}${whose}.${bound}`;
}
