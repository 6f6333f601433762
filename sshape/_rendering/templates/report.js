"use strict";
const get = (id) => document.getElementById(id);
const { details, charts, styles } = JSON.parse(get("data").textContent);
const tiles = [...document.querySelectorAll("#curves button")];
const rows = [...get("estimates").querySelector("tbody").rows];

// Users' text only ever goes into the page as text.
function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

// One panel of the chart. Points run from 0 to 1000 in both directions.
function panel(svg, top, height, ticks, label) {
  const x = (across) => 70 + 0.48 * across;
  const y = (up) => top + height * (1 - up / 1000);
  add(svg, "rect", { class: "frame", x: x(0), y: top, width: 480, height });
  for (const [up, text] of ticks) add(svg, "text", { x: 65, y: y(up) + 4, "text-anchor": "end" }, text);
  add(svg, "text", { transform: `translate(12 ${y(500)}) rotate(-90)`, "text-anchor": "middle" }, label);
  const draw = ({ role, points }) => {
    const { colour, marker, line, shade } = styles[role];
    const placed = points.map(([a, b]) => [x(a), y(b)]);
    const path = { class: role, points: placed.join(" ") };
    if (shade) add(svg, "polygon", { ...path, fill: colour, opacity: shade });
    if (line) add(svg, "polyline", { ...path, fill: "none", stroke: colour, "stroke-dasharray": DASHES[line] });
    for (const [cx, cy] of marker ? placed : []) {
      if (role === "data") add(svg, "circle", { class: "point", cx, cy, r: 2.4 });
      else add(svg, "text", { x: cx, y: cy + 4, fill: colour, "text-anchor": "middle" }, SIGNS[marker]);
    }
  };
  return { x, draw };
}

const DASHES = { "-": "none", "--": "5 3", ":": "1 3" };
const SIGNS = { o: "○", x: "✕", D: "◆", v: "▼", "<": "◀", ">": "▶", "|": "|", "-": "—", "--": "╌", ":": "┈" };

function draw(svg, key, { labels, layers, ticks, residuals, phases = [] }) {
  const main = panel(svg, 5, residuals ? 270 : 360, ticks[1], labels[1]);
  layers.forEach(main.draw);
  phases.forEach((across, i) => {
    if (across === null) return;
    main.draw({ role: "other mark", points: [[across, 0], [across, 1000]] });
    add(svg, "text", { class: "phase", x: main.x(across) + 4, y: 19 }, i + 1);
  });
  if (residuals) {
    const below = panel(svg, 285, 80, residuals[1], "residual");
    below.draw({ role: "level", points: [[0, 500], [1000, 500]] });
    below.draw({ role: "data", points: residuals[0] });
  }
  for (const [across, text] of ticks[0]) add(svg, "text", { x: main.x(across), y: 381, "text-anchor": "middle" }, text);
  add(svg, "text", { x: main.x(500), y: 403, "text-anchor": "middle" }, labels[0]);
  for (const [label, role] of new Map(layers.filter((each) => each.label).map((each) => [each.label, each.role]))) {
    const { colour, marker, line, shade } = styles[role];
    const entry = add(key, "span");
    add(entry, "b", {}, role === "data" ? "●" : shade ? "▒" : SIGNS[line || marker]).style.color = colour;
    entry.append(` ${label} `);
  }
}

function choose(chosen) {
  const { name, lines, remarks, phases, chart } = details[chosen];
  tiles.forEach((tile, i) => {
    tile.setAttribute("aria-pressed", i === chosen);
    tile.tabIndex = i === chosen ? 0 : -1;
  });
  for (const id of ["remarks", "chart", "key", "lines", "phases"]) get(id).replaceChildren();
  get("chosen").textContent = name;
  for (const [kind, text] of remarks) add(get("remarks"), "li", { class: kind }, text);
  for (const [label, text] of lines) {
    add(get("lines"), "dt", {}, label);
    add(get("lines"), "dd", {}, text);
  }
  phases.forEach((cells, i) => {
    const row = add(get("phases"), "tr");
    for (const text of cells) add(row, i ? "td" : "th", {}, text);
  });
  if (chart) draw(get("chart"), get("key"), chart);
}

