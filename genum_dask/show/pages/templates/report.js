function setUpCharts(content, choices) {
  for (const element of content.querySelectorAll(".histogram")) setUpHistogram(element, choices);
  for (const element of content.querySelectorAll(".together")) {
    keepPainted(element.querySelector(".chart"), () => paint(element, charts[element.dataset.chart]), true);
  }
}

// A card has a template for each group, and for all of them together.
function setUpGroupChoice(card, choice, choices) {
  const content = card.querySelector(".content"), whole = content.cloneNode(true);
  choice.oninput = () => {
    const template = card.querySelector(`template[data-group="${choice.value}"]`);
    forgetReading();
    content.replaceChildren(...(template?.content ?? whole).cloneNode(true).childNodes);
    setUpCharts(content, choices);
  };
}

for (const card of document.querySelectorAll(".card")) {
  const spark = document.getElementById(card.id.replace("column", "spark")), choice = card.querySelector(".group"), choices = {};
  if (spark) {
    const { states, usual } = charts[card.querySelector(".histogram").dataset.chart];
    paintMarks(spark, states[usual][0].marks.filter((mark) => ["Steps", "Segments"].includes(mark.type)), frameAt(0, 140, 24, 26));
  }
  if (choice) setUpGroupChoice(card, choice, choices);
  setUpCharts(card, choices);
}

// A click sorts numbers from the greatest and text from A, and a second click the other way.
// In a comparison, the columns that changed stay ahead of the others.
document.querySelectorAll("th button").forEach((button) => button.addEventListener("click", () => {
  const head = button.parentNode, body = document.querySelector("tbody"), numeric = head.classList.contains("number");
  const descending = head.ariaSort ? head.ariaSort === "ascending" : numeric;
  for (const other of head.parentNode.children) other.ariaSort = null;
  head.ariaSort = descending ? "descending" : "ascending";
  const rows = [...body.rows].map((row) => [row.cells[head.cellIndex].dataset.order, row]);
  const order = (a, b) => (numeric ? a - b : a.localeCompare(b, "en", { numeric: true })) * (descending ? -1 : 1);
  const changed = (row) => "changed" in row.dataset;
  rows.sort(([a, first], [b, second]) => changed(second) - changed(first) || (a === "") - (b === "") || order(a, b));
  body.append(...rows.map(([, row]) => row));
}));
