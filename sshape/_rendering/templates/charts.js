// Draw a chart, whose points run from 0 to 1000 in both directions.

const get = (id) => document.getElementById(id);
const { details, charts, styles } = JSON.parse(get("data").textContent);

const DASHES = { "-": "none", "--": "5 3", ":": "1 3" };
const SIGNS = { o: "○", x: "✕", D: "◆", v: "▼", "<": "◀", ">": "▶", "|": "|", "-": "—", "--": "╌", ":": "┈" };
const LEFT = 70;
const WIDTH = 480;

// Users' text only ever goes into the page as text.
function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

// A frame with its y axis, on which layers can be drawn.
class Panel {
  constructor(svg, top, height, ticks, label) {
    Object.assign(this, { svg, top, height });
    add(svg, "rect", { class: "frame", x: LEFT, y: top, width: WIDTH, height });
    for (const [up, text] of ticks) {
      add(svg, "text", { class: "y-tick", x: LEFT - 5, y: this.y(up) + 4, "text-anchor": "end" }, text);
    }
    add(svg, "text", { transform: `translate(12 ${this.y(500)}) rotate(-90)`, "text-anchor": "middle" }, label);
  }

  x(across) {
    return LEFT + (WIDTH * across) / 1000;
  }

  y(up) {
    return this.top + this.height * (1 - up / 1000);
  }

  draw(role, points) {
    const { colour, marker, line, shade } = styles[role];
    const placed = points.map(([across, up]) => [this.x(across), this.y(up)]);
    const path = { class: role, points: placed.join(" ") };
    if (shade) add(this.svg, "polygon", { ...path, fill: colour, opacity: shade });
    if (line) add(this.svg, "polyline", { ...path, fill: "none", stroke: colour, "stroke-dasharray": DASHES[line] });
    if (!marker) return;
    for (const [x, y] of placed) {
      if (role === "data") add(this.svg, "circle", { class: "point", cx: x, cy: y, r: 2.4 });
      else add(this.svg, "text", { x, y: y + 4, fill: colour, "text-anchor": "middle" }, SIGNS[marker]);
    }
  }

  // Ring a sample's point, and lead from it to both axes.
  ring([across, up]) {
    this.draw("mark", [[0, up], [across, up], [across, 0]]);
    add(this.svg, "circle", { class: "ring", cx: this.x(across), cy: this.y(up), r: 9 });
  }
}

// Returns the main panel.
function drawChart(svg, key, { labels, layers, ticks, residuals, phases = [] }) {
  const [xLabel, yLabel] = labels;
  const [xTicks, yTicks] = ticks;
  const main = new Panel(svg, 5, residuals ? 270 : 360, yTicks, yLabel);
  for (const { role, points } of layers) main.draw(role, points);
  phases.forEach((across, i) => {
    if (across === null) return;
    main.draw("other mark", [[across, 0], [across, 1000]]);
    add(svg, "text", { class: "phase", x: main.x(across) + 4, y: 19 }, i + 1);
  });
  if (residuals) {
    const [points, residualTicks] = residuals;
    const below = new Panel(svg, 285, 80, residualTicks, "residual");
    below.draw("level", [[0, 500], [1000, 500]]);
    below.draw("data", points);
  }
  for (const [across, text] of xTicks) {
    add(svg, "text", { class: "x-tick", x: main.x(across), y: 381, "text-anchor": "middle" }, text);
  }
  add(svg, "text", { x: main.x(500), y: 403, "text-anchor": "middle" }, xLabel);
  writeKey(key, layers);
  return main;
}

function writeKey(key, layers) {
  const roles = new Map(layers.filter((layer) => layer.label).map((layer) => [layer.label, layer.role]));
  for (const [label, role] of roles) {
    const { colour, marker, line, shade } = styles[role];
    const sign = role === "data" ? "●" : shade ? "▒" : SIGNS[line || marker];
    const entry = add(key, "span");
    add(entry, "b", {}, sign).style.color = colour;
    entry.append(` ${label} `);
  }
}

// The charts of the experiment as a whole.
for (const chart of charts) {
  const figure = add(get("charts"), "figure");
  add(figure, "h2", {}, chart.title);
  const svg = figure.appendChild(get("chart").cloneNode());
  svg.removeAttribute("id");
  svg.setAttribute("aria-label", chart.title);
  drawChart(svg, add(figure, "p", { class: "key hint" }), chart);
}

