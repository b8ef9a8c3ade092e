// The URL is the one record of what is selected. This file reads it, changes it and tells Dash.
// Dash loads assets in name order, and the other scripts rely on this one.
window.dash_clientside = window.dash_clientside || {};
window.dash_clientside.mse = {};

window.mse = (() => {
  const handlers = window.dash_clientside.mse;
  let published = null;
  let structure = 0;
  let retries = 0;
  let awaitingForms = false;

  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const keys = () => new URLSearchParams(window.location.search);

  function publish(redrawForms) {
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
    const url = window.location.pathname + (query ? `?${query}` : "");
    window.history[newEntry ? "pushState" : "replaceState"](null, "", url);
    publish(redrawForms);
  }

  function retry() {
    setProps("retry", { data: ++retries });
    publish(true);
  }

  window.addEventListener("popstate", () => publish(true));

  Object.assign(handlers, {
    locationChanged() {
      document.getElementById("main")?.scrollTo(0, 0);
      if (published !== window.location.search) setTimeout(() => publish(true));
    },
    applyPatch(message) {
      setTimeout(() => change(message.patch));
    },
    panelDrawn() {
      awaitingForms = false;
    },
    navigationLinks(query, pathname, ids) {
      return [ids.map((id) => id.path + (query || "")), ids.map((id) => (id.path === pathname ? "current" : ""))];
    },
    resultsAsked(query, running, answered) {
      if (running) return "frame running";
      return query === answered ? "frame current" : "frame stopped";
    },
    resultsAnswered: (answered, query, running) => handlers.resultsAsked(query, running, answered),
  });

  return { handlers, setProps, keys, change, retry };
})();
