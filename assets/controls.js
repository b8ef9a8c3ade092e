// Turns what the user does with a control into a change of the URL. pages/widgets/controls.py and
// sliders.py make the controls. The server checks every value again.
(() => {
  const { handlers, setProps, keys, change, retry } = window.mse;
  const PAUSE_MS = 200; // resting this long in mid-drag updates the results
  const unchanged = () => window.dash_clientside.no_update;
  const isStructural = (key) => !key.startsWith("view.");

  // --- Sliders and their boxes ---

  const drag = { active: false, hasEntry: false, timer: null, pending: null };
  const echoes = new Map(); // values that were put into a control by this script, not by the user

  const blocksOf = (name) => [...document.querySelectorAll(`[data-parameter="${name}"]`)];
  const rulesOf = (name) => JSON.parse(blocksOf(name)[0].dataset.rules);
  const echoKey = (id) => `${id.type} ${id.scope} ${id.name}`;

  function isEcho(id, value) {
    const expected = echoes.get(echoKey(id));
    echoes.delete(echoKey(id));
    return expected === value;
  }

  function show(rules, value, except) {
    for (const block of blocksOf(rules.name)) {
      block.querySelector(".field-error").textContent = "";
      const shown = { slider: value ?? rules.resting, box: value === null ? "" : String(value) };
      for (const type of ["slider", "box"]) {
        const id = { type, scope: block.dataset.scope, name: rules.name };
        if (except && echoKey(except) === echoKey(id)) continue;
        echoes.set(echoKey(id), shown[type]);
        setProps(id, { value: shown[type] });
      }
    }
  }

  function commit(rules, value) {
    const text = value === rules.standard ? null : String(value ?? "off");
    // One drag is one step of the browser's history, however often it pauses.
    change({ [`set.${rules.name}`]: text }, { redrawForms: false, newEntry: !drag.hasEntry });
    drag.hasEntry = drag.active;
  }

  function flush() {
    clearTimeout(drag.timer);
    const pending = drag.pending;
    drag.pending = null;
    if (pending) commit(...pending);
  }

  document.addEventListener("pointerdown", () => Object.assign(drag, { active: true, hasEntry: false }), true);
  for (const release of ["pointerup", "pointercancel"]) {
    document.addEventListener(release, () => {
      drag.active = false;
      flush();
      drag.hasEntry = false;
    }, true);
  }

  handlers.sliderMoved = (raw, id) => {
    if (isEcho(id, raw)) return unchanged();
    const rules = rulesOf(id.name);
    const value = Number(raw.toPrecision(10));
    show(rules, value, id);
    drag.pending = [rules, value];
    clearTimeout(drag.timer);
    if (drag.active) drag.timer = setTimeout(flush, PAUSE_MS);
    else flush();
    return unchanged();
  };

  handlers.boxChanged = (raw, id) => {
    if (isEcho(id, raw)) return unchanged();
    const rules = rulesOf(id.name);
    const text = String(raw ?? "").trim().replace("−", "-");
    const isOff = rules.optional && ["", "off"].includes(text.toLowerCase());
    // 0,15 can only be a decimal, but 15,000 could be either and is refused.
    const plain = /^-?[1-9]\d{0,2},\d{3}$/.test(text) ? text : text.replace(",", ".");
    const value = isOff ? null : /^[+-]?[\d.]+(e[+-]?\d+)?$/i.test(plain) ? Number(plain) : NaN;
    if (isOff || (value >= rules.low && value <= rules.high && (!rules.whole || Number.isInteger(value)))) {
      show(rules, value, id);
      commit(rules, value);
    } else {
      const block = blocksOf(id.name).find((each) => each.dataset.scope === id.scope);
      block.querySelector(".field-error").textContent = `${rules.requirement}, not “${text.slice(0, 40)}”.`;
    }
    return unchanged();
  };

  // --- Other controls ---

  handlers.boundChanged = (value, { key }) => {
    // What was set for one case or procedure means nothing for another.
    const outdated = { case: { "*": null }, cmp: { "set.*": null } }[key];
    change({ ...outdated, [key]: value }, { redrawForms: isStructural(key) });
    return unchanged();
  };

  // The URL, not the last drawing, says what is ticked, so that quick clicks all count.
  function toggle({ key, value, shown, mayBeEmpty }) {
    const chosen = keys().get(key)?.split(",") ?? shown;
    const next = chosen.includes(value) ? chosen.filter((item) => item !== value) : [...chosen, value];
    if (next.length || mayBeEmpty) change({ [key]: next.join(",") }, { redrawForms: isStructural(key) });
  }

  function pin({ pin: shownPreset, slots }) {
    const current = keys();
    const numbers = Array.from({ length: Number(slots) }, (_, index) => index + 1);
    const slot = current.get("edit") ?? numbers.find((number) => !current.has(`pin.${number}`));
    if (!slot) return;
    const settings = [...current].filter(([key]) => key.startsWith("set.")).map(([key, value]) => `${key.slice(4)}:${value}`);
    const cmp = [current.get("cmp") ?? shownPreset, ...settings].join("~");
    change({ [`pin.${slot}`]: cmp, [`name.${slot}`]: current.get("name"), name: null, edit: null });
  }

  function reset(button) {
    const rules = rulesOf(button.closest("[data-parameter]").dataset.parameter);
    show(rules, rules.standard);
    commit(rules, rules.standard);
  }

  function applyButtonPatch(button) {
    const patch = JSON.parse(button.dataset.patch);
    change(patch, { redrawForms: Object.keys(patch).some(isStructural) });
  }

  function start({ start: name, request }) {
    const query = new URLSearchParams({ ...Object.fromEntries(keys()), ...JSON.parse(request) });
    setProps(`${name}-request`, { data: { query: `?${query}`, at: Date.now() } });
  }

  const caseOf = (query) => new URLSearchParams(query).get("case");
  handlers.hideIfOfAnotherCase = (query, request) => Boolean(request) && caseOf(query) !== caseOf(request.query);

  handlers.loadPoint = (click, figure) => {
    const settings = click?.points.map((point) => point.customdata).find(Boolean);
    if (!settings) return unchanged();
    const moved = Object.entries(JSON.parse(settings)).map(([name, value]) => [`set.${name}`, String(value)]);
    change({ ...figure.layout.meta.patch, ...Object.fromEntries(moved) });
    return null; // so that the same point can be clicked again
  };

  const BLUR_MS = 120; // lets a box that has just lost the focus report its text first
  Object.assign(window.mse.actions, {
    patch: applyButtonPatch,
    toggle: (button) => toggle(JSON.parse(button.dataset.toggle)),
    reset,
    pin: (button) => setTimeout(() => pin(button.dataset), BLUR_MS),
    start: (button) => setTimeout(() => start(button.dataset), BLUR_MS),
    retry,
  });
})();
