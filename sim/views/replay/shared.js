"use strict";
// Helpers for both the replay and the playground. Users' text reaches a page only through
// textContent and attributes, and never as markup.

const NARROW_AXIS = 560; // pixels: an axis that is no wider gets fewer ticks

const byId = (id) => document.getElementById(id);
const count = (number) => number.toLocaleString("en-US");
const percent = (share) => `${100 * share}%`;
const clamp = (number, least, most) => Math.min(Math.max(number, least), most);

// Make an HTML element.
function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Make an SVG element, and add it to its parent if one is given.
function shape(tag, attributes, parent) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  parent?.append(node);
  return node;
}

// Give the SVG path of the area under a density between two points, in a box of 1 by 1.
function outline([ends, heights], left, right) {
  let path = `M${left},1`;
  heights.forEach((height, cell) => {
    path += `V${1 - height}H${clamp(ends[cell + 1], left, right)}`;
  });
  return `${path}V1Z`;
}

// Put as many ticks on an axis as it has room for.
function drawAxis(axis, ticks) {
  const chosen = axis.clientWidth > NARROW_AXIS ? ticks.wide : ticks.narrow;
  axis.replaceChildren();
  for (const [position, label] of chosen) {
    const tick = element("span", label);
    tick.style.left = percent(position);
    axis.append(tick);
  }
}

// Tell whether a key was pressed as part of one of the browser's own shortcuts.
function isShortcut(event) {
  return event.ctrlKey || event.metaKey || event.altKey;
}
