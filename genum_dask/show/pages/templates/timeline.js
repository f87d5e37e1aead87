const periods = JSON.parse(document.getElementById("periods").textContent);
const columns = Math.ceil(periods.keys.length / periods.perColumn);
const markedFinding = () => document.querySelector(".finding:target");
let marked = null; // the column that every picture frames

// A picture is painted when it comes into view.
const redraws = [...document.querySelectorAll(".over-time")].map((element) => {
  const svg = element.querySelector(".chart");
  return keepPainted(svg, () => {
    const frame = paint(element, charts[element.dataset.chart], marked === null ? undefined : (marked + 0.5) / columns);
    if (marked !== null) add(svg, "rect", { class: "marked", x: frame.x(marked / columns) - 3, width: frame.width / columns + 6, y: 1, height: frame.base });
  });
});

function mark(column) {
  if (column === marked) return;
  marked = column;
  for (const redraw of redraws) redraw();
}

// The address names the finding that is shown, so a link to it and the Back button both work.
function showFinding() {
  const finding = markedFinding(), template = finding?.querySelector("template");
  forgetReading();
  mark(finding && +finding.dataset.x);
  if (!finding) return;
  const card = finding.closest(".card");
  card.hidden = false;
  if (template) {
    template.replaceWith(template.content);
    for (const element of finding.querySelectorAll(".histogram")) setUpHistogram(element);
  }
  card.querySelector(".chart").focus({ preventScroll: true });
  card.scrollIntoView();
}

// A period is found by its whole key, or by a date with which it starts. It need have no finding.
function showPeriod() {
  const typed = search.value.trim(), line = document.getElementById("period");
  let index = periods.keys.indexOf(typed);
  if (index < 0 && /^\d{4}-\d\d-\d\d/.test(typed)) index = periods.keys.findIndex((key) => key.startsWith(typed));
  line.hidden = !typed || index < 0;
  if (line.hidden) return mark(markedFinding() && +markedFinding().dataset.x);
  line.textContent = `${periods.keys[index]}: ${rowsAndShare(periods.rows[index], null)}; ${periods.states[index] || "no alarm or notice"}. It is framed in each picture.`;
  document.getElementById("no-match").hidden = true;
  if (!document.querySelector(".card:not([hidden])")) for (const card of document.querySelectorAll(".card")) card.hidden = false;
  mark(Math.floor(index / periods.perColumn));
}

addEventListener("hashchange", showFinding);
addEventListener("load", showFinding);
search.addEventListener("input", showPeriod);

const unfold = () => document.getElementById("alarms")?.classList.remove("folded");
document.getElementById("unfold")?.addEventListener("click", unfold);
search.addEventListener("input", unfold);
