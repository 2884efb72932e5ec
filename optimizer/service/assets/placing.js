"use strict";
// Add, move, remove, pin and forbid, by pointer or by keyboard. The selection is `diagram.found`.

const DEVICE_REACH_PIXELS = 6;
const HOVER_REACH_PIXELS = 20; // plotly's, so that a click takes the section whose label shows
const LINE_REACH_PIXELS = 24;
const DRAG_PIXELS = 5;
const BREAKER_GENES = network.stockOfGene.flatMap((stock, gene) =>
  stock === network.stockOfGene[network.kinds.indexOf("recloser")] ? [gene] : [],
);
const target = Object.assign(document.createElement("div"), { id: "target", hidden: true });
document.body.append(target);
let tried = null; // the section over which a device is held

const label = (section) => network.sections[section];
const deviceWords = (genes, s) => (genes[s] ? network.words[deviceKey(genes[s], s)] : network.hoverWords.noDevice);
const chosenGene = () => +find("kind").value;

function withGenes(genesBySite) {
  const genes = draft.genes;
  for (const [site, gene] of genesBySite) genes[site] = gene;
  return placementOf(genes);
}
const setGenes = (...genesBySite) => draft.change({ placement: withGenes(genesBySite) });

// Each has when it `can` be used on the selected section, and what it then does.
const TOOLS = {
  add: {
    can: (s, genes) => chosenGene() && genes[s] !== chosenGene() && (!isRoot(s) || BREAKER_GENES.includes(chosenGene())),
    use: (s) => setGenes([s, chosenGene()]),
  },
  move: { can: (s, genes) => genes[s] && !isRoot(s), use: lift },
  remove: { can: (s, genes) => genes[s] && !isRoot(s), use: (s) => setGenes([s, 0]) },
  pin: { can: () => true, use: (s) => pinSections([s]) },
  forbid: { can: (s) => !isRoot(s), use: (s) => editText({ forbid: label(s), gene: chosenGene() || null }) },
  release: {
    can: (s) => bench.marks.pinned.includes(s) || bench.marks.forbidden.includes(s),
    use: (s) => editText({ release: label(s) }),
  },
};
const canUse = (name) => diagram.found !== null && bench.lifted === null && Boolean(TOOLS[name].can(diagram.found, draft.genes));
const useTool = (name) => canUse(name) && TOOLS[name].use(diagram.found);

function pinSections(sections) {
  const genes = draft.genes;
  return editText({ pin: Object.fromEntries(sections.map((s) => [label(s), network.kinds[genes[s]]])) });
}

function showSelection() {
  const [section, genes] = [diagram.found, draft.genes];
  for (const name in TOOLS) {
    const [button, isUsable] = [find(`tool-${name}`), canUse(name)];
    if (!isUsable && document.activeElement === button) diagram.holder.focus();
    button.disabled = !isUsable;
  }
  const tie = tieOfSection.get(section);
  find("tie").parentElement.hidden = tie === undefined;
  if (tie !== undefined) find("tie").value = tieState(genes, tie);
  let text = words.pickSection;
  if (bench.lifted !== null) {
    text = saying("moving", { device: deviceWords(genes, bench.lifted).toLowerCase(), section: label(bench.lifted) });
    if (tried !== null && tried !== bench.lifted) text = `→ ${label(tried)}. ${text}`;
  } else if (section !== null) {
    const marks = Object.keys(bench.marks).filter((key) => bench.marks[key].includes(section));
    const parts = [saying("section", { section: label(section), device: deviceWords(genes, section) }), ...marks.map((key) => words[key])];
    const gain = colourMenu.value === GAIN ? diagram.ownColourings[GAIN]?.[section] : null;
    if (gain != null) parts.push(`${network.legends[GAIN]}: ${numberFormat.format(gain)}`);
    text = parts.join(" · ");
  }
  if (find("selection").textContent !== text) find("selection").textContent = text;
}

// Moving: the device is lifted, tried on sections while the figures follow, and put down.

function lift(section) {
  bench.lifted = diagram.found = tried = section;
  diagram.holder.classList.add("moving");
  diagram.holder.focus();
  showSelection();
  showGains();
}

