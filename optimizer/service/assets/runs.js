"use strict";
// The list of runs: follow those under way, stop one, and compare a few.

const REFRESH_EVERY_MS = 1500;
const listed = find("listed");
const ticked = () => [...listed.querySelectorAll(":checked")].map((box) => box.value);
let nextRefresh;

function showTicks() {
  find("compare").disabled = ticked().length < 2 || ticked().length > screenData.mostCompared;
}

const refresh = coalesced(async () => {
  clearTimeout(nextRefresh);
  const answer = await get("/screens/runs", { folder: query.get("runs") });
  const [wereTicked, focused] = [ticked(), document.activeElement.id];
  listed.innerHTML = answer.listed;
  for (const box of listed.querySelectorAll("input")) box.checked = wereTicked.includes(box.value);
  find(focused)?.focus({ preventScroll: true });
  showTicks();
  if (answer.isBusy) nextRefresh = setTimeout(refresh, REFRESH_EVERY_MS);
});

listed.addEventListener("change", showTicks);
listed.addEventListener("click", handling(async ({ target: { dataset } }) => {
  if (dataset.report) await download("report", { run: dataset.report });
  if (dataset.stop) await post(`/api/jobs/${encodeURIComponent(dataset.stop)}/cancel`).then(refresh);
}));
onClick("compare", async () => {
  // The oldest first, since the others are set against it.
  find("comparison").innerHTML = (await post("/screens/comparison", { runs: ticked().reverse() })).html;
  find("comparison").focus();
});
if (screenData.isBusy) nextRefresh = setTimeout(refresh, REFRESH_EVERY_MS);
