"use strict";
// One run: pick a point of its front, and take its report, its workbook or its layout.

const point = { run: screenData.run, solution: screenData.solution };

const showPoint = coalesced(async () => {
  find("point").classList.add("stale");
  find("point").innerHTML = (await post("/screens/point", point)).html;
  find("point").classList.remove("stale");
});

// As in the report, the chart's first trace has the points, and its last marks the one on show.
function pick(solution) {
  const front = find("front");
  const { x, y } = front.data[0];
  if (Number.isInteger(solution)) point.solution = Math.max(1, Math.min(x.length, solution));
  const [row, isAnother] = [point.solution - 1, point.solution !== screenData.solution];
  find("solution").value = point.solution;
  find("keep").hidden = !isAnother;
  Plotly.restyle(front, { x: [[x[row]]], y: [[y[row]]], visible: isAnother }, front.data.length - 1);
  return showPoint();
}

const runReady = plotsDrawn.then(() => {
  if (!find("front")) return;
  find("front").on("plotly_click", ({ points: [{ data, curveNumber, pointIndex }] }) => {
    if (data.meta === "chosen") pick(screenData.solution);
    else if (curveNumber === 0) pick(pointIndex + 1);
  });
  find("solution").addEventListener("change", ({ target }) => pick(target.valueAsNumber));
  find("previous").addEventListener("click", () => pick(point.solution - 1));
  find("next").addEventListener("click", () => pick(point.solution + 1));
});

for (const kind of ["report", "workbook"]) {
  onClick(kind, () => whileSaying(words.preparing, () => download(kind, point)));
}
onClick("keep", async () => goTo(await whileSaying(words.preparing, () => post("/screens/keep", point))));
onClick("reopen", async () => goTo(await post("/screens/reopen", point)));
