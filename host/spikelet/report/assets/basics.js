// The record (see record/__init__.py), and the only two ways in which its text reaches the page:
// `element` for HTML and `plain` for plotly, which reads tags and templates in its labels.
"use strict";

const ARRAYS = {
  u1: Uint8Array, u2: Uint16Array, u4: Uint32Array,
  i2: Int16Array, i4: Int32Array, f4: Float32Array, f8: Float64Array,
};
const COLOURS = [
  "#2563c9", "#e0701a", "#1c9463", "#c2388b", "#7a52c7", "#0e93ad",
  "#a8820a", "#d1403a", "#5a7d1e", "#8a5a44", "#46568c", "#66727f",
];
const INK = "#1d2733", SOFT = "#5f6c7b", GRID = "#eef1f5", CHOSEN = "#f0a800";
const GOOD = "#1c9463", BAD = "#d1403a";
const FONT = { family: "system-ui, sans-serif", size: 11, color: SOFT };

const byId = (id) => document.getElementById(id);
const record = JSON.parse(byId("record").textContent);
const { populations, projections, decisions } = record;

function typed({ type, data }) {
  const text = atob(data), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new ARRAYS[type](bytes.buffer);
}

const unpack = (packed) => Array.from(typed(packed));
const column = (rows, key) => rows.map((row) => row[key]);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const plain = (text) => String(text).replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const shortened = (text) => (text.length > 16 ? `${text.slice(0, 15)}…` : text);

/** Any value from a note, as text. */
function shown(value) {
  if (value === null || value === undefined || Number.isNaN(value)) return "–";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "object") return JSON.stringify(value);
  if (typeof value !== "number") return value;
  return value.toLocaleString("en", Number.isInteger(value) ? {} : { maximumSignificantDigits: 4 });
}

const listed = (facts) =>
  Object.entries(facts).map(([key, value]) => `${key} ${shown(value)}`).join(", ");
const colourOf = (population) => COLOURS[population % COLOURS.length];
const neuronName = (population, neuron) =>
  populations[population].labels?.[neuron] ?? `${populations[population].name}[${neuron}]`;
const projectionName = ({ source, target }) =>
  `${populations[source].name} → ${populations[target].name}`;

const synapseName = (projection, { source, target }) =>
  `${neuronName(projections[projection].source, source)} → ${neuronName(projections[projection].target, target)}`;

function badge(population) {
  const dot = element("span", { className: "dot", style: `background: ${colourOf(population)}` });
  return element("span", {}, dot, populations[population].name);
}

function table(headings, rows) {
  const cell = (tag, value) => element(tag, {}, value instanceof Node ? value : shown(value));
  const row = (tag, values) => element("tr", {}, ...values.map((value) => cell(tag, value)));
  const made = element("table", {}, ...(headings.length ? [row("th", headings)] : []));
  for (const values of rows) made.append(row("td", values));
  return made;
}

function offer(id, labels, onchange) {
  labels.forEach((label, i) => byId(id).add(new Option(label, i)));
  byId(id).onchange = () => onchange(byId(id).selectedIndex);
}

/** How many of the sorted `ticks` come before `tick`. */
function countBefore(ticks, tick) {
  let low = 0, high = ticks.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (ticks[middle] < tick) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The place of the last of the sorted `times` that is not after `t`, or of the first. */
const latest = (times, t) => Math.max(0, countBefore(times, t + 1e-3) - 1);

/** A bar for `value`, on a scale from `low` to `high`. */
function bar(value, low, high, colour) {
  const width = Math.max(2, (100 * (value - low)) / (high - low || 1));
  return element("div", { className: "meter", style: `width: ${width}%; background: ${colour}` });
}

/** Puts a mark over a plot with these margins, at shares of its width and height. Moving it costs
 * far less than drawing the plot again. */
function pin(id, margin, across, down = null) {
  const { style } = byId(id), { l, r, t, b } = margin;
  byId(id).hidden = !(across >= 0 && across <= 1 && down >= 0 && down <= 1);
  style.left = `calc(${l}px + ${across} * (100% - ${l + r}px))`;
  style.top = down === null ? `${t}px` : `calc(${t}px + ${down} * (100% - ${t + b}px))`;
  if (down === null) style.bottom = `${b}px`;
}

/** Calls `act` with the share of a plot's width at which it is clicked. */
function onPlotClick(id, act) {
  byId(id).onclick = ({ target, clientX }) => { // plotly's own event needs a mark under the pointer
    if (!target.matches(".nsewdrag")) return;
    const { left, width } = target.getBoundingClientRect();
    act((clientX - left) / width);
  };
}

function draw(id, traces, layout) {
  const look = { font: FONT, showlegend: false, hovermode: "closest" };
  const config = { displayModeBar: false, responsive: true, showTips: false, doubleClick: false };
  byId(id).style.height = `${layout.height}px`;
  return Plotly.react(id, traces, { ...look, ...layout }, config);
}
