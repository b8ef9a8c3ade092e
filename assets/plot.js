// Draws Plotly's figures. Those in view are drawn first, and those that have not changed are not drawn again.
(() => {
  const { createElement: make, useContext, useLayoutEffect, useMemo, useRef, Fragment } = window.React;
  const CONFIG = { displayModeBar: false, showSendToCloud: false };
  const FRAME_BUDGET_MS = 100; // drawing pauses after this long, so that the browser can paint
  const PREVIEW_BUDGET_MS = 30; // shorter during a drag, so that its end is noticed quickly
  const OUT_OF_VIEW_MS = 150;
  const wanted = new WeakMap(); // each plot's figure, as JSON, and what a click on it does
  const pending = new Set();
  let library = null;
  let timer = null;

  // Plotly is most of the download, so it is loaded separately. The text and tables appear before it.
  function loadLibrary() {
    library ??= new Promise((resolve) => {
      const script = Object.assign(document.createElement("script"), { src: document.documentElement.dataset.plotly, onload: resolve });
      script.onerror = () => setTimeout(() => ((library = null), loadLibrary().then(resolve)), 1000);
      document.head.append(script);
    });
    return library;
  }

  // A point may carry, as JSON, the change of the link that loads it, or the settings to add as a rule.
  const CLICKS = {
    load: (carried, { patch }) => window.mse.change({ ...patch, ...JSON.parse(carried) }),
    add: (carried, { start, request }) => window.mse.actions.start({ dataset: { start, request: JSON.stringify({ ...request, "form.found": carried }) } }),
  };
  function clicked(plot, { points }) {
    const carried = points.map((point) => point.customdata).find(Boolean);
    if (carried) CLICKS[wanted.get(plot).click]?.(carried, plot.layout.meta ?? {});
  }

  const sizes = new WeakMap();
  function draw(plot) {
    pending.delete(plot);
    const { data, layout } = JSON.parse(wanted.get(plot).figure);
    const isNew = !plot.layout;
    const size = sizes.get(plot);
    // A hidden plot is drawn once it is shown, and so gets a size.
    if (size.width && size.height) {
      window.Plotly.react(plot, data, { ...layout, ...size }, CONFIG);
      if (isNew) plot.on("plotly_click", (event) => clicked(plot, event));
    }
    delete plot.dataset.pending;
  }

  function isInView(plot) {
    const { top, bottom } = plot.getBoundingClientRect();
    return bottom > 0 && top < window.innerHeight;
  }

  function drawPending() {
    clearTimeout(timer);
    if (!window.Plotly) return void loadLibrary().then(drawPending);
    // After the slider is released, drawing the rest of its preview would only delay the results.
    for (const plot of window.mse.isDragging() ? [] : pending) if (wanted.get(plot).isPreview) pending.delete(plot);
    const inView = [...pending].filter(isInView);
    const start = performance.now();
    for (const plot of inView.length ? inView : [...pending].slice(0, 1)) {
      if (performance.now() - start < (wanted.get(plot).isPreview ? PREVIEW_BUDGET_MS : FRAME_BUDGET_MS)) draw(plot);
    }
    const mayWait = inView.length && !inView.some((plot) => pending.has(plot)) && window.mse.isDragging();
    if (pending.size) timer = setTimeout(drawPending, mayWait ? OUT_OF_VIEW_MS : 0);
  }

  function redraw(plot) {
    plot.dataset.pending = "";
    if (!sizes.has(plot)) return;
    pending.add(plot);
    clearTimeout(timer);
    timer = setTimeout(drawPending);
  }

  window.mse.busyWhile("chart", () => document.querySelector(".plot [data-pending]"));

  const observer = new ResizeObserver((entries) => {
    for (const { target, contentRect: { width, height } } of entries) {
      const before = sizes.get(target);
      const size = { width: Math.floor(width), height: Math.floor(height) };
      sizes.set(target, size);
      if (before?.width !== size.width || before?.height !== size.height) redraw(target);
    }
  });

  window.mseComponents.Plot = ({ id, figure, click }) => {
    const place = useRef(null);
    const preview = useContext(window.mse.Preview);
    const whole = useMemo(() => JSON.stringify(figure), [figure]);
    const shown = preview?.figures[id] ? JSON.stringify(preview.figures[id]) : whole;
    useLayoutEffect(() => {
      const plot = place.current;
      observer.observe(plot);
      return () => (observer.unobserve(plot), pending.delete(plot), window.Plotly?.purge(plot));
    }, []);
    useLayoutEffect(() => {
      wanted.set(place.current, { figure: shown, click, isPreview: shown !== whole });
      redraw(place.current);
    }, [shown, click, shown === whole]);
    const mark = shown === whole ? null : make("span", { className: "preview-mark" }, preview.mark);
    return make(Fragment, null, make("div", { id, className: "plot" }, make("div", { ref: place })), mark);
  };
})();
