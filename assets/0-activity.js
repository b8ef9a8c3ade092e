// Keeps a record of the work that the page has begun and not finished. The page is idle when there is none.
// Work is recorded by the event that starts it, so a test can act and then wait for mse.pendingWork() to be empty.
// Dash loads the scripts in the order of their names, and all the others use this one.
window.mse = (() => {
  const DASH_QUEUES = ["requested", "prioritized", "blocked", "executing", "watched", "executed"];
  const timers = new Set();
  const checks = new Map();

  // Use this in place of setTimeout for any delay after which the link or the page changes.
  function later(action, milliseconds = 0) {
    const timer = setTimeout(() => {
      timers.delete(timer);
      action();
    }, milliseconds);
    timers.add(timer);
    return timer;
  }

  function cancel(timer) {
    clearTimeout(timer);
    timers.delete(timer);
  }

  // Adds a kind of work, with a function that says whether it is in progress.
  const busyWhile = (name, isBusy) => checks.set(name, isBusy);
  const pendingWork = () => [...checks].filter(([, isBusy]) => isBusy()).map(([name]) => name);

  busyWhile("timer", () => timers.size);
  busyWhile("layout", () => !document.querySelector(".page") || !document.getElementById("case-section"));
  // A background job stays in these queues until its result has arrived.
  busyWhile("callback", () => DASH_QUEUES.some((queue) => window.store?.getState().callbacks[queue].length));

  return { later, cancel, busyWhile, pendingWork };
})();
