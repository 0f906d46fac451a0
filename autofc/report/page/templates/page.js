// Adds scenario switching, search, folding, sorting and tooltips. The page can be read without it.
"use strict";
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const body = document.querySelector("#statement tbody");
const search = document.getElementById("search");
const rows = [...body.rows];
const state = { scenario: 0, scenarioName: "", column: null, way: 0, member: "", folded: new Set(), showsAll: false };
const { periods: PERIODS, levels: LEVELS } = JSON.parse(document.body.dataset.labels);
const MOST_UNFOLDED = 30; // A statement with more rows than this opens with its sections folded.

function showScenario(input) {
  state.scenario = Number(input.value);
  state.scenarioName = input.nextElementSibling.textContent;
  // The pack shows only the base case, so with a scenario chosen the page itself is printed.
  const printsPack = Boolean(document.getElementById("pack")) && !state.scenario;
  document.body.classList.toggle("books", printsPack);
  document.documentElement.style.setProperty("--case", printsPack ? '""' : `"Scenario: ${CSS.escape(state.scenarioName)}"`);
  for (const cell of all("[data-cases]")) {
    const cases = JSON.parse(cell.dataset.cases);
    const [text, tone, value] = cases[state.scenario];
    cell.textContent = text;
    cell.dataset.tone = tone;
    cell.dataset.value = value ?? "";
    cell.classList.toggle("moved", text !== cases[0][0]);
  }
  for (const part of all("[data-case]")) part.classList.toggle("shown", part.dataset.case === input.value);
  arrange();
}

// Blanks go last, whichever way the column is sorted.
function compareRows(one, other) {
  if (state.column === 0) return state.way * one.dataset.line.localeCompare(other.dataset.line);
  const [a, b] = [one, other].map((row) => parseFloat(row.cells[state.column].dataset.value));
  return isNaN(a) || isNaN(b) ? isNaN(a) - isNaN(b) : state.way * (a - b);
}

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

// Returns a test of whether a line's name has all the words searched for, in any order. Matches at the
// start of a word are preferred: "rent" finds "Current assets" only if no word starts with "rent".
function matcher(wanted) {
  const words = wanted.split(/[^\p{L}\p{N}%&]+/u).filter(Boolean);
  const text = ({ dataset }) => ` ${plain(`${dataset.member} ${dataset.line}`).replace(/[^\p{L}\p{N}%&]+/gu, " ")}`;
  const has = (gap) => (line) => words.every((word) => text(line).includes(gap + word));
  return has(rows.some((row) => "line" in row.dataset && has(" ")(row)) ? " " : "");
}

// Shows, hides and sorts the rows. With the whole group chosen, a search covers every entity too.
function arrange() {
  const wanted = plain(search.value).trim();
  const isFound = matcher(wanted);
  const isEverywhere = Boolean(wanted) && !state.member;
  const isOthers = (row) => !isEverywhere && (row.dataset.member ?? state.member) !== state.member;
  body.classList.toggle("everywhere", isEverywhere);
  const isFolded = (row) => !wanted && JSON.parse(row.dataset.within ?? "[]").some((total) => state.folded.has(total));
  const lines = rows.filter((row) => "line" in row.dataset && !isOthers(row));
  for (const part of all("[data-line]")) {
    const isSpare = "spare" in part.dataset && !(wanted || state.showsAll || part.open);
    part.hidden = isSpare || isOthers(part) || isFolded(part) || (Boolean(wanted) && !isFound(part));
  }
  for (const heading of all(".section", body)) heading.hidden = Boolean(wanted || state.way) || isOthers(heading);
  body.append(...(state.way ? lines.sort(compareRows) : rows));
  const found = lines.filter((row) => !row.hidden).length;
  document.getElementById("found").textContent = wanted ? `${found} of ${lines.length} lines match.` : "";
}

// Clicks on a heading sort one way, then the other, and then restore the original order.
function sortBy(heading) {
  const first = heading.cellIndex ? -1 : 1;
  const way = state.column === heading.cellIndex ? state.way : 0;
  state.column = heading.cellIndex;
  state.way = way === 0 ? first : way === first ? -first : 0;
  for (const sorted of all("[aria-sort]")) sorted.removeAttribute("aria-sort");
  if (state.way) heading.setAttribute("aria-sort", state.way > 0 ? "ascending" : "descending");
  arrange();
}

// A section's total has a button that shows or hides the rows that it adds up.
function addFold(row, isFolded) {
  const button = Object.assign(document.createElement("button"), { className: "fold" });
  const name = row.dataset.line;
  const set = (folded) => {
    state.folded[folded ? "add" : "delete"](name);
    button.setAttribute("aria-expanded", String(!folded));
  };
  button.setAttribute("aria-label", `The accounts of ${name}`);
  button.addEventListener("click", () => { set(!state.folded.has(name)); arrange(); });
  row.cells[0].prepend(button);
  set(isFolded);
}

// Formats a value, already scaled, as the tables do. The second argument is a Python FigureFormat.
function written(value, [places, isPercentage, hasBrackets, , suffix]) {
  if (value === null) return "–";
  const digits = { minimumFractionDigits: Math.max(places, 0), maximumFractionDigits: Math.max(places, 0) };
  const size = places < 0 ? Math.abs(value).toExponential(3) : Math.abs(value).toLocaleString("en-US", digits);
  const text = size + (isPercentage ? "%" : suffix);
  return value >= 0 ? text : hasBrackets ? `(${text})` : `−${text}`;
}

