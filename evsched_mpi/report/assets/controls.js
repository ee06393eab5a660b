// Joins the page's buttons and tables to the map.

const findAll = (selector) => [...document.querySelectorAll(selector)];
const data = JSON.parse(document.querySelector("#map-data").textContent);
const layers = await Promise.all(data.layers.map(unpack));
const element = document.querySelector("#map");
const roadMap = new RoadMap(element, data);
const last = data.runs.length - 1;
let shown;

function showRun(index) {
  shown = index;
  matches.replaceChildren();
  for (const part of findAll("[data-run]")) part.hidden = Number(part.dataset.run) !== index;
  for (const button of findAll("[data-show]")) {
    button.setAttribute("aria-pressed", Number(button.dataset.show) === index);
  }
  roadMap.show(data.runs[index], layers, {
    states: data.states[index],
    marks: index === last ? data.marks : [],
    losers: index === last ? data.losers : [],
    hidden: findAll("[data-layer]:not(:checked)").map((box) => box.dataset.layer),
  });
}

function goTo(button) {
  if ((button.dataset.mark || button.dataset.loser || button.closest("#new-sites")) && shown !== last) showRun(last);
  if (button.dataset.gap) roadMap.goToGap(Number(button.dataset.gap));
  else roadMap.goToStation(data.marks[button.dataset.mark] ?? data.losers[button.dataset.loser] ?? button.dataset);
  reachMap();
}

function reachMap() {
  element.scrollIntoView({ block: "center" });
  element.focus({ preventScroll: true });
}

const [search, matches] = ["#finder input", "#finder div"].map((selector) => document.querySelector(selector));
const MOST_MATCHES = 8;
search.oninput = () => {
  const text = search.value.trim();
  const found = text ? roadMap.find(text) : [];
  matches.replaceChildren(...found.slice(0, MOST_MATCHES).map((station) => {
    const onclick = () => {
      matches.replaceChildren();
      roadMap.goToStation(station);
      reachMap();
    };
    return Object.assign(document.createElement("button"), { textContent: station.title, onclick });
  }));
  if (found.length > MOST_MATCHES) matches.append(`${found.length - MOST_MATCHES} more: type more of the name.`);
  if (text && !found.length) matches.append("Nothing matches.");
};
search.addEventListener("keydown", ({ key }) => key === "Enter" && matches.querySelector("button")?.click());

for (const button of findAll("[data-gap], [data-station], [data-mark], [data-loser]")) button.onclick = () => goTo(button);
for (const button of findAll("[data-show]")) button.onclick = () => showRun(Number(button.dataset.show));
for (const box of findAll("[data-layer]")) box.onchange = () => showRun(shown);
document.querySelector("#show-all").onclick = () => roadMap.showAll();

// Close enough to tell the marks apart, and far enough to know the place.
function frame() {
  roadMap.map.invalidateSize({ animate: false });
  roadMap.showAll();
  const [marks, zoom] = [data.marks.map(({ x, y }) => [y, x]), roadMap.map.getZoom()];
  const isLocal = data.marks.some(({ row }) => row < 0);  // A closure's marks are its neighbours.
  if (marks.length && (zoom < -11.5 || isLocal)) {
    roadMap.map.fitBounds(marks, { padding: [40, 40], maxZoom: isLocal ? -7 : -10, animate: false });
  }
}

showRun(data.opensOnLast ? last : 0);
frame();
// A browser does not wait for the map to redraw, so it gets the paper's size before printing starts.
// The new sites are on the last run's map, so that is the one to print.
let shownOnScreen = null;
function setPrinting(isPrinting) {
  if (isPrinting === (shownOnScreen !== null)) return;
  const run = !isPrinting ? shownOnScreen : data.marks.length ? last : shown;
  shownOnScreen = isPrinting ? shown : null;
  element.classList.toggle("on-paper", isPrinting);
  showRun(run);
  frame();
}
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
matchMedia("print").onchange = (media) => setPrinting(media.matches);
window.roadMap = roadMap; // For tests, and the curious.
