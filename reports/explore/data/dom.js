// Small helpers for the document. Text always goes in as text, never as markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Keeps the options if they are the same, so that a list that is open stays open.
export function setOptions(select, options, value) {
  const wanted = JSON.stringify(options);
  if (select.dataset.options !== wanted) {
    select.dataset.options = wanted;
    select.replaceChildren(...options.map(([key, label]) => new Option(label, key)));
  }
  if (value !== undefined) select.value = value;
}

// Plotly reads some HTML tags in its labels.
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const INK = "#1a1a1a";
export const BLUE = "#0072B2";
export const ORANGE = "#E69F00";
export const CAUTION = "#A32800";
export const PLOT_CONFIG = { displayModeBar: false, responsive: true, showTips: false };
export const FONT = { family: getComputedStyle(document.documentElement).fontFamily, size: 12, color: INK };