// Returns a tooltip's position and text for each period of a chart that has a figure.
function hoversOf([format, first, actuals, [low, high], values, limits, earlier, scenarios]) {
  const text = (value) => written(value, format);
  const hover = (value, at) => {
    const lead = at - actuals;
    const texts = [`${lead < 0 ? "Actual" : "Forecast"} ${text(value)}`];
    for (const [n, level] of lead < 0 ? [] : LEVELS.entries()) {
      texts.push(`${level} limits ${text(limits[2 * n][lead] ?? null)} to ${text(limits[2 * n + 1][lead] ?? null)}`);
    }
    if (earlier[at] != null) texts.push(`Earlier forecast ${text(earlier[at])}`);
    const moved = scenarios.map((path) => (path.length && path[at] !== value ? text(path[at]) : ""));
    return [(100 * at) / Math.max(values.length - 1, 1), (100 * (high - value)) / (high - low), PERIODS[first + at], texts, moved];
  };
  return values.map(hover).filter((_, at) => values[at] !== null);
}

function addHover(plot) {
  const hovers = hoversOf(JSON.parse(plot.dataset.readout));
  const [marker, tip] = ["marker", "tip"].map((className) =>
    plot.appendChild(Object.assign(document.createElement("div"), { className, hidden: true })));
  tip.setAttribute("role", "status");
  let at = hovers.length - 1;
  const hide = () => { marker.hidden = tip.hidden = true; };
  const show = (place) => {
    at = Math.max(0, Math.min(hovers.length - 1, place));
    const [x, y, title, texts, scenarios] = hovers[at];
    const moved = scenarios[state.scenario - 1];
    marker.hidden = tip.hidden = false;
    tip.textContent = [title, ...texts, ...(moved ? [`${state.scenarioName} ${moved}`] : [])].join("\n");
    Object.assign(marker.style, { left: `${x}%`, top: `${y}%` });
    const beside = (x / 100) * plot.clientWidth + (x > 50 ? -tip.offsetWidth - 12 : 12);
    tip.style.left = `${Math.max(-50, Math.min(beside, plot.clientWidth - tip.offsetWidth))}px`;
  };
  const follow = (event) => {
    const x = (100 * (event.clientX - plot.getBoundingClientRect().left)) / plot.clientWidth;
    const gaps = hovers.map((hover) => Math.abs(hover[0] - x));
    show(gaps.indexOf(Math.min(...gaps)));
  };
  plot.addEventListener("pointermove", follow);
  plot.addEventListener("pointerdown", follow);
  plot.addEventListener("mouseleave", hide);
  plot.addEventListener("blur", hide);
  plot.addEventListener("focus", () => show(at));
  plot.addEventListener("keydown", (event) => {
    const place = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: Infinity }[event.key];
    if (event.key === "Escape") hide();
    if (place === undefined) return;
    event.preventDefault();
    show(place);
  });
}

function openLine(hash) {
  const line = document.getElementById(hash.slice(1));
  if (line instanceof HTMLDetailsElement) Object.assign(line, { open: true, hidden: false });
}

for (const heading of all("[data-sort]")) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  button.addEventListener("click", () => sortBy(heading));
  heading.append(button);
}
for (const input of all("#switch input")) input.addEventListener("change", () => showScenario(input));
for (const link of all('a[href^="#line-"]')) link.addEventListener("click", () => openLine(link.hash));
for (const control of all("#switch, #search, #member, #spare")) control.hidden = false;
for (const list of all("#member")) list.addEventListener("change", () => { state.member = list.value; arrange(); });
for (const banner of all("#spare")) {
  banner.querySelector("button").addEventListener("click", () => { state.showsAll = banner.hidden = true; arrange(); });
}
for (const base of all("#switch input:checked")) showScenario(base);
const isLong = all('[data-line][data-member=""]', body).length > MOST_UNFOLDED;
// A section that contains other sections starts open, so that their totals are visible.
const outer = new Set(all("[data-folds][data-within]").flatMap((row) => JSON.parse(row.dataset.within)));
for (const row of all("[data-folds]")) addFold(row, isLong && !outer.has(row.dataset.line));
arrange();
search.addEventListener("input", () => {
  history.replaceState({ search: search.value }, "");
  arrange();
});
search.addEventListener("keydown", (event) => {
  if (event.key === "Enter") body.querySelector("tr[data-line]:not([hidden]) a")?.click();
});
addEventListener("popstate", (event) => {
  search.value = event.state?.search ?? search.value;
  arrange();
  openLine(location.hash);
});
// A long page has thousands of charts, so each gets its tooltip only when first pointed at or focused.
const ready = new WeakSet();
for (const type of ["pointerover", "pointerdown", "focus"]) {
  addEventListener(type, ({ target }) => {
    const plot = target.closest?.("[data-readout]");
    if (!plot || ready.has(plot)) return;
    ready.add(plot);
    addHover(plot);
  }, true);
}
openLine(location.hash);
