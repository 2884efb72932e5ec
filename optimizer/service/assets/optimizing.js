"use strict";
// Hand the saved study to the queue, follow its job, and show the plan that it finds.

const POLL_EVERY_MS = 400;
const jobKey = `job ${draft.study}`;
let job = null; // as /screens/job last gave it

function showJob() {
  find("job").hidden = false;
  find("job-words").textContent = [job.words, job.error].filter(Boolean).join(". ");
  const [bar, share] = [find("job-progress"), job.progress?.share_done];
  if (share == null) bar.removeAttribute("value");
  else bar.value = share;
  bar.hidden = find("job-stop").hidden = job.isOver;
  find("job-stop").disabled = job.status === "stopping";
  find("job-results").hidden = !job.placement;
  find("job-run").href = job.address;
  find("optimize").disabled = !job.isOver;
  find("job-words").role = job.isOver ? "status" : null; // to read out each step would be noise
}

const showPlan = () => draft.change({ placement: job.placement }).then(() => showTab("figures"));

// Its plan takes the place of the layout on show only if that is still `unlessEditedSince`.
async function follow(id, unlessEditedSince) {
  sessionStorage.setItem(jobKey, id);
  for (;;) {
    try {
      job = await get("/screens/job", { id });
      showJob();
      if (job.isOver) break;
    } catch (error) {
      if (error.status === 404) return sessionStorage.removeItem(jobKey);
      if (error.status !== 0) throw error;
      find("job-words").textContent = error.message; // it goes on when the server is back
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_EVERY_MS));
  }
  if (job.placement && draft.now === unlessEditedSince && bench.lifted === null) await showPlan();
}

onClick("optimize", async () => {
  if (!(await save())) return;
  const state = draft.now;
  const { id } = await post("/api/jobs", { study: draft.study });
  find("optimize").disabled = true;
  follow(id, state).catch(showProblem);
});
onClick("job-stop", () => post(`/api/jobs/${encodeURIComponent(job.id)}/cancel`));
onClick("job-show", showPlan);
onClick("job-report", () => download("report", { run: job.run }));
onClick("job-workbook", () => download("workbook", { run: job.run }));

const earlierJob = screenData.job ?? sessionStorage.getItem(jobKey);
if (earlierJob) benchReady.then(() => follow(earlierJob, null)).catch(showProblem);
