// Choose a curve: by its tile, by a row of a table, or by one of its wells.

const tiles = [...document.querySelectorAll("#curves button")];
const curveRows = [...get("estimates").querySelector("tbody").rows];
const wells = [...document.querySelectorAll("[data-curves]")];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

// `sample` has the name and the points of one that was read from the curve.
function choose(chosen, sample = null) {
  const { name, lines, remarks, phases, chart } = details[chosen];
  tiles.forEach((tile, i) => {
    tile.setAttribute("aria-pressed", i === chosen);
    tile.tabIndex = i === chosen ? 0 : -1;
  });
  for (const well of wells) {
    well.classList.toggle("of-chosen", well.dataset.curves.split(" ").includes(String(chosen)));
  }

  for (const id of ["remarks", "chart", "key", "lines", "phases"]) get(id).replaceChildren();
  get("chosen").textContent = sample ? `${sample.name}, on the curve ${name}` : name;
  for (const [kind, text] of remarks) add(get("remarks"), "li", { class: kind }, text);
  for (const [label, text] of lines) {
    add(get("lines"), "dt", {}, label);
    add(get("lines"), "dd", {}, text);
  }
  phases.forEach((cells, i) => {
    const row = add(get("phases"), "tr");
    for (const text of cells) add(row, i ? "td" : "th", {}, text);
  });
  if (!chart) return;
  const panel = drawChart(get("chart"), get("key"), chart);
  for (const point of sample?.points ?? []) panel.ring(point);
}

// Bring a curve into view from elsewhere on the page. Escape leads back.
function openFrom(origin, curve, sample = null) {
  choose(curve, sample);
  get("chosen").focus();
  get("detail").scrollIntoView({ block: "nearest" });
  get("detail").onkeydown = (event) => event.key === "Escape" && origin.focus();
}

// The nearest tile in the direction of an arrow key, and if possible in the same row or column.
function neighbour(from, [right, down]) {
  let nearest = null;
  let least = Infinity;
  for (const tile of tiles) {
    const dx = tile.offsetLeft - from.offsetLeft;
    const dy = tile.offsetTop - from.offsetTop;
    const ahead = dx * right + dy * down;
    const distance = ahead + 100 * Math.abs(dx * down + dy * right);
    if (ahead > 0 && distance < least) {
      nearest = tile;
      least = distance;
    }
  }
  return nearest;
}

// Shade each tile by the chosen estimate, and write that on it.
function colourTiles() {
  const column = get("figure").selectedIndex;
  if (column < 0) return;
  const estimates = curveRows.map((row) => row.querySelectorAll("[data-value]")[column].dataset);
  const known = estimates.filter((estimate) => estimate.value).sort((a, b) => a.value - b.value);
  const low = known[0];
  const high = known.at(-1);
  get("low").textContent = low.short;
  get("high").textContent = high.short;
  tiles.forEach((tile, i) => {
    const { value, short } = estimates[i];
    const share = (value - low.value) / (high.value - low.value || 1);
    tile.style.background = value ? `hsl(205 75% ${95 - 37 * share}%)` : "";
    tile.querySelector(".value").textContent = short;
  });
}

tiles.forEach((tile, i) => {
  tile.onclick = tile.onfocus = () => choose(i);
  tile.onkeydown = (event) => {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    neighbour(tile, ARROWS[event.key])?.focus();
  };
});
for (const button of document.querySelectorAll("[data-curve]")) {
  const { curve, points } = button.dataset;
  const sample = points ? { name: button.textContent, points: JSON.parse(points) } : null;
  button.onclick = () => openFrom(button, Number(curve), sample);
}
for (const well of wells) well.onclick = () => openFrom(well, parseInt(well.dataset.curves));
get("figure").onchange = colourTiles;
colourTiles();
choose(0);

