// Sliders and number boxes. pages/widgets/sliders.py and controls.py make them. The server checks every value again.
(() => {
  const { handlers, actions, setProps, change, later, cancel } = window.mse;
  const PAUSE_MS = 200; // a pause this long during a drag replaces the preview with the full results
  const drag = { hasEntry: false, timer: null, preview: null };

  const sliderOf = (element) => element.closest("[data-rules]");
  const rulesOf = (slider) => JSON.parse(slider.dataset.rules);

  function showInBox(box, value, percent) {
    const shown = Number(((percent ? 100 : 1) * value).toPrecision(10));
    const english = Math.abs(shown) >= 10000 ? shown.toLocaleString("en") : String(shown);
    const { decimal = ".", group = "," } = box.closest("[lang]").dataset;
    box.value = box.dataset.shown = value === null ? "" : english.replace(/[.,]/g, (mark) => (mark === "." ? decimal : group));
  }

  function show(slider, value) {
    const { percent, resting } = rulesOf(slider);
    const range = slider.querySelector('[type="range"]');
    showInBox(slider.querySelector("[data-number]"), value, percent);
    if (value === null || value !== Number(range.value)) {
      Object.assign(range, { min: Math.min(range.min, value ?? resting), max: Math.max(range.max, value ?? resting) });
      range.value = value ?? resting;
    }
  }

  function patchFor(slider, value) {
    const { key, standard } = rulesOf(slider);
    return { [key]: value === standard ? null : String(value ?? "off") };
  }

  function commit(slider, value, newEntry = true) {
    change(patchFor(slider, value), { redrawForms: false, newEntry });
    window.mse.showLink(); // a drag may end where it began
  }

  // A finger moves a slider only once it has gone sideways. Until then it may be scrolling.
  const MIN_MOVE_PX = 8;
  let finger = null;
  const early = { capture: true, passive: true };
  document.addEventListener("pointerdown", ({ target, pointerType, clientX, clientY }) => {
    const isOnSlider = pointerType === "touch" && target.type === "range";
    finger = isOnSlider ? { range: target, value: target.value, x: clientX, y: clientY, isScrolling: false } : null;
  }, early);
  document.addEventListener("touchmove", ({ touches: [touch] }) => {
    if (!finger || finger.isScrolling) return;
    const across = Math.abs(touch.clientX - finger.x);
    const down = Math.abs(touch.clientY - finger.y);
    if (across > MIN_MOVE_PX && across > down) finger = null;
    else if (down > MIN_MOVE_PX) finger.isScrolling = true;
  }, early);
  document.addEventListener("keydown", () => (finger = null), early);
  document.addEventListener("touchend", () => finger?.isScrolling || (finger = null), early);

  // One drag is one step of the browser's history, however often it pauses.
  function dragged(range, isReleased) {
    if (finger?.range === range) return void (range.value = finger.value);
    const slider = sliderOf(range);
    const value = Number(range.value);
    const send = () => {
      commit(slider, value, !drag.hasEntry);
      drag.hasEntry = !isReleased;
    };
    show(slider, value);
    cancel(drag.timer);
    cancel(drag.preview);
    if (isReleased) return send();
    drag.timer = later(send, PAUSE_MS);
    // A key or a tap is released at once, and needs no preview.
    drag.preview = later(() => window.mse.follow(patchFor(slider, value)));
  }

  const awaited = new Map(); // boxes whose text the server is reading
  const afterReading = [];
  let sent = 0;
  let refusedAt = -Infinity;

  // A button waits for what was typed just before it was pressed, and does nothing if that is refused.
  const PRESS_MS = 300;
  window.mse.onceRead = (pressedAt, act) => {
    const then = () => refusedAt < pressedAt - PRESS_MS && act();
    if (awaited.size) afterReading.push(then);
    else then();
  };

  function accept(box, value) {
    const { key, empty } = JSON.parse(box.dataset.number);
    const slider = sliderOf(box);
    if (!slider) {
      box.dataset.shown = box.value;
      change({ [key]: value === null ? empty : String(value) });
      return;
    }
    const setting = value ?? (empty ? null : rulesOf(slider).standard);
    show(slider, setting);
    commit(slider, setting);
  }

  function typed(box) {
    const error = box.closest(".checked")?.querySelector(".field-error");
    if (error) error.textContent = "";
    if (box.value === box.dataset.shown) return;
    const isEmpty = ["", "off", "none"].includes(box.value.trim().toLowerCase());
    if (isEmpty && !JSON.parse(box.dataset.number).required) return accept(box, null);
    const text = box.value.trim();
    const unit = box.parentElement.querySelector(".unit")?.textContent.trim();
    const hasOwnUnit = unit && unit !== "%" && text.endsWith(unit);
    // Dash discards a request when a later one is made for the same callback.
    awaited.clear();
    refusedAt = -Infinity;
    awaited.set(++sent, box);
    setProps("number-typed", { data: { box: JSON.parse(box.dataset.number).box, text: hasOwnUnit ? text.slice(0, -unit.length) : text, number: sent } });
  }

  handlers.numberRead = ({ typed: { number }, value, refusal }) => {
    const box = awaited.get(number);
    later(() => {
      if (box?.isConnected && !refusal) accept(box, value);
      awaited.delete(number);
      if (!awaited.size) afterReading.splice(0).forEach((then) => then());
    });
    if (!box?.isConnected || !refusal) return;
    refusedAt = performance.now();
    // The box goes back to the value that the results are for.
    box.value = box.dataset.shown;
    box.closest(".checked").querySelector(".field-error").textContent = refusal;
  };

  document.addEventListener("input", ({ target }) => target.type === "range" && sliderOf(target) && dragged(target, false));
  document.addEventListener("change", ({ target }) => {
    if (target.type === "range" && sliderOf(target)) dragged(target, true);
    else if (target.dataset.number) typed(target);
  });

  actions.reset = (button) => {
    const slider = sliderOf(button);
    show(slider, rulesOf(slider).standard);
    commit(slider, rulesOf(slider).standard);
  };
})();
