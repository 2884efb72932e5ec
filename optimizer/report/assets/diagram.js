"use strict";
// The diagram's controls: which layout, feeder and colours it shows, and its zoom.

const MAX_PIXELS_PER_UNIT = 90;
const MAX_PIXELS_PER_ROW = 60;
const PIXELS_WHEN_FOUND = 40;
const MAX_SECTIONS_FOR_LOW_FRAME = 1000;
const LEAST_PIXELS_FOR_TITLE_BESIDE = 1100;
const DOUBLE_CLICK_MS = 400;

const diagram = {
  holder: byId("diagram"),
  genes: null,
  isChosen: true,
  box: null,
  found: null,
  faulted: null, // the section whose fault is on show
  remark: "",
  // For a page that edits the layout: further colourings by section, marks, and traces on top.
  ownColourings: {},
  ownFlags: {},
  overlay: () => [],

  setting: (name) => byId(`diagram-${name}`).value,

  get drawing() {
    return network.drawings[this.setting("view")];
  },

  // "today" or "chosen"; null for any other layout, of which the page holds only the genes.
  get layoutName() {
    if (this.setting("layout") === "today") return "today";
    return this.isChosen ? "chosen" : null;
  },

  get genesOnShow() {
    return this.layoutName === "today" ? network.today : this.genes;
  },

  // The feeders on show, as a range of their numbers and a range of their sections.
  get scope() {
    const { roots } = network;
    const number = this.setting("feeder");
    const [from, to] = number === "" ? [0, roots.length] : [+number, +number + 1];
    return { from, to, first: roots[from], stop: roots[to] ?? sectionCount };
  },

  // The room for drawing, in pixels.
  get room() {
    const { l, r, t, b } = network.frame.margin;
    return { x: Math.max(100, this.holder.clientWidth - l - r), y: this.holder.clientHeight - t - b };
  },

  extent(axis) {
    const { from, to, first, stop } = this.scope;
    const all = this.drawing[axis];
    const values = all.slice(first, stop).concat(all.slice(sectionCount + from, sectionCount + to));
    network.ties.forEach((_, tie) => {
      const section = tieSection({ first, stop }, tie);
      if (section !== undefined) values.push(tiePlace(this, section)["xy".indexOf(axis)]);
    });
    return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  },

  // Sets the box from its centre and its pixels per unit, kept between the whole and a close-up.
  frame(centre, wanted) {
    const [room, whole, pixels] = [this.room, {}, {}];
    const extents = { x: this.extent("x"), y: this.extent("y") };
    for (const axis of "xy") whole[axis] = (room[axis] - 56) / (extents[axis][1] - extents[axis][0] || 1);
    if (this.drawing.isMap) whole.x = whole.y = Math.min(whole.x, whole.y);
    const least = Math.min(whole.x, whole.y);
    this.zoom = Math.max(least, Math.min(wanted, MAX_PIXELS_PER_UNIT));
    this.isWhole = wanted <= least;
    this.box = {};
    for (const axis of "xy") {
      pixels[axis] = Math.max(whole[axis], this.zoom);
      if (!this.drawing.isMap) {
        pixels[axis] = Math.min(pixels[axis], axis === "x" ? MAX_PIXELS_PER_UNIT : MAX_PIXELS_PER_ROW);
      }
      const [low, high] = extents[axis];
      const half = room[axis] / pixels[axis] / 2;
      const slack = Math.max(0, (high - low) / 2 + 28 / pixels[axis] - half);
      const middle = (low + high) / 2;
      const at = Math.max(middle - slack, Math.min(middle + slack, centre?.[axis] ?? middle));
      this.box[axis] = [at - half, at + half];
    }
    this.pixelsPerUnit = Math.min(pixels.x, pixels.y);
    return this.draw();
  },

  fit() {
    const [low, high] = this.extent("y");
    const { first, stop } = this.scope;
    const most = stop - first > MAX_SECTIONS_FOR_LOW_FRAME ? 860 : 600;
    const height = this.drawing.isMap ? most : Math.min(most, Math.max(260, 24 * (high - low) + 120));
    this.holder.style.height = `${height}px`;
    return this.frame(null, 0);
  },

  // `anchor` is the point that stays still, as shares of the box's width and height.
  zoomBy(factor, anchor = { x: 0.5, y: 0.5 }) {
    factor = Math.min(factor, Math.max(1, MAX_PIXELS_PER_UNIT / this.zoom));
    const centre = {};
    for (const axis of "xy") {
      const [low, high] = this.box[axis];
      centre[axis] = low + (high - low) * (anchor[axis] + (0.5 - anchor[axis]) / factor);
    }
    return this.frame(centre, this.zoom * factor);
  },

  find(section) {
    if (this.setting("feeder") !== "") byId("diagram-feeder").value = feederOf(section);
    this.found = this.faulted = timeCurrent.section = section;
    const centre = { x: this.drawing.midX[section], y: this.drawing.midY[section] };
    return this.frame(centre, Math.max(this.zoom, PIXELS_WHEN_FOUND));
  },

  show(genes, isChosen) {
    Object.assign(this, { genes, isChosen });
    return this.box ? this.draw() : this.fit();
  },

  draw() {
    const { drawing, box, room, pixelsPerUnit, found, layoutName, genesOnShow: genes } = this;
    const colouring = this.setting("colour");
    const { today, chosen = today } = network.diagnoses;
    const ofLayout = { today, chosen }[layoutName];
    const bySection = [network.electrical, this.ownColourings].find((holder) => colouring in holder);
    const diagnosis = colouring && (bySection ?? ofLayout);
    const { first, stop } = this.scope;
    const faulted = first <= this.faulted && this.faulted < stop ? this.faulted ?? first : first;
    const fault = colouring === FAULT_COLOURING && diagnosis ? faultOn(faulted, diagnosis) : null;
    const local = network.unreached.filter((s) => isLocal(genes[s], s));
    const own = layoutName === "chosen" && this.ownFlags;
    const flags = { local, ...(!fault && { ...protection?.views[layoutName]?.flagged, ...own }) };
    const flagged = Object.entries(flags).map(([key, sections]) => [key, new Set(sections)]);
    const paint = { diagnosis, colouring, fault, found, flagged, isChosen: layoutName === "chosen" };
    const scene = { drawing, genes, ...this.scope, box, room, pixelsPerUnit, ...paint };
    const { traces, thinned, smallMarks } = diagramTraces(scene);
    traces.push(...this.overlay(scene));

    const layout = structuredClone(network.frame);
    layout.height = this.holder.clientHeight;
    layout.width = this.holder.clientWidth;
    for (const axis of "xy") layout[`${axis}axis`].range = [...box[axis]];
    if (smallMarks) layout.legend.itemsizing = "constant";
    layout.annotations = this.feederNames();
    if (diagnosis) {
      const side = layout.width < LEAST_PIXELS_FOR_TITLE_BESIDE ? "top" : "left";
      const title = { text: `${network.legends[colouring]}:`, side, font: { size: 12 } };
      layout.legend2 = { ...layout.legend, y: 0, yanchor: "top", title };
    }
    const steps = fault ? faultSteps(fault, genes) : [];
    byId("diagram-steps").hidden = !fault;
    byId("diagram-steps").replaceChildren(
      ...steps.map((textContent) => Object.assign(document.createElement("li"), { textContent })),
    );
    this.explain(thinned, colouring && !diagnosis);
    const config = { displayModeBar: false, doubleClick: false, showTips: false };
    const chart = protection && timeCurrent.show(layoutName, genes);
    return Promise.all([Plotly.react(this.holder, traces, layout, config), chart]);
  },

  feederNames() {
    const { from, to } = this.scope;
    if (to - from < 2 || to - from > 40 || this.drawing.isMap) return [];
    return network.roots.map((root, number) => ({
      x: this.drawing.x[sectionCount + number],
      y: this.drawing.y[root],
      text: `<b>${plotText(network.sections[root])}</b>`,
      xanchor: "left",
      yanchor: "bottom",
      xshift: -12,
      yshift: 10,
      showarrow: false,
      bgcolor: "#ffffffc0",
    }));
  },

  explain(thinned, lacksColour) {
    const { roots, sections, noteWords: words } = network;
    const { from, to } = this.scope;
    const guessed = this.drawing.estimated.length;
    const onMap = guessed ? fill(words.mapWithGaps, { count: guessed }) : words.map;
    const sentences = [
      this.remark,
      this.layoutName === "today" && words.today,
      to - from < roots.length && fill(words.feeder, { feeder: sections[roots[from]], count: roots.length }),
      this.drawing.isMap ? onMap : words.tree,
      !this.setting("colour") && words.trunk,
      this.setting("colour") === FAULT_COLOURING && words.fault,
      thinned && words.thinned,
      lacksColour && words.noColour,
      protection && !this.layoutName && words.noFlags,
    ];
    const hints = protection && this.layoutName ? [words.chart, words.zoom] : [words.zoom];
    const hint = Object.assign(document.createElement("span"), {
      className: "on-screen",
      textContent: ` ${hints.join(" ")}`,
    });
    byId("diagram-note").replaceChildren(sentences.filter(Boolean).join(" "), hint);
    this.remark = "";
  },
};