// The nearest tile in the direction of an arrow key.
function neighbour(from, key) {
  const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[key];
  let [best, least] = [null, Infinity];
  for (const tile of way ? tiles : []) {
    const [dx, dy] = [tile.offsetLeft - from.offsetLeft, tile.offsetTop - from.offsetTop];
    const ahead = dx * way[0] + dy * way[1];
    const distance = ahead + 100 * Math.abs(dx * way[1] + dy * way[0]);
    if (ahead > 0 && distance < least) [best, least] = [tile, distance];
  }
  return best;
}

function colour() {
  if (!get("figure").length) return;
  const cells = rows.map((row) => row.querySelectorAll("[data-value]")[get("figure").selectedIndex].dataset);
  const known = cells.filter((cell) => cell.value).sort((a, b) => a.value - b.value);
  const [low, high] = [known[0], known.at(-1)];
  get("low").textContent = low?.short ?? "";
  get("high").textContent = high?.short ?? "";
  tiles.forEach((tile, i) => {
    const { value, short } = cells[i];
    const share = value && (value - low.value) / (high.value - low.value || 1);
    tile.style.background = value ? `hsl(205 75% ${95 - 37 * share}%)` : "";
    tile.querySelector(".value").textContent = short;
  });
}

// A bound stands just beyond its number. Rows that lack an estimate come last, whichever the direction.
function sort(body, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const key = ({ cells }) => ({ value: cells[heading.cellIndex].textContent, ...cells[heading.cellIndex].dataset });
  const order = (a, b) =>
    !a.value - !b.value ||
    sign * (a.value - b.value || a.side - b.side || a.value.localeCompare(b.value, "en", { numeric: true }));
  body.append(...[...body.rows].sort((a, b) => order(key(a), key(b))));
}

function filter(sheet, body) {
  const words = sheet.querySelector("[type=search]").value.toLowerCase().split(/\s+/);
  const onlySound = sheet.querySelector(".sound").checked;
  for (const row of body.rows) {
    const text = [...row.querySelectorAll(":scope > :not([data-value])")].map((cell) => cell.textContent).join(" ");
    row.hidden = !words.every((word) => text.toLowerCase().includes(word)) || (onlySound && row.matches(".flagged"));
  }
  const shown = body.querySelectorAll("tr:not([hidden])").length;
  sheet.querySelector(".count").textContent = shown < body.rows.length ? `${shown} of ${body.rows.length} shown` : "";
  tiles.forEach((tile, i) => tile.classList.toggle("left-out", rows[i].hidden));
}

function download(sheet) {
  const shown = (parts) => [...parts].filter((part) => !part.hidden);
  const lines = shown(sheet.querySelectorAll("tr")).map((row) => shown(row.cells).map((cell) => cell.dataset.csv));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", lines.join("\n"), "\n"], { type: "text/csv" }));
  link.download = `${sheet.querySelector("h2").textContent.toLowerCase()}.csv`;
  link.click();
}

for (const sheet of document.querySelectorAll(".sheet")) {
  const [body, extras] = [sheet.querySelector("tbody"), sheet.querySelectorAll("[data-csv][hidden]")];
  for (const heading of sheet.querySelectorAll("thead th")) heading.firstChild.onclick = () => sort(body, heading);
  for (const input of sheet.querySelectorAll("[type=search], .sound")) input.oninput = () => filter(sheet, body);
  sheet.querySelector(".all").oninput = ({ target }) => extras.forEach((cell) => (cell.hidden = !target.checked));
  sheet.querySelector(".download").onclick = () => download(sheet);
}
for (const chart of charts) {
  const figure = add(get("charts"), "figure");
  add(figure, "h2", {}, chart.title);
  const svg = figure.appendChild(get("chart").cloneNode());
  svg.removeAttribute("id");
  svg.setAttribute("aria-label", chart.title);
  draw(svg, add(figure, "p", { class: "key hint" }), chart);
}
tiles.forEach((tile, i) => {
  tile.onclick = tile.onfocus = () => choose(i);
  tile.onkeydown = (event) => {
    const next = neighbour(tile, event.key);
    if (next) event.preventDefault();
    next?.focus();
  };
  rows[i].querySelector("button").onclick = () => tile.focus();
});
get("figure").onchange = colour;
colour();
choose(0);
