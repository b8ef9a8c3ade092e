// Turns what the user does with a control into a change of the URL. pages/widgets/controls.py makes the controls.
(() => {
  const { handlers, setProps, keys, caseId, change, switchCase, goTo, retry, kept, keep, later, cancel } = window.mse;
  const unchanged = () => window.dash_clientside.no_update;
  const isStructural = (key) => !key.startsWith("view.");

  const TYPING_PAUSE_MS = 700;
  let typingTimer = null;
  function entered(field) {
    const { key } = field.dataset;
    cancel(typingTimer);
    if (field.type !== "textarea") field.dataset.shown = field.value;
    if (key === "case") switchCase(field.value);
    else change({ [key]: field.value }, { redrawForms: isStructural(key) });
  }
  document.addEventListener("change", ({ target }) => target.dataset.key && entered(target));
  document.addEventListener("input", ({ target }) => {
    if (target.type !== "textarea" || !target.dataset.key) return;
    cancel(typingTimer);
    typingTimer = later(() => target.isConnected && entered(target), TYPING_PAUSE_MS);
  });

  // The ticks are read from the URL, because the page may not have been redrawn since the last click.
  function toggle({ key, value, shown, mayBeEmpty }) {
    const chosen = keys().get(key)?.split(",") ?? shown;
    const next = chosen.includes(value) ? chosen.filter((item) => item !== value) : [...chosen, value];
    if (next.length || mayBeEmpty) change({ [key]: next.join(",") }, { redrawForms: isStructural(key) });
  }

  // A button can name an element in data-reveal. The page scrolls to that element once it has been drawn.
  let toReveal = null;
  function reveal() {
    const target = toReveal && document.querySelector(toReveal);
    if (!target) return;
    toReveal = null;
    target.scrollIntoView({ block: "nearest" });
    if (target.hasAttribute("tabindex")) target.focus({ preventScroll: true });
  }
  document.addEventListener("mse-answered", () => later(reveal, 50));

  function applyButtonPatch({ dataset }) {
    const patch = JSON.parse(dataset.patch);
    const before = window.location.search;
    if (Object.keys(patch).sort().join() === "*,case") switchCase(patch.case);
    else change(patch, { redrawForms: Object.keys(patch).some(isStructural) });
    toReveal = dataset.reveal;
    if (dataset.path && dataset.path !== window.location.pathname) goTo(dataset.path);
    else if (before === window.location.search) reveal();
  }

  function start({ start: name, request }) {
    const query = new URLSearchParams({ ...Object.fromEntries(keys()), ...JSON.parse(request) });
    setProps(`${name}-request`, { data: { query: `?${query}`, at: Date.now() } });
  }

  // keptResult returns a task's result for the current case: the new one, or else the last one that this tab stored.
  const studyOf = (query) => [...new URLSearchParams(query)].filter(([key]) => !/^(v$|lang$|edit$|view\.|form\.)/.test(key)).sort().join();
  const shownIn = new WeakMap();
  const alreadyKept = new WeakSet();
  handlers.keptResult = (made, _query, id) => {
    if (made && !alreadyKept.has(made)) {
      alreadyKept.add(made);
      keep(`${id} ${made.case}`, JSON.stringify(made));
    }
    const place = document.getElementById(id) ?? {};
    const { content = [], query = "", outdated = [] } = JSON.parse(kept(`${id} ${caseId()}`) ?? "{}");
    const shown = [...(studyOf(query) === studyOf(window.location.search) ? [] : outdated), ...content];
    if (shownIn.get(place) === JSON.stringify(shown)) return unchanged();
    shownIn.set(place, JSON.stringify(shown));
    return shown;
  };

  // The picker closes once a rule is chosen, to bring that rule's sliders into view.
  document.addEventListener("click", ({ target }) => {
    const fold = target.closest(".rule-picker button")?.closest("details");
    if (!fold) return;
    fold.open = false;
    fold.querySelector("summary").focus();
  });

  const BLUR_MS = 120; // lets a box that has just lost the focus report its text first
  Object.assign(window.mse.actions, {
    patch: applyButtonPatch,
    toggle: (button) => toggle(JSON.parse(button.dataset.toggle)),
    start(button) {
      const pressedAt = performance.now();
      later(() => window.mse.onceRead(pressedAt, () => start(button.dataset)), BLUR_MS);
    },
    restart: () => change({ "*": null, case: keys().get("case") }),
    retry,
  });
})();
