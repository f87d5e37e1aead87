function setUpCharts(content) {
  content.querySelectorAll(".histogram").forEach(setUpHistogram);
  content.querySelectorAll(".together").forEach(setUpGroups);
}

// A card has a template for each group, and for all of them together.
function setUpGroupChoice(card, choice) {
  const content = card.querySelector(".content"), whole = [...content.childNodes];
  choice.oninput = () => {
    const template = card.querySelector(`template[data-group="${choice.value}"]`);
    forgetReading();
    content.replaceChildren(...(template ? [template.content.cloneNode(true)] : whole));
    if (template) setUpCharts(content);
  };
}

for (const card of document.querySelectorAll(".card")) {
  const spark = document.getElementById(card.id.replace("column", "spark")), choice = card.querySelector(".group");
  if (spark) {
    const chart = charts[card.querySelector(".histogram").dataset.chart];
    drawBars(spark, chart, chart.states[`${+chart.logX}0`][0], boxOf(0, 140, 24, 26), false);
  }
  if (choice) setUpGroupChoice(card, choice);
  setUpCharts(card);
}

// A click sorts numbers from the greatest and text from A, and a second click the other way.
document.querySelectorAll("th button").forEach((button) => button.addEventListener("click", () => {
  const head = button.parentNode, body = document.querySelector("tbody"), numeric = head.classList.contains("number");
  const descending = head.ariaSort ? head.ariaSort === "ascending" : numeric;
  for (const other of head.parentNode.children) other.ariaSort = null;
  head.ariaSort = descending ? "descending" : "ascending";
  const rows = [...body.rows].map((row) => [row.cells[head.cellIndex].dataset.order, row]);
  const order = (a, b) => (numeric ? a - b : a.localeCompare(b, "en", { numeric: true })) * (descending ? -1 : 1);
  rows.sort(([a], [b]) => (a === "") - (b === "") || order(a, b));
  body.append(...rows.map(([, row]) => row));
}));
