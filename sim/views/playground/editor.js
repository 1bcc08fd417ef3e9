// The editor of one valuation, to draw on with a pointer or with the keyboard.
// An agent's `sketch` has a whole height from 0 to TOP for each of some equal cells.

const KEY_STEP = 2; // how much an arrow key raises or lowers a cell
const LEAST_POINTED = 2; // a lower height counts as 0, so that a finger can reach nothing

// Turn a sketch into a density, as `outline` draws it.
function densityOf(sketch) {
  const ends = [];
  for (let cell = 0; cell <= sketch.length; cell += 1) ends.push(cell / sketch.length);
  return [ends, sketch.map((height) => height / TOP)];
}

// Make an agent's sketch its valuation, in place of the exact one that it came with.
function adoptSketch(agent) {
  agent.density = densityOf(agent.sketch);
  agent.keys.steps = [...agent.sketch];
  delete agent.keys.breakpoints;
  // These were about the valuations that the scenario came with.
  delete scenario.rest.story;
  delete scenario.rest.notes;
}

// Make the drawing area for an agent.
function editor(agent, colour) {
  const svg = shape("svg", {
    viewBox: "0 0 1 1",
    preserveAspectRatio: "none",
    tabindex: 0,
    role: "slider",
    "aria-describedby": "how",
    "aria-valuemin": 0,
    "aria-valuemax": TOP,
  });
  const cells = agent.sketch.length;
  const area = shape("path", { fill: colour }, svg);
  const cursor = shape("rect", { class: "cursor", y: 0, width: 1 / cells, height: 1 }, svg);
  let cursorCell = 0;
  let lastPoint = null; // of the stroke that is being drawn

  function draw() {
    const height = agent.sketch[cursorCell];
    area.setAttribute("d", outline(agent.density, 0, 1));
    cursor.setAttribute("x", cursorCell / cells);
    svg.setAttribute("aria-label", `What ${agent.keys.name} wants`);
    svg.setAttribute("aria-valuenow", height);
    svg.setAttribute("aria-valuetext", `cell ${cursorCell + 1} of ${cells}: ${height}`);
  }

  // Set the heights along a straight line, since a quick pointer skips cells.
  function drawLine(from, to) {
    const rightmost = Math.max(from.cell, to.cell);
    for (let cell = Math.min(from.cell, to.cell); cell <= rightmost; cell += 1) {
      let height = to.height;
      if (from.cell !== to.cell) {
        const rise = ((to.height - from.height) * (cell - from.cell)) / (to.cell - from.cell);
        height = from.height + rise;
      }
      agent.sketch[cell] = clamp(Math.round(height), 0, TOP);
    }
    cursorCell = to.cell;
    adoptSketch(agent);
    draw();
    runAllPanels();
  }

  function followPointer(event) {
    const box = svg.getBoundingClientRect();
    const cell = Math.floor(((event.clientX - box.left) / box.width) * cells);
    let height = (TOP * (box.bottom - event.clientY)) / box.height;
    if (height < LEAST_POINTED) height = 0;
    const point = { cell: clamp(cell, 0, cells - 1), height };
    drawLine(lastPoint ?? point, point);
    lastPoint = point;
  }

  // Give the height that a key sets, or `undefined`. A digit is so many tenths of the top.
  function heightForKey(key) {
    if (key === "ArrowUp") return agent.sketch[cursorCell] + KEY_STEP;
    if (key === "ArrowDown") return agent.sketch[cursorCell] - KEY_STEP;
    if (/^\d$/.test(key)) return (TOP * Number(key)) / 10;
    return undefined;
  }

  // Give the cell that a key moves to, or `undefined`.
  function cellForKey(key) {
    const moves = {
      ArrowLeft: cursorCell - 1,
      ArrowRight: cursorCell + 1,
      Home: 0,
      End: cells - 1,
    };
    return moves[key];
  }

  svg.onpointerdown = (event) => {
    const isMainButton = event.button === 0;
    if (!isMainButton) return;
    svg.setPointerCapture(event.pointerId);
    lastPoint = null;
    followPointer(event);
  };
  svg.onpointermove = (event) => {
    if (svg.hasPointerCapture(event.pointerId)) followPointer(event);
  };
  svg.onkeydown = (event) => {
    if (isShortcut(event)) return;
    const height = heightForKey(event.key);
    const cell = cellForKey(event.key);
    if (height !== undefined) {
      event.preventDefault();
      const point = { cell: cursorCell, height };
      drawLine(point, point);
    } else if (cell !== undefined) {
      event.preventDefault();
      cursorCell = clamp(cell, 0, cells - 1);
      draw();
    }
  };
  svg.onfocus = draw;
  draw();
  return svg;
}
