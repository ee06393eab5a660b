// Draws what map_data.py packed, with Leaflet and no tiles. A position is [y, x], in metres.

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

function linesOf({ stepX, stepY, dx, dy }) {
  let [x, y] = [0, 0];
  return dx.map((_, row) => [[(y += stepY[row]), (x += stepX[row])], [y + dy[row], x + dx[row]]]);
}

function duration(seconds) {
  const spans = [["years", 365 * 86400], ["days", 86400], ["h", 3600]];
  const [unit, size] = spans.find(([, size]) => seconds >= 2 * size) ?? ["min", 60];
  return `${(seconds / size).toFixed(1)} ${unit}`;
}

const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
// Leaflet takes a string for HTML, and names are the user's.
const asText = (text) => Object.assign(document.createElement("span"), { textContent: text });

class RoadMap {
  constructor(element, { colours, nQuiet }) {
    // Mercator stretches distances by the secant of the latitude.
    const distance = (one, other) =>
      L.CRS.Simple.distance(one, other) / Math.cosh(one.lat / (this.run.earthRadius ?? Infinity));
    Object.assign(this, { colours, nQuiet });
    this.map = L.map(element, {
      crs: { ...L.CRS.Simple, distance },
      renderer: L.canvas({ tolerance: 3 }),
      minZoom: -17, maxZoom: -1, zoomSnap: 0, scrollWheelZoom: false, attributionControl: false, fadeAnimation: false,
    });
    this.content = L.layerGroup().addTo(this.map);
    this.names = L.layerGroup().addTo(this.map);
    this.map.on("zoomend", () => this.sizeMarks()).on("moveend", () => this.nameTownsAndRoads());
    // The wheel alone scrolls the page. A trackpad's pinch arrives as the wheel with Ctrl.
    element.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      const zoom = this.map.getZoom() - Math.max(-1, Math.min(event.deltaY / 60, 1));
      this.map.setZoomAround(this.map.mouseEventToContainerPoint(event), zoom, { animate: false });
    }, { passive: false });
    element.addEventListener("keydown", ({ key }) => key === "Escape" && this.map.closePopup());
    this.map.zoomControl.setPosition("bottomright");
    L.control.scale({ metric: false }).addTo(this.map);
  }

  // Runs on the same roads keep the view, so that switching shows what changed.
  show(run, layers, { states, marks, losers, hidden }) {
    const isElsewhere = String(run.view) !== String(this.run?.view);
    const of = (name) => layers[run.layers[name]];
    Object.assign(this, { run, towns: of("towns"), signs: of("signs"), dots: [], gaps: [], numbers: [] });
    this.ranks = hidden.includes("gap") ? { name: [] } : of("ranks");
    this.stations = { ...of("places"), ...of("use") };
    this.content.clearLayers();
    this.map.closePopup();
    if (isElsewhere) this.showAll();

    this.drawBorders(of("borders"), states);
    this.gaps = of("gaps").map((gap) => L.polyline(linesOf(gap), { color: this.colours.gap }));
    this.gaps.forEach((gap, number) => gap.bindTooltip(() => this.describeGap(number), { sticky: true }));
    const roads = linesOf(of("roads"));
    const weight = roads.length > 5000 ? 0.7 : 1.5;
    L.polyline(roads, { color: this.colours.road, weight, interactive: false }).addTo(this.content);
    this.drawBorders(of("borders"), states, true);
    if (!hidden.includes("gap")) this.gaps.forEach((gap) => gap.addTo(this.content));
    const classes = [...this.colours.stations.keys()];
    // Shortfalls cover the quiet stations, and lie under those with queues.
    if (!hidden.includes("stations")) this.drawStations(classes.slice(0, this.nQuiet));
    const mostTrips = Math.max(1, ...["rerouted", "failed"].map((kind) => of(kind).trips.at(-1) ?? 0));
    for (const kind of ["rerouted", "failed"]) {
      if (!hidden.includes(kind)) this.drawShortfalls(kind, of(kind), mostTrips);
    }
    if (!hidden.includes("stations")) this.drawStations(classes.slice(this.nQuiet));
    this.sites = [...marks, ...losers].filter(({ text }) => text);
    const hasNumbers = marks.length <= 99;
    marks.forEach((mark, index) => this.drawMark(mark, hasNumbers ? index + 1 : "", mark.row < 0 ? "new-site closed" : "new-site"));
    losers.forEach((loser) => this.drawMark(loser, this.sites.length <= 99 ? parseInt(loser.text) : "", "loser"));
    this.sizeMarks();
    this.nameTownsAndRoads();
  }

  showAll() {
    const [west, south, east, north] = this.run.view;
    this.map.fitBounds([[south, west], [north, east]], { animate: false });
  }

  // A study area's states are tinted beneath the roads, and all are outlined above them.
  drawBorders(borders, states, isOutline = false) {
    for (const [state, rings] of Object.entries(borders)) {
      const isStudied = states.includes(state);
      L.polygon(rings.map((ring) => [ring.map(([x, y]) => [y, x])]), {
        stroke: isOutline, color: this.colours.border, weight: isStudied ? 2 : 0.8,
        fill: !isOutline && (isStudied || !states.length), fillColor: "white", fillOpacity: 1,
        interactive: false,
      }).addTo(this.content);
    }
  }

  drawShortfalls(kind, layer, mostTrips) {
    const outcome = { failed: "cannot be made", rerouted: "must take another road" }[kind];
    linesOf(layer).forEach((line, row) => {
      const weight = (layer.trips.length > 1000 ? 1 : 2.2) + 4 * Math.sqrt(layer.trips[row] / mostTrips);
      const dashArray = kind === "rerouted" ? `${weight} ${2 * weight}` : null;
      L.polyline(line, { color: this.colours[kind], weight, dashArray })
        .bindTooltip(`Charge runs short here: ${counted(layer.trips[row], "trip")} ${outcome}`, { sticky: true })
        .addTo(this.content);
    });
  }

  drawStations(classes) {
    const { x, y, stationClass } = this.stations;
    const group = L.featureGroup().bindTooltip((dot) => this.describeStation(dot.options.index));
    for (const wanted of classes) {
      const style = { fillColor: this.colours.stations[wanted], fillOpacity: 1, color: "white", weight: 0.5 };
      stationClass.forEach((each, index) => {
        if (each !== wanted) return;
        this.dots.push(L.circleMarker([y[index], x[index]], { ...style, stroke: wanted >= this.nQuiet, index }).addTo(group));
      });
    }
    group.addTo(this.content);
  }

  drawMark(mark, number, className) {
    const icon = L.divIcon({ className, iconSize: number ? [21, 21] : [14, 14], html: String(number) });
    const marker = L.marker([mark.y, mark.x], { icon, keyboard: Boolean(number), zIndexOffset: 2000 - 10 * number })
      .bindPopup(() => this.describeMark(mark))
      .bindTooltip(() => asText(mark.text.split("\n")[0] || mark.label))
      .addTo(this.content);
    marker.getElement().setAttribute("aria-label", mark.text.split("\n")[0] || `${number} ${mark.label}`);
    if (number) this.numbers.push(marker);
  }

  // A number that another would hide moves to the nearest free place beside it.
  partNumbers() {
    const [taken, steps] = [[], [0, 1, -1, 2, -2]];
    const shifts = steps.flatMap((x) => steps.map((y) => L.point(20 * x, 20 * y)));
    shifts.sort((one, other) => one.distanceTo([0, 0]) - other.distanceTo([0, 0]));
    for (const marker of this.numbers) {
      const at = this.map.latLngToLayerPoint(marker.getLatLng());
      const shift = shifts.find((each) => taken.every((other) => other.distanceTo(at.add(each)) > 17)) ?? shifts[0];
      taken.push(at.add(shift));
      marker.getElement().style.margin = `${shift.y - 10.5}px 0 0 ${shift.x - 10.5}px`;
    }
  }

  describeMark({ row, label, text }) {
    if (text) return asText(text);
    return row < 0 ? asText(`${label}\nClosed`) : this.describeStation(this.stations.row.indexOf(row));
  }

  // Marks grow as the map zooms in, the small ones most. At zoom -13 a nation fills a page.
  sizeMarks() {
    const growth = Math.min(2 ** (0.4 * (this.map.getZoom() + 13)), 4);
    this.gaps.forEach((gap, rank) => gap.setStyle({ weight: Math.min(growth, 1.5) * (1 + 60 / (rank + 9)) }));
    this.partNumbers();
    for (const dot of this.dots) {
      const radius = this.stations.radius[dot.options.index];
      dot.setRadius(growth < 1 ? radius * growth ** 1.3 : radius * growth ** 0.3 + 0.6 * (growth - 1));
    }
  }

  // The largest towns in view that leave one another room, and then the busiest roads.
  // A suburb never stands in for its city, and a road's name is not repeated close by.
  nameTownsAndRoads() {
    const [inView, seen, named] = [this.map.getBounds().pad(-0.05), [], []];
    const isNear = (at, others, across, down) =>
      others.some((other) => Math.abs(at.x - other.x) < across && Math.abs(at.y - other.y) < down);
    const write = ({ name, x, y }, className, most, isCrowded) => {
      for (let row = 0, count = 0; row < name.length && count < most; row++) {
        if (!inView.contains([y[row], x[row]])) continue;
        const at = { ...this.map.latLngToContainerPoint([y[row], x[row]]), name: name[row] };
        if (!isCrowded(at)) {
          const icon = L.divIcon({ className, html: asText(at.name), iconSize: 0 });
          L.marker([y[row], x[row]], { icon, interactive: false, keyboard: false, zIndexOffset: 500 * (className === "rank") }).addTo(this.names);
          named.push(at);
        }
        seen.push(at);
        count++;
      }
    };
    this.names.clearLayers();
    write(this.towns, "town", 200, (at) => isNear(at, named, 90, 36) || isNear(at, seen, 15, 15));
    const [towns, numbers] = [named.length, this.numbers.map((each) => this.map.latLngToContainerPoint(each.getLatLng()))];
    write(this.ranks, "rank", 25, (at) => isNear(at, [...numbers, ...named.slice(towns)], 18, 18));
    if (this.map.getZoom() < -12) return;  // A whole nation has no room for them.
    write(this.signs, "sign", 600, (at) =>
      isNear(at, named, 60, 24) || isNear(at, named.filter(({ name }) => name === at.name), 220, 220));
  }

  describeStation(index) {
    if (index < 0) return asText("This station is left off the map");
    const { label, town, county, plugs, sessions, percentBusy, waitSeconds, turnedAway } = this.stations;
    const { localSessions, localsTurnedAway } = this.stations;
    const use = (served, refused) => counted(served, "session") + (refused ? `, ${refused.toLocaleString("en")} turned away` : "");
    return asText([
      label[index],
      [town[index], county[index]].filter(Boolean).join(" · "),
      `${counted(plugs[index], "plug")}, ${percentBusy[index]}% busy`,
      `Long trips: ${use(sessions[index], turnedAway[index])}`,
      sessions[index] && `Their mean wait: ${duration(waitSeconds[index])}`,
      localSessions[index] + localsTurnedAway[index] && `Local drivers: ${use(localSessions[index], localsTurnedAway[index])}`,
    ].filter(Boolean).join("\n"));
  }

  describeGap(number) {
    return asText(document.querySelector(`[data-run]:not([hidden]) [data-gap="${number}"]`).dataset.text);
  }

  // What has every word, whatever its accents: sites and bids, the area's stations, then the rest.
  find(text) {
    const plain = (words) => words.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
    const [{ row, x, y, label, town, county }, words] = [this.stations, plain(text).split(/\s+/)];
    const matches = (about) => words.every((word) => plain(about).includes(word));
    const sites = this.sites
      .filter((site) => matches(site.text.split("\n", 2).join(" ")))
      .map((site) => ({ ...site, title: site.text.split("\n")[0] }));
    const stations = row.flatMap((_, index) => {
      const title = [label[index], town[index]].filter(Boolean).join(", ");
      if (!matches(`${title} ${county[index]}`) || sites.some((site) => site.row === row[index])) return [];
      return { row: row[index], x: x[index], y: y[index], title };
    });
    const [west, south, east, north] = this.run.view;
    const isInView = (at) => west <= at.x && at.x <= east && south <= at.y && at.y <= north;
    return [...sites, ...stations.sort((one, other) => isInView(other) - isInView(one))];
  }

  goToStation({ row, x, y, label, text }) {
    const at = [Number(y), Number(x)];
    this.map.setView(at, Math.max(this.map.getZoom(), -8.5), { animate: false });
    this.map.openPopup(this.describeMark({ row: Number(row), label, text }), at, { offset: [0, 0] });
  }

  goToGap(number) {
    const lines = this.gaps[number].getLatLngs();
    const outline = L.polyline(lines, { color: "#1d2733", weight: 2.5, interactive: false });
    this.map.fitBounds(outline.getBounds(), { padding: [70, 70], maxZoom: -7, animate: false });
    const popup = L.popup(lines[lines.length >> 1][0], { content: this.describeGap(number) });
    popup.on("remove", () => outline.remove()).openOn(this.map);
    outline.addTo(this.map);
  }
}
