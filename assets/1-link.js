// The URL is the only record of what is selected. This file reads it, changes it and tells Dash.
// Its name makes it load before the scripts that use it.
window.dash_clientside = window.dash_clientside || {};
window.dash_clientside.mse = {};

(() => {
  const { later, cancel, busyWhile } = window.mse;
  const handlers = window.dash_clientside.mse;
  const MAX_QUERY_LENGTH = 15000; // a little under the server's limit
  const NOTICE_MS = 9000;
  const DEBOUNCE_MS = 250;
  const FORMAT = "2";
  let debounceTimer = null;
  let published = null;
  let shownPath = null;
  let structure = 0;
  let awaitingForms = false;

  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const keys = () => new URLSearchParams(window.location.search);

  const caseId = () => keys().get("case") ?? document.documentElement.dataset.defaultCase;

  // Returns a message from the page's template, which the server has translated.
  function words(name, values = {}) {
    const text = document.getElementById("wording").content.querySelector(`[data-name="${name}"]`).textContent;
    return text.replace(/\{(\w+)\}/g, (_, key) => values[key]);
  }

  // The top bar's links are updated here, because Dash would redraw the page for each one.
  function updateLinks() {
    for (const link of document.querySelectorAll(".top-bar a")) {
      link.search = window.location.search;
      link.ariaCurrent = link.pathname === window.location.pathname ? "page" : null;
    }
    document.documentElement.classList.toggle("presenting", Boolean(document.querySelector(".present-link [aria-current]")));
  }

  function goTo(path, query = window.location.search) {
    window.history.pushState(null, "", path + query);
    if (query !== published) publish(true);
    window.dispatchEvent(new CustomEvent("_dashprivate_pushstate")); // what dcc.Link sends to dcc.Location
  }

  document.addEventListener("click", (event) => {
    const link = event.target.closest(".top-bar a, a.in-app");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    const hasLostLanguage = keys().has("lang") && !new URLSearchParams(link.search).has("lang");
    goTo(link.pathname, hasLostLanguage ? `${link.search || "?"}&lang=${document.documentElement.lang}` : link.search);
  });

  const clearFieldErrors = () => document.querySelectorAll(".field-error").forEach((error) => (error.textContent = ""));

  // Tells Dash that the link has changed.
  function publish(redrawForms) {
    updateLinks();
    clearFieldErrors();
    if (published !== window.location.search) {
      published = window.location.search;
      if (!keys().has("form.upload")) keep(`link ${caseId()}`, published);
      window.mse.showLink();
    }
    // After a slider moves, the results are requested first. The other callbacks that read the link wait briefly.
    const tell = () => setProps("query", { data: published });
    cancel(debounceTimer);
    // Forms that were requested before this change would show the old values, so request them again.
    if (!redrawForms && !awaitingForms) debounceTimer = later(tell, DEBOUNCE_MS);
    else {
      tell();
      awaitingForms = true;
      setProps("own-stocks", { data: window.mse.ownStocks() });
      setProps("structure", { data: ++structure });
    }
  }

  // Returns the query with a patch applied. A null value removes its key, and "form.*" removes every key that
  // begins with "form.". The language is never changed here.
  function queryWith(patch) {
    const next = keys();
    for (const key of Object.keys(patch).filter((name) => name.endsWith("*"))) {
      [...next.keys()].filter((old) => old !== "lang" && old.startsWith(key.slice(0, -1))).forEach((old) => next.delete(old));
    }
    for (const [key, value] of Object.entries(patch)) {
      if (key === "lang") continue;
      if (value === null || value === "") next.delete(key);
      else next.set(key, value);
    }
    if ([...next.keys()].some((key) => !/^(case$|lang$|view\.|form\.)/.test(key)) && !next.has("v")) next.set("v", FORMAT);
    if (next.toString() === keys().toString()) return window.location.search;
    return next.toString() ? `?${next}`.replace(/%(2C|3A|3B|7E)/g, decodeURIComponent) : "";
  }

  function change(patch, { redrawForms = true, newEntry = true } = {}) {
    const query = queryWith(patch);
    if (query === window.location.search) return;
    if (query.length > MAX_QUERY_LENGTH) {
      notify(words("tooLong"));
      return;
    }
    window.history[newEntry ? "pushState" : "replaceState"](null, "", window.location.pathname + query);
    publish(redrawForms);
  }

  // Each case keeps the choices that were last made in it, until the tab is closed.
  function switchCase(id) {
    change({ "*": null, ...Object.fromEntries(new URLSearchParams(kept(`link ${id}`) ?? "")), case: id });
  }

  function retry() {
    window.mse.showLink({ again: true });
    publish(true);
  }

  let noticeTimer = null;
  // Shows a message about the whole page. With `stays`, it remains until another message replaces it.
  function notify(text, { stays = false } = {}) {
    const notice = document.getElementById("notice");
    notice.textContent = text;
    clearTimeout(noticeTimer);
    if (!stays) noticeTimer = setTimeout(() => (notice.textContent = ""), NOTICE_MS);
  }

  // Storage can be switched off in the browser, and everything must still work.
  function withStorage(kind, use) {
    try {
      return use(window[kind]);
    } catch {
      return null;
    }
  }
  const stored = (key) => withStorage("localStorage", (storage) => storage.getItem(`mse-${key}`));
  const store = (key, value) => withStorage("localStorage", (storage) => storage.setItem(`mse-${key}`, value));

  // Values for this tab only. A value that is too large for sessionStorage lasts until the page is reloaded.
  const inMemory = new Map();
  const kept = (key) => inMemory.get(key) ?? withStorage("sessionStorage", (storage) => storage.getItem(`mse-${key}`));
  function keep(key, text) {
    inMemory.set(key, text);
    withStorage("sessionStorage", (storage) => {
      storage.removeItem(`mse-${key}`);
      storage.setItem(`mse-${key}`, text);
      inMemory.delete(key);
    });
  }

  window.addEventListener("popstate", () => publish(true));
  busyWhile("link", () => published !== window.location.search || shownPath !== window.location.pathname);

  Object.assign(handlers, {
    locationChanged() {
      shownPath = window.location.pathname;
      document.getElementById("main")?.scrollTo(0, 0);
      updateLinks();
      clearFieldErrors();
      if (published !== window.location.search) later(() => publish(true));
    },
    applyPatch(message) {
      if (message) later(() => change(message.patch));
    },
    upgradeLink({ from, keys: current }) {
      later(() => from === window.location.search && change({ "*": null, ...current }, { redrawForms: false, newEntry: false }));
    },
  });

  document.addEventListener("mse-drawn", ({ detail: id }) => {
    if (id !== "context" || !document.getElementById("case-section")) return;
    awaitingForms = false;
    window.mse.rememberOwnStock();
    window.mse.offerTour();
  });

  // A click on a button with the attribute data-NAME calls actions[NAME]. The other scripts add the actions.
  const actions = {};
  document.addEventListener("click", (event) => {
    const button = event.target.closest("button");
    const action = button && Object.keys(actions).find((name) => name in button.dataset);
    if (action) actions[action](button);
  });

  Object.assign(window.mse, { handlers, actions, setProps, keys, caseId, queryWith, change, switchCase, goTo, retry, notify, words, stored, store, kept, keep });
})();
