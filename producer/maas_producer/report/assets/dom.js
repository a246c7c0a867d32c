// Building blocks. Text goes in as text nodes only, so no name is ever read as markup.

const byId = (id) => document.getElementById(id);

function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  for (const child of children.flat()) if (child != null) node.append(child);
  return node;
}

/** A column is {title, cell, number}. The first one heads its row. */
function table(columns, rows, rowAttributes = () => ({})) {
  const style = (column) => (column.number ? "number" : null);
  const head = columns.map((column) => element("th", { scope: "col", class: style(column) }, column.title));
  const cells = (row) =>
    columns.map((column, index) =>
      element(index ? "td" : "th", { scope: index ? null : "row", class: style(column) }, column.cell(row)));
  const body = rows.map((row) => element("tr", rowAttributes(row), cells(row)));
  return element("table", {}, element("thead", {}, element("tr", {}, head)), element("tbody", {}, body));
}

/** Fills a select with [value, label] pairs. */
function offer(select, options) {
  select.replaceChildren(...options.map(([value, label]) => element("option", { value }, label)));
}

/** Plotly reads a few HTML tags in its labels. */
const plotText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const wholeNumbers = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const count = (value) => wholeNumbers.format(value);
const minutes = (value) => `${count(value)} min`;
const percent = (value) => `${value.toFixed(1)}%`;
const plural = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const least = (items, key) => items.reduce((best, item) => (key(item) < key(best) ? item : best), items[0]);

const INK = "#17212f";
const ACCENT = "#0b5cad";
const PLOT_FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#566274" };
const PLOT_CONFIG = { displayModeBar: false, showTips: false, doubleClick: false };