const isFree = (section) => section !== null && !draft.genes[section];
const movedTo = (section) => [[bench.lifted, 0], [section, draft.genes[bench.lifted]]];

function tryOn(section) {
  if (section === tried) return;
  tried = section;
  bench.trial = isFree(section) ? withGenes(movedTo(section)) : null;
  target.hidden = !bench.trial;
  if (bench.trial) {
    const { x, y } = toPixels()(diagram.drawing.midX[section], diagram.drawing.midY[section]);
    Object.assign(target.style, { left: `${x}px`, top: `${y}px` });
  }
  showSelection();
  showFigures();
}

// With no section, the device stays where it was.
function putDown(section) {
  const [origin, edits] = [bench.lifted, isFree(section) && movedTo(section)];
  land();
  diagram.found = edits ? section : origin;
  if (edits) return setGenes(...edits);
  if (section !== null && section !== origin) diagram.remark = saying("taken", { section: label(section) });
  return showFigures().then(showGains);
}

function land() {
  bench.lifted = bench.trial = tried = null;
  target.hidden = true;
  diagram.holder.classList.remove("moving");
}

// The pointer

const plotArea = () => diagram.holder.querySelector(".nsewdrag").getBoundingClientRect();

function toPixels() {
  const [{ left, bottom, width, height }, { x: [x0, x1], y: [y0, y1] }] = [plotArea(), diagram.box];
  return (x, y) => ({ x: left + ((x - x0) / (x1 - x0)) * width, y: bottom - ((y - y0) / (y1 - y0)) * height });
}

