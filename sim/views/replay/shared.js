"use strict";
// For the replay and the playground. Users' text reaches a page only through textContent and
// attributes, never as markup.

const byId = (id) => document.getElementById(id);
const count = (number) => number.toLocaleString("en-US");
const percent = (share) => `${100 * share}%`;

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function shape(tag, attributes, parent) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  parent?.append(node);
  return node;
}

// A density's path in a box of 1 by 1, between two points.
function outline([ends, heights], left, right) {
  const clip = (x) => Math.min(Math.max(x, left), right);
  const tops = heights.map((height, cell) => `V${1 - height}H${clip(ends[cell + 1])}`);
  return `M${left},1${tops.join("")}V1Z`;
}

function drawAxis(axis, ticks) {
  axis.replaceChildren(...ticks[axis.clientWidth > 560 ? "wide" : "narrow"].map(([position, label]) => {
    const tick = element("span", label);
    tick.style.left = percent(position);
    return tick;
  }));
}
