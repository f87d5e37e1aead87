"use strict";
// What every page has: its charts' data, a search, and the switches of a histogram.
const { charts, lists } = JSON.parse(document.getElementById("pictures").textContent);
const search = document.getElementById("search");
const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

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

// `choices` are the switches that the reader has set. They outlast the chart, for the next group's.
function setUpHistogram(element, choices = {}) {
  const [logX, logY, smooth, level] = [".log-x", ".log-y", ".smooth", ".level"].map((name) => element.querySelector(name));
  const { states, usual } = charts[element.dataset.chart];
  const levels = () => states[`${+logX.checked}${+logY.checked}`] ?? states[usual];
  function showFinest() {
    level.max = levels().length - 1;
    [level.value, level.disabled] = [level.max, level.max === "0"];
  }
  function draw() {
    const drawing = levels()[level.max - level.value], isLine = (mark) => mark.type === "Line";
    paint(element, smooth.checked ? drawing : { ...drawing, marks: drawing.marks.filter((mark) => !isLine(mark)) });
    smooth.disabled = !drawing.marks.some(isLine);
    element.querySelector("output").textContent = drawing.detail;
  }
  [logX.checked, logX.disabled] = [usual[0] === "1", !states["10"]];
  for (const box of [logX, logY, smooth]) box.checked = choices[box.className] ?? box.checked;
  showFinest();
  const redraw = keepPainted(element.querySelector(".chart"), draw, true);
  element.oninput = ({ target }) => {
    if (target !== level) {
      choices[target.className] = target.checked;
      showFinest();
    }
    forgetReading();
    redraw();
  };
}