function distanceToLine(point, from, to) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const along = Math.max(0, Math.min(1, ((point.x - from.x) * dx + (point.y - from.y) * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(from.x + along * dx - point.x, from.y + along * dy - point.y);
}

// The section whose device, or else whose middle, or else whose line, is near; or null.
function sectionAt({ clientX, clientY }, { devices = true, lines = true } = {}) {
  const { left, right, top, bottom } = plotArea();
  if (clientX < left || clientX > right || clientY < top || clientY > bottom) return null;
  const [point, pixels, genes] = [{ x: clientX, y: clientY }, toPixels(), draft.genes];
  const { x, y, midX, midY, isMap } = diagram.drawing;
  const nearest = (reach, distanceOf) => {
    let found = null;
    for (let { first: s, stop } = diagram.scope; s < stop; s++) {
      const distance = distanceOf(s);
      if (distance < reach) [found, reach] = [s, distance];
    }
    return found;
  };
  const toMiddle = (s) => {
    const middle = pixels(midX[s], midY[s]);
    return Math.hypot(middle.x - point.x, middle.y - point.y);
  };
  const toLine = (s) => {
    const start = network.starts[s];
    return distanceToLine(point, pixels(x[start], y[isMap ? start : s]), pixels(x[s], y[s]));
  };
  const device = devices ? nearest(DEVICE_REACH_PIXELS, (s) => (genes[s] ? toMiddle(s) : Infinity)) : null;
  if (device !== null || !lines) return device;
  return nearest(HOVER_REACH_PIXELS, toMiddle) ?? nearest(LINE_REACH_PIXELS, toLine);
}

let press = null; // where the button went down, and on which device if that can be dragged
const isFarFromPress = (event) => Math.hypot(event.clientX - press.x, event.clientY - press.y) > DRAG_PIXELS;

function listenToPointer() {
  // Captured, so that a drag of a device does not pan the drawing too.
  diagram.holder.addEventListener("mousedown", (event) => {
    if (event.button !== 0) return;
    const device = bench.lifted === null && diagram.layoutName === "chosen" ? sectionAt(event, { lines: false }) : null;
    press = { x: event.clientX, y: event.clientY, device: device !== null && !isRoot(device) ? device : null };
    diagram.holder.focus({ preventScroll: true, focusVisible: false });
    if (press.device === null) return;
    event.stopPropagation();
    event.preventDefault();
  }, true);
  addEventListener("mousemove", (event) => {
    if (press?.device != null && bench.lifted === null && isFarFromPress(event)) lift(press.device);
    if (bench.lifted !== null && (!press || press.device !== null)) tryOn(sectionAt(event, { devices: false }));
  }, true);
  addEventListener("mouseup", (event) => {
    if (!press) return;
    const [isClick, isDrag] = [!isFarFromPress(event), press.device !== null];
    press = null;
    if (bench.lifted !== null && (isClick || isDrag)) putDown(sectionAt(event, { devices: false }));
    else if (isClick) select(sectionAt(event));
  }, true);
}

function select(section) {
  diagram.found = section;
  diagram.faulted = section ?? diagram.faulted;
  showSelection();
  return redraw();
}

// The keyboard. In preorder, a section's first child comes right after it, and its next sibling at its end.

const parentOf = (s) => (isRoot(s) ? null : network.starts[s]);
const isSibling = (s, other) => other < sectionCount && parentOf(other) === parentOf(s);
function nextDevice(section, step) {
  const genes = draft.genes;
  for (let s = section + step; 0 <= s && s < sectionCount; s += step) if (genes[s]) return s;
  return null;
}
const NEIGHBOURS = {
  ArrowLeft: parentOf,
  ArrowRight: (s) => (endOf[s] > s + 1 ? s + 1 : null),
  ArrowDown: (s) => (isSibling(s, endOf[s]) ? endOf[s] : null),
  ArrowUp: (s) => {
    const before = endOf.findIndex((end, other) => end === s && isSibling(s, other));
    return before < 0 ? null : before;
  },
  n: (s) => nextDevice(s, 1),
  N: (s) => nextDevice(s, -1),
};

async function walkTo(section) {
  const { drawing, box, scope } = diagram;
  const centre = { x: drawing.midX[section], y: drawing.midY[section] };
  const isInView = [..."xy"].every((axis) => box[axis][0] < centre[axis] && centre[axis] < box[axis][1]);
  if (section < scope.first || section >= scope.stop) byId("diagram-feeder").value = feederOf(section);
  if (!isInView) await diagram.frame(centre, diagram.zoom);
  return bench.lifted === null ? select(section) : tryOn(section);
}

function actionOfKey(key) {
  if (Object.hasOwn(NEIGHBOURS, key)) {
    const from = tried ?? bench.lifted ?? diagram.found;
    const next = from === null ? diagram.scope.first : NEIGHBOURS[key](from);
    return () => next !== null && walkTo(next);
  }
  if (key === "+" || key === "-") return () => diagram.zoomBy(key === "+" ? 2 : 0.5);
  if (bench.lifted !== null) return key === "Enter" && (() => putDown(tried));
  const shortcut = key === "Backspace" ? "delete" : key.toLowerCase();
  const name = Object.keys(TOOLS).find((each) => find(`tool-${each}`).ariaKeyShortcuts.toLowerCase() === shortcut);
  return name && (() => useTool(name));
}

Object.assign(diagram.holder, { tabIndex: 0, role: "application", ariaLabel: find("diagram-keys").textContent });
diagram.holder.addEventListener("keydown", (event) => {
  const action = !(event.ctrlKey || event.metaKey || event.altKey) && actionOfKey(event.key);
  if (!action) return;
  event.preventDefault();
  handling(action)();
});
addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  hideProblem();
  if (bench.lifted !== null) putDown(null);
});
find("selection").after(byId("diagram-find").parentElement); // which leaves the diagram a row more
// A section that is found by name can be edited at once, or can take the device in the air.
byId("diagram-find").addEventListener("keydown", (event) => {
  const section = sectionOfLabel.get(event.target.value.trim());
  if (event.key !== "Enter" || section === undefined) return;
  event.preventDefault();
  diagram.holder.focus();
  diagram.find(section);
  if (bench.lifted !== null) putDown(section);
});
for (const name in TOOLS) onClick(`tool-${name}`, () => useTool(name));
find("tie").addEventListener("change", ({ target: menu }) => setGenes([sectionCount + tieOfSection.get(diagram.found), +menu.value]));
onClick("to-today", () => draft.change({ placement: placementOf(network.today) }));
onClick("pin-changes", () => {
  const genes = draft.genes;
  return pinSections(network.sections.flatMap((_, s) => (genes[s] === network.today[s] ? [] : [s])));
});
draft.listeners.unshift(() => {
  land(); // an undo may have taken away the device that was in the air
  showSelection();
});
bench.afterDrawing = showSelection;
diagramReady.then(listenToPointer);
