// The URL is the one record of what is selected. This file reads it, changes it and tells Dash.
// Dash loads assets in name order, and the other scripts rely on this one.
window.dash_clientside = window.dash_clientside || {};
window.dash_clientside.mse = {};

window.mse = (() => {
  const handlers = window.dash_clientside.mse;
  const MAX_QUERY_LENGTH = 15000; // a little under the server's limit
  const NOTICE_MS = 9000;
  const STALE_MS = 400;
  let staleTimer = null;
  let published = null;
  let structure = 0;
  let retries = 0;
  let awaitingForms = false;

  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const keys = () => new URLSearchParams(window.location.search);

  // The bar's links and the frame's class are set here, not through Dash, where each would cost a redraw.
  function updateLinks() {
    for (const link of document.querySelectorAll(".top-bar a")) {
      link.search = window.location.search;
      link.ariaCurrent = link.pathname === window.location.pathname ? "page" : null;
    }
    document.documentElement.classList.toggle("presenting", Boolean(document.querySelector(".present-link [aria-current]")));
  }

  document.addEventListener("click", (event) => {
    const link = event.target.closest(".top-bar a");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    window.history.pushState(null, "", link.href);
    window.dispatchEvent(new CustomEvent("_dashprivate_pushstate")); // what dcc.Link sends to dcc.Location
  });

  function markResults(state) {
    const classes = document.querySelector(".frame")?.classList;
    for (const name of ["running", "current", "stopped"]) classes?.toggle(name, name === state);
    // A timer, because a delayed CSS transition would repaint the results even for a quick update.
    clearTimeout(staleTimer);
    if (state === "current") classes?.remove("stale");
    else staleTimer = setTimeout(() => classes?.add("stale"), STALE_MS);
  }

  function publish(redrawForms) {
    updateLinks();
    if (published !== window.location.search) {
      published = window.location.search;
      setProps("query", { data: published });
    }
    // Forms that were asked for before this change would undo it on screen, so ask again.
    if (redrawForms || awaitingForms) {
      awaitingForms = true;
      setProps("structure", { data: ++structure });
    }
  }

  // A null removes a key, and a key that ends in * removes all that begin so.
  function change(patch, { redrawForms = true, newEntry = true } = {}) {
    const next = keys();
    for (const key of Object.keys(patch).filter((name) => name.endsWith("*"))) {
      [...next.keys()].filter((old) => old.startsWith(key.slice(0, -1))).forEach((old) => next.delete(old));
    }
    for (const [key, value] of Object.entries(patch)) {
      if (value === null || value === "") next.delete(key);
      else next.set(key, value);
    }
    if (next.toString() === keys().toString()) return;
    const query = next.toString().replace(/%(2C|3A|3B|7E)/g, decodeURIComponent);
    if (query.length > MAX_QUERY_LENGTH) {
      notify("That is too much to keep in the link, so it was not applied. Shorten the table, or remove some CMPs.");
      return;
    }
    const url = window.location.pathname + (query ? `?${query}` : "");
    window.history[newEntry ? "pushState" : "replaceState"](null, "", url);
    publish(redrawForms);
  }

  function retry() {
    setProps("retry", { data: ++retries });
    publish(true);
  }

  let noticeTimer = null;
  // A message that is about the whole page. One that `stays` is there until the next replaces it.
  function notify(text, { stays = false } = {}) {
    const notice = document.getElementById("notice");
    notice.textContent = text;
    clearTimeout(noticeTimer);
    if (!stays) noticeTimer = setTimeout(() => (notice.textContent = ""), NOTICE_MS);
  }

  // Storage can be switched off in the browser, and everything must still work.
  function withStorage(use) {
    try {
      return use(window.localStorage);
    } catch {
      return null;
    }
  }
  const stored = (key) => withStorage((storage) => storage.getItem(`mse-${key}`));
  const store = (key, value) => withStorage((storage) => storage.setItem(`mse-${key}`, value));

  window.addEventListener("popstate", () => publish(true));

  Object.assign(handlers, {
    locationChanged() {
      document.getElementById("main")?.scrollTo(0, 0);
      updateLinks();
      if (published !== window.location.search) setTimeout(() => publish(true));
    },
    applyPatch(message) {
      setTimeout(() => change(message.patch));
    },
    panelDrawn() {
      awaitingForms = false;
      setTimeout(window.mse.rememberOwnStock, 100);
      setTimeout(window.mse.offerTour, 600);
    },
    resultsAsked(query, running, answered) {
      markResults(running ? "running" : query === answered ? "current" : "stopped");
      return window.dash_clientside.no_update;
    },
    resultsAnswered: (answered, query, running) => handlers.resultsAsked(query, running, answered),
  });

  // What a click does on a button with data-NAME. The other scripts fill this in.
  const actions = {};
  document.addEventListener("click", (event) => {
    const button = event.target.closest("button");
    const action = button && Object.keys(actions).find((name) => name in button.dataset);
    if (action) actions[action](button);
  });

  return { handlers, actions, setProps, keys, change, retry, notify, stored, store };
})();
