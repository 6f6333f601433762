// Sort, filter and download each table.

// A bound stands just beyond its number. Rows that lack a value come last, whichever the direction.
function sort(body, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

  function keyOf(row) {
    const cell = row.cells[heading.cellIndex];
    return { value: cell.dataset.value ?? cell.textContent, side: cell.dataset.side };
  }
  function order(a, b) {
    if (!a.value || !b.value) return !a.value - !b.value;
    const byText = a.value.localeCompare(b.value, "en", { numeric: true });
    return sign * (a.value - b.value || a.side - b.side || byText);
  }
  body.append(...[...body.rows].sort((a, b) => order(keyOf(a), keyOf(b))));
}

// The values in a row, or in one of its cells. Estimates are not among them.
function valuesIn(part) {
  return [...part.querySelectorAll("span, button")].map((value) => value.textContent);
}

// A typed word is a whole word if any row has it, so A1 is not A10. Otherwise it is the start of one.
function wordTest(word, wordsOfRows) {
  if (wordsOfRows.some((words) => words.includes(word))) return (words) => words.includes(word);
  return (words) => words.some((each) => each.startsWith(word));
}

function wordsIn(text) {
  return text.toLowerCase().split(/[\s,;:]+/).filter(Boolean);
}

function filter(sheet, body) {
  const rows = [...body.rows];
  const wordsOfRows = rows.map((row) => wordsIn(valuesIn(row).join(" ")));
  const tests = wordsIn(sheet.querySelector("[type=search]").value).map((word) => wordTest(word, wordsOfRows));
  const choices = [...sheet.querySelectorAll(".choice")].filter((choice) => choice.value);
  const hidesFlagged = sheet.querySelector(".unflagged")?.checked;
  rows.forEach((row, i) => {
    const hasWords = tests.every((test) => test(wordsOfRows[i]));
    const hasChoices = choices.every((choice) => valuesIn(row.cells[choice.dataset.column]).includes(choice.value));
    row.hidden = !hasWords || !hasChoices || (hidesFlagged && row.matches(".flagged"));
  });

  const shown = rows.filter((row) => !row.hidden).length;
  sheet.querySelector(".count").textContent = shown < rows.length ? `${shown} of ${rows.length} shown` : "";
  tiles.forEach((tile, i) => tile.classList.toggle("left-out", curveRows[i].hidden));
}

function download(sheet) {
  const shown = (parts) => [...parts].filter((part) => !part.hidden);
  const lines = shown(sheet.querySelectorAll("tr")).map((row) => shown(row.cells).map((cell) => cell.dataset.csv));
  const link = document.createElement("a");
  // The first character tells Excel that this is UTF-8.
  link.href = URL.createObjectURL(new Blob(["\ufeff", lines.join("\n"), "\n"], { type: "text/csv" }));
  link.download = `${sheet.querySelector("h2").textContent.toLowerCase()}.csv`;
  link.click();
}

// The controls have autocomplete="off", or after Back a browser would restore them and not the rows.
for (const sheet of document.querySelectorAll(".sheet")) {
  const body = sheet.querySelector("tbody");
  const extras = sheet.querySelectorAll("[data-csv][hidden]");
  for (const heading of sheet.querySelectorAll("thead th")) {
    heading.firstChild.onclick = () => sort(body, heading);
  }
  for (const control of sheet.querySelectorAll("[type=search], .choice, .unflagged")) {
    control.oninput = () => filter(sheet, body);
  }
  sheet.querySelector(".all")?.addEventListener("input", ({ target }) => {
    for (const cell of extras) cell.hidden = !target.checked;
  });
  sheet.querySelector(".download").onclick = () => download(sheet);
}
