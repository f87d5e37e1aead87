"use strict";
// What every page has: its pictures' data, a tooltip and a search.
const pictures = JSON.parse(document.getElementById("pictures").textContent);
const tooltip = document.getElementById("tooltip");

function showTooltip(event, lines) {
  tooltip.textContent = lines.join("\n");
  tooltip.hidden = !lines.length;
  tooltip.style.left = `${Math.max(4, Math.min(event.clientX + 12, innerWidth - tooltip.offsetWidth - 20))}px`;
  tooltip.style.top = `${Math.max(4, event.clientY - tooltip.offsetHeight - 10)}px`;
}

document.getElementById("search").addEventListener("input", ({ target }) => {
  const words = target.value.toLowerCase().split(/\s+/);
  const entries = [...document.querySelectorAll("[data-search]")];
  for (const entry of entries) entry.hidden = !words.every((word) => entry.dataset.search.toLowerCase().includes(word));
  for (const notes of document.querySelectorAll(".notes")) notes.hidden = !notes.querySelector("li:not([hidden])");
  document.getElementById("no-match").hidden = entries.some((entry) => !entry.hidden);
});

