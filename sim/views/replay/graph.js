// Draws the envy graph: the agents stand on a ring, and an arrow points to whom each envies.
// An edge is [agent, the agent whom it envies, by how much]. `run` and `agents` are in replay.js.

const RING = 98; // the ring's radius
const LINE_HEIGHT = 13;
const MOST_LETTERS = 11; // in one line of a name
const MOST_WITH_TWO_LINES = 8; // with more agents, a name has room for only one line

// Give the position of an agent on a circle. The first is at the top.
function place(agent, radius = RING) {
  const angle = (2 * Math.PI * agent) / agents.length;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}

// Draw one edge. Its `age` is "old", "new" or "ended", by what this step did to it.
function drawArrow([from, to, amount], nodeRadius, age) {
  const hasEnded = age === "ended";
  const [startX, startY] = place(from);
  const [endX, endY] = place(to);
  // A bend keeps the two arrows of mutual envy apart.
  const bendX = (startX + endX) / 2 + (endY - startY) / 9;
  const bendY = (startY + endY) / 2 - (endX - startX) / 9;
  // The head points along (dx, dy). Its base is at (x, y), and its tip touches the node.
  const length = Math.hypot(endX - bendX, endY - bendY);
  const dx = (endX - bendX) / length;
  const dy = (endY - bendY) / length;
  const head = Math.min(nodeRadius, 9);
  const x = endX - dx * (nodeRadius + head);
  const y = endY - dy * (nodeRadius + head);

  const colour = hasEnded ? "#ccc" : agents[from].colour;
  const className = hasEnded ? age : `edge ${age}`;
  const edge = shape("g", { class: className, "data-from": from, "data-to": to }, byId("graph"));
  const curve = `M${startX},${startY}Q${bendX},${bendY} ${x},${y}`;
  shape("path", { d: curve, fill: "none", stroke: colour, "stroke-width": nodeRadius / 6 }, edge);
  const toOneWing = `${(dy * head) / 2},${(-dx * head) / 2}`;
  const tip = `${x + dx * head},${y + dy * head}`;
  const otherWing = `${x - (dy * head) / 2},${y + (dx * head) / 2}`;
  shape("path", { d: `M${x},${y}l${toOneWing}L${tip}L${otherWing}Z`, fill: colour }, edge);
  const verb = hasEnded ? "envied" : "envies";
  const sentence = `${agents[from].name} ${verb} ${agents[to].name} by ${amount}`;
  shape("title", {}, edge).textContent = sentence;
}

// Cut the middle out of a long name, since long names often differ only at their end.
function shortened(name) {
  const letters = [...name];
  if (letters.length <= MOST_LETTERS) return name;
  return `${letters.slice(0, 7).join("")}…${letters.slice(-3).join("")}`;
}

// Break a name into one or two short lines.
function linesOf(name) {
  const mayBreak = agents.length <= MOST_WITH_TWO_LINES && name.length > MOST_LETTERS;
  const space = name.lastIndexOf(" ", MOST_LETTERS);
  if (!mayBreak || space < 0) return [shortened(name)];
  return [shortened(name.slice(0, space)), shortened(name.slice(space + 1))];
}

// Write an agent's name just outside the ring.
function drawName(agent, nodeRadius) {
  const lines = linesOf(agents[agent].name);
  const extraHeight = (lines.length - 1) * LINE_HEIGHT;
  const [nodeX, nodeY] = place(agent);
  const isAtTopOrBottom = Math.abs(nodeX) < 1;
  const [x, y] = place(agent, RING + nodeRadius + (isAtTopOrBottom ? 11 : 9));
  let anchor = "middle";
  let top = y + 4;
  if (!isAtTopOrBottom) {
    anchor = nodeX > 0 ? "start" : "end";
    top -= extraHeight / 2;
  } else if (nodeY < 0) {
    top -= extraHeight;
  }
  lines.forEach((line, row) => {
    const attributes = { x, y: top + LINE_HEIGHT * row, "text-anchor": anchor };
    shape("text", attributes, byId("graph")).textContent = line;
  });
}

// Draw the arrows. A step's reason is about the envy before it, so what it changed is told apart.
function drawEdges(edges, earlierEdges, nodeRadius) {
  if (!earlierEdges || agents.length > MOST_NAMED_NODES) {
    for (const edge of edges) drawArrow(edge, nodeRadius, "old");
    return;
  }
  const isAmong = (others, [from, to]) => others.some(([a, b]) => a === from && b === to);
  for (const edge of earlierEdges) {
    if (!isAmong(edges, edge)) drawArrow(edge, nodeRadius, "ended");
  }
  for (const edge of edges) {
    drawArrow(edge, nodeRadius, isAmong(earlierEdges, edge) ? "old" : "new");
  }
}

// Say how to read the graph that has just been drawn, and how large the envy is.
function captionOfGraph(frame, values) {
  let caption = `An arrow points to the envied, by true ${values} values after this step.`;
  if (byId("graph").querySelector(".new")) caption += " A dashed one arose with this step.";
  if (byId("graph").querySelector(".ended")) caption += " A grey one ended with it.";
  caption += ` Largest plain envy: ${frame.envy.toFixed(3)}`;
  if (frame.edges.length > 0) {
    const [[from, to]] = [...frame.edges].sort(([, , first], [, , second]) => second - first);
    caption += `, of ${agents[from].name} for ${agents[to].name}`;
  }
  caption += ".";
  if (run.bound !== null) {
    caption += ` The bound for the end is ${run.bound.toPrecision(3)}`;
    if (run.covers) {
      caption += `, for ${run.covers}, whose envy is now ${frame.coveredEnvy.toFixed(3)}`;
    }
    caption += ".";
  }
  return caption;
}

// Draw a frame's graph. `before` is the frame of the step just before, if the page has that.
function drawGraph(frame, before, absent) {
  const graph = byId("graph");
  const nodeRadius = clamp(220 / agents.length, 1, 11);
  const values = byId("values").value;
  const key = values === "boosted" ? "boostedEdges" : "edges";
  graph.replaceChildren();
  drawEdges(frame[key], before?.[key], nodeRadius);
  agents.forEach(({ name, colour }, agent) => {
    const [cx, cy] = place(agent);
    const fill = absent.has(agent) ? UNASSIGNED : colour;
    const node = shape("circle", { cx, cy, r: nodeRadius, fill }, graph);
    shape("title", {}, node).textContent = name;
    if (agents.length <= MOST_NAMED_NODES) drawName(agent, nodeRadius);
  });
  byId("envy").textContent = captionOfGraph(frame, values);
}