function listenToDiagram() {
  const { holder } = diagram;
  const on = (name, event, action) => byId(`diagram-${name}`).addEventListener(event, action);
  const refit = () => Object.assign(diagram, { found: null }).fit();
  const showChart = () => byId("time-current").parentElement.scrollIntoView({ block: "nearest" });
  const anchorOf = ({ clientX, clientY }) => {
    const { left, bottom, width, height } = holder.querySelector(".nsewdrag").getBoundingClientRect();
    return { x: (clientX - left) / width, y: (bottom - clientY) / height };
  };
  for (const name of ["layout", "colour"]) on(name, "change", () => diagram.draw());
  for (const name of ["feeder", "view"]) on(name, "change", refit);
  on("fit", "click", refit);
  on("in", "click", () => diagram.zoomBy(2));
  on("out", "click", () => diagram.zoomBy(0.5));
  on("find", "change", ({ target }) => {
    const label = target.value.trim();
    if (sectionOfLabel.has(label)) return diagram.find(sectionOfLabel.get(label));
    const remark = label && fill(network.noteWords.noSection, { section: label });
    Object.assign(diagram, { found: null, remark }).draw();
  });

  holder.on("plotly_relayout", () => {
    diagram.box = { x: holder.layout.xaxis.range, y: holder.layout.yaxis.range };
    diagram.draw();
  });
  let scrolling; // to the chart. It waits, since the click may be the first of a double-click.
  holder.on("plotly_click", ({ points: [{ customdata: section }] }) => {
    if (section === undefined) return;
    const isCharted = protection && diagram.genesOnShow[section];
    if (isCharted) timeCurrent.section = section;
    if (diagram.setting("colour") === FAULT_COLOURING) {
      Object.assign(diagram, { faulted: section, found: null }).draw();
    } else if (isCharted) {
      Object.assign(diagram, { found: section }).draw();
      clearTimeout(scrolling);
      scrolling = setTimeout(showChart, DOUBLE_CLICK_MS);
    }
  });
  holder.addEventListener("click", (event) => {
    if (event.detail !== 2) return;
    clearTimeout(scrolling);
    diagram.zoomBy(2, anchorOf(event));
  });
  let pending = 1; // a wheel sends events faster than a large feeder is drawn
  holder.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const anchor = anchorOf(event);
    pending *= Math.exp(-Math.max(-40, Math.min(40, event.deltaY)) / 100);
    requestAnimationFrame(() => {
      if (pending !== 1) diagram.zoomBy(pending, anchor);
      pending = 1;
    });
  }, { passive: false });
  addEventListener("resize", () => holder.clientWidth !== holder.layout.width && diagram.zoomBy(1));

  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-section]");
    if (!link) return;
    event.preventDefault();
    const { layout } = link.dataset;
    if (layout === "chosen" && !diagram.isChosen) byId("back").click();
    if (layout) byId("diagram-layout").value = layout === "today" ? "today" : "proposed";
    diagram.find(+link.dataset.section);
    if (link.hash === "#time-current") showChart();
    else holder.scrollIntoView({ block: "center" });
  });
}

// Resolves, once the diagram is drawn, to the function that gives a layout by its row.
const diagramReady = unpackLayouts().then(async (layoutOf) => {
  await diagram.show(layoutOf(network.chosen), true);
  listenToDiagram();
  return layoutOf;
});
