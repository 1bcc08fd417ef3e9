// One valuation, to draw on with a pointer or the keyboard.

const sketched = (heights) => [
  [...heights.keys(), heights.length].map((cell) => cell / heights.length),
  heights.map((height) => height / TOP),
];

function editor(agent, colour) {
  const svg = shape("svg", {
    viewBox: "0 0 1 1", preserveAspectRatio: "none", tabindex: 0, role: "slider",
    "aria-describedby": "how", "aria-valuemin": 0, "aria-valuemax": TOP,
  });
  const cells = agent.sketch.length;
  const area = shape("path", { fill: colour }, svg);
  const cursor = shape("rect", { class: "cursor", y: 0, width: 1 / cells, height: 1 }, svg);
  let cell = 0;
  let stroke = null; // the last point of the pointer, as [cell, height]

  function draw() {
    area.setAttribute("d", outline(agent.density, 0, 1));
    cursor.setAttribute("x", cell / cells);
    svg.setAttribute("aria-label", `What ${agent.keys.name} wants`);
    svg.setAttribute("aria-valuenow", agent.sketch[cell]);
    svg.setAttribute("aria-valuetext", `cell ${cell + 1} of ${cells}: ${agent.sketch[cell]}`);
  }

  function line([from, low], [to, high]) {
    for (let at = Math.min(from, to); at <= Math.max(from, to); at += 1) {
      const height = from === to ? high : low + ((high - low) * (at - from)) / (to - from);
      agent.sketch[at] = Math.min(Math.max(Math.round(height), 0), TOP);
    }
    cell = to;
    delete agent.keys.breakpoints;
    for (const outdated of ["story", "notes"]) delete scenario.rest[outdated];
    Object.assign(agent, { density: sketched(agent.sketch), keys: { ...agent.keys, steps: [...agent.sketch] } });
    draw();
    changed();
  }

  function pointed(event) {
    const box = svg.getBoundingClientRect();
    const at = Math.floor(((event.clientX - box.left) / box.width) * cells);
    const point = [Math.min(Math.max(at, 0), cells - 1), (TOP * (box.bottom - event.clientY)) / box.height];
    if (point[1] < 2) point[1] = 0; // so that a finger can reach nothing
    line(stroke ?? point, point);
    stroke = point;
  }

  svg.onpointerdown = (event) => {
    if (event.button) return;
    svg.setPointerCapture(event.pointerId);
    stroke = null;
    pointed(event);
  };
  svg.onpointermove = (event) => svg.hasPointerCapture(event.pointerId) && pointed(event);
  svg.onkeydown = (event) => {
    const [now, digit] = [agent.sketch[cell], /^\d$/.test(event.key) ? (TOP * event.key) / 10 : undefined];
    const height = { ArrowUp: now + 2, ArrowDown: now - 2 }[event.key] ?? digit;
    const next = { ArrowLeft: cell - 1, ArrowRight: cell + 1, Home: 0, End: cells - 1 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || (height ?? next) === undefined) return;
    event.preventDefault();
    if (height !== undefined) line([cell, height], [cell, height]);
    cell = Math.min(Math.max(next ?? cell, 0), cells - 1);
    draw();
  };
  svg.onfocus = draw;
  draw();
  return svg;
}
