"use strict";
// What every page has: its charts' data, a way to read a chart, and a search.
const charts = JSON.parse(document.getElementById("pictures").textContent);
const tooltip = document.getElementById("tooltip");
const search = document.getElementById("search");
let forgetReading = () => {};

const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

function rowsAndShare(count, rows) {
  const share = +((100 * count) / (rows || 1)).toPrecision(3);
  return `${count.toLocaleString("en")} row${count === 1 ? "" : "s"}, ${share}%`;
}

// The tooltip lies on the page above this point of the element, so it scrolls with its chart.
function showTooltip(element, x, y, lines) {
  const box = element.getBoundingClientRect(), page = document.documentElement;
  tooltip.textContent = lines.join("\n");
  tooltip.hidden = false;
  tooltip.style.left = "0";
  tooltip.style.left = `${scrollX + clamp(box.left + x + 12, 4, page.clientWidth - tooltip.offsetWidth - 4)}px`;
  tooltip.style.top = `${scrollY + Math.max(4, box.top + y - tooltip.offsetHeight - 10)}px`;
}

// At another width, as when a phone is turned, the tooltip would lie beside its chart or off the page.
let pageWidth = document.documentElement.clientWidth;
addEventListener("resize", () => {
  if (pageWidth !== document.documentElement.clientWidth) forgetReading();
  pageWidth = document.documentElement.clientWidth;
});

// Lets a chart be read by mouse, touch and keyboard. A spot is whatever the chart uses for a place:
//   spotAt(x, y) finds one, or null; moved(spot, across, down) walks from one, or from null;
//   read(spot) marks it and gives its { x, y, lines }; read(null) takes the mark away.
// What was tapped, clicked or walked to stays until another is chosen, or the chart loses the focus.
function makeReadable(element, { spotAt, moved, read }) {
  let chosen = null;
  function show(spot) {
    const reading = read(spot);
    if (spot === null) tooltip.hidden = true;
    else showTooltip(element, reading.x, reading.y, reading.lines);
  }
  function forget() {
    chosen = null;
    show(null);
  }
  function enter() {
    if (forgetReading !== forget) forgetReading();
    forgetReading = forget;
  }
  function under(event) {
    const box = element.getBoundingClientRect();
    return spotAt(event.clientX - box.left, event.clientY - box.top);
  }
  element.onpointermove = (event) => { enter(); show(under(event)); };
  element.onpointerdown = (event) => { enter(); show((chosen = under(event))); };
  element.onpointerleave = () => forgetReading === forget && show(chosen);
  element.onblur = () => forgetReading === forget && forget();
  element.onkeydown = (event) => {
    const steps = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1], Home: [-Infinity, 0], End: [Infinity, 0] };
    if (event.key === "Escape") forget();
    if (!steps[event.key] || event.altKey) return;
    event.preventDefault();
    enter();
    show((chosen = moved(chosen, ...steps[event.key])));
  };
}

// The place in a list of this length that lies so many steps from `place`, or from before its start.
const stepped = (place, steps, length) => clamp((place ?? -1) + steps, 0, length - 1);

function applySearch() {
  const words = search.value.toLowerCase().split(/\s+/);
  const entries = [...document.querySelectorAll("[data-search]")];
  forgetReading();
  for (const entry of entries) entry.hidden = !words.every((word) => entry.dataset.search.toLowerCase().includes(word));
  for (const list of document.querySelectorAll(".notes, #alarms")) {
    list.hidden = !list.querySelector("[data-search]:not([hidden])");
    if (search.value && list.tagName === "DETAILS") list.open = true;
  }
  document.getElementById("no-match").hidden = entries.some((entry) => !entry.hidden);
}

search.addEventListener("input", applySearch);

