"use strict";
// Keeps the figures, the marks and the colours true of the draft.

const GAIN = "gain";
const OVERLAY_STYLES = {
  pinned: { symbol: "square-open", size: 22, color: "#17212e", line: { width: 1.6 } },
  forbidden: { symbol: "circle-x-open", size: 13, color: "#5d6b7c", line: { width: 1.4 } },
  broken: { symbol: "circle-open", size: 28, color: "#c62f3e", line: { width: 2 } },
};
const colourMenu = byId("diagram-colour");

const bench = {
  marks: { pinned: [], forbidden: [], broken: [] }, // sections, by key in OVERLAY_STYLES
  trial: null, // the placement on show while a device is in the air, in place of the draft's
  lifted: null, // the section of that device
  afterDrawing: () => {},
};

// After the browser has painted, so that a large drawing never holds up the figures.
const redraw = coalesced(async () => {
  await diagramReady;
  if (!document.hidden) await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  await diagram.show(draft.genes, true);
});

const showFigures = coalesced(async () => {
  const [state, trial] = [draft.now, bench.trial];
  const colouring = colourMenu.value;
  const wants = [];
  if (!find("panel-settings").hidden) wants.push("settings");
  if (colouring && colouring !== GAIN && !(colouring in network.electrical) && !trial) wants.push("diagnoses");
  let answer;
  try {
    answer = await post("/screens/figures", { ...draft.source, placement: trial ?? state.placement, wants });
  } catch (error) {
    find("figures").classList.add("stale"); // they are those of another layout
    redraw();
    throw error;
  }
  if (answer.drawn !== screenData.drawn) return reload();
  find("figures").innerHTML = answer.html;
  find("figures").className = trial ? "trial" : "";
  if (answer.settings) find("settings-list").innerHTML = answer.settings;
  if (trial) return;
  // With none, the diagram shows no colours by block, and never those of another layout.
  network.diagnoses = answer.diagnoses || { today: null };
  diagram.ownFlags = answer.flags;
  bench.marks.broken = answer.broken;
  redraw();
});

const showGains = coalesced(async () => {
  const genes = draft.genes;
  const gene = bench.lifted === null ? +find("kind").value : genes[bench.lifted];
  if (colourMenu.value !== GAIN || !gene) return;
  if (bench.lifted !== null) genes[bench.lifted] = 0;
  const slow = setTimeout(() => {
    Object.assign(diagram, { ownColourings: {} }).draw();
    byId("diagram-note").textContent = words.colouring;
  }, 1000);
  try {
    const { gains, legend } = await post("/screens/gains", { ...draft.source, placement: placementOf(genes), gene });
    network.legends[GAIN] = legend;
    diagram.ownColourings = { [GAIN]: gains, unknownWords: words.notAllowed };
  } catch (error) {
    colourMenu.value = "";
    throw error;
  } finally {
    clearTimeout(slow);
    await redraw();
  }
});

diagram.overlay = ({ drawing, first, stop, isChosen }) => {
  bench.afterDrawing();
  return Object.entries(OVERLAY_STYLES).flatMap(([key, marker]) => {
    const sections = bench.marks[key].filter((s) => isChosen && first <= s && s < stop);
    const style = { type: "scatter", mode: "markers", hoverinfo: "skip", name: words[key], marker, legendrank: 2020 };
    return sections.length ? [withPoints(style, sections.map((s) => [drawing.midX[s], drawing.midY[s]]))] : [];
  });
};

function showKind() {
  const hasKind = Boolean(find("kind").value);
  gainOption.disabled = !hasKind;
  diagram.ownColourings = {};
  if (hasKind) colourMenu.value = GAIN;
  else if (colourMenu.value === GAIN) colourMenu.value = "";
  bench.afterDrawing();
  return hasKind ? showGains() : redraw();
}

const gainOption = Object.assign(new Option(words.gain, GAIN), { disabled: true });
colourMenu.add(gainOption, 1);
colourMenu.addEventListener("change", () => {
  diagram.ownColourings = {};
  return colourMenu.value === GAIN ? showGains() : showFigures();
});
find("kind").addEventListener("change", showKind);
draft.listeners.push(() => {
  byId("diagram-layout").value = "proposed";
  return showFigures().then(showGains);
});
// The bars above the diagram come and go, and it takes the height that is left.
diagramReady.then(() => {
  const isOutgrown = () => Math.abs(diagram.holder.clientHeight - diagram.holder.layout.height) > 1;
  const resize = () => (diagram.isWhole ? diagram.frame(null, 0) : diagram.zoomBy(1));
  new ResizeObserver(() => isOutgrown() && requestAnimationFrame(resize)).observe(diagram.holder);
});
