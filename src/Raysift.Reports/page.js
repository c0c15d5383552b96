
"use strict";

// Numbers sort before words, and empty cells last.
function sortBy(header) {
  const sign = header.ariaSort === "ascending" ? -1 : 1;
  const body = header.closest("table").tBodies[0];
  const keyed = Array.from(body.rows, row => {
    const text = row.cells[header.cellIndex].textContent;
    return { row, text, number: Number(text), kind: text === "" ? 2 : Number.isNaN(Number(text)) ? 1 : 0 };
  });
  keyed.sort((a, b) => a.kind - b.kind || sign * (a.kind === 0 ? a.number - b.number : a.text.localeCompare(b.text)));
  body.append(...keyed.map(item => item.row));
  for (const other of header.parentElement.cells) {
    other.ariaSort = other !== header ? null : sign > 0 ? "ascending" : "descending";
  }
}

// One plot at a time, so that the page can be read while the rest are drawn.
async function draw() {
  for (const figure of document.querySelectorAll("figure")) {
    const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
    await Plotly.newPlot(figure.querySelector(".chart"), data, layout, { responsive: true, displaylogo: false });
    await new Promise(resume => setTimeout(resume));
  }
  document.body.dataset.drawn = "all";
}

for (const header of document.querySelectorAll("th")) {
  header.addEventListener("click", () => sortBy(header));
}
draw();
