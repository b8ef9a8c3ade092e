// Requests the page's results, requests previews during a drag, and marks whether the results are up to date.
(() => {
  const { setProps, queryWith, busyWhile } = window.mse;
  const STALE_MS = 400;
  let asked = { number: 0 };
  let isAnswered = false;
  let dragQuery = null; // the query for the slider's current position, during a drag
  let staleTimer = null;

  function markStale() {
    staleTimer = null;
    document.querySelector(".frame")?.classList.add("stale");
  }

  function mark(state) {
    const classes = document.querySelector(".frame")?.classList;
    for (const name of ["running", "current", "stopped"]) classes?.toggle(name, name === state);
    // A timer, because a delayed CSS transition would repaint the results even for a quick update.
    if (state !== "current") return void (staleTimer ??= setTimeout(markStale, STALE_MS));
    clearTimeout(staleTimer);
    staleTimer = null;
    classes?.remove("stale");
  }

  function ask(query, preview) {
    asked = { query, preview, number: asked.number + 1 };
    isAnswered = false;
    mark("running");
    setProps("asked", { data: asked });
  }

  // A drag has one request in progress at a time, so a slow server or network gives fewer redraws and no queue.
  function requestPreview() {
    if (dragQuery !== null && dragQuery !== asked.query && (isAnswered || !asked.preview)) ask(dragQuery, true);
  }

  busyWhile("results", () => document.querySelector(".frame.running"));

  Object.assign(window.mse, {
    isDragging: () => dragQuery !== null,
    follow(patch) {
      dragQuery = queryWith(patch);
      requestPreview();
    },
    showLink({ again = false } = {}) {
      dragQuery = null;
      if (again || asked.preview || asked.query !== window.location.search) ask(window.location.search, false);
    },
    answered({ number }) {
      if (number !== asked.number) return;
      isAnswered = true;
      if (asked.preview) return void queueMicrotask(requestPreview);
      mark("current");
      document.dispatchEvent(new Event("mse-answered"));
    },
    // The job was cancelled, or its request failed.
    unanswered() {
      isAnswered = true;
      mark("stopped");
    },
  });
})();
