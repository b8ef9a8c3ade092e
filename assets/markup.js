// The React components that draw what pages/widgets/markup.py describes.
(() => {
  const { createElement: make, createContext, useLayoutEffect, useMemo, useRef, Fragment } = window.React;

  function draw(node) {
    if (!Array.isArray(node)) return node;
    const [tag, attributes, children] = node;
    // The key stops React from reusing a box, with its focus and its text, for another setting.
    const key = attributes.id ?? attributes.attributes?.["data-key"];
    return make(window.mseComponents[tag] ?? tag, { key, ...attributes }, ...children.map(draw));
  }
  const useDrawn = (tree) => useMemo(() => make(Fragment, null, ...tree.map(draw)), [tree]);

  window.mse.Preview = createContext(null);

  window.mseComponents = {
    Drawn({ id, content, tag, attributes }) {
      useLayoutEffect(() => void document.dispatchEvent(new CustomEvent("mse-drawn", { detail: id })), [content]);
      return make(tag, { id, ...attributes }, useDrawn(content));
    },

    Results({ id, page, problems, content, preview, answered }) {
      useLayoutEffect(() => void (answered && window.mse.answered(answered)), [answered]);
      return make(
        window.mse.Preview.Provider,
        { value: preview },
        make("div", { id: `${page}-problems` }, useDrawn(problems)),
        make("div", { id, className: `results stack${preview ? " previewing" : ""}` }, useDrawn(content)),
      );
    },

    ResultTable({ markup }) {
      const table = useRef(null);
      useLayoutEffect(() => {
        // A button that has the keyboard focus gets it back after the table is redrawn.
        const pressed = table.current.contains(document.activeElement) && document.activeElement.dataset.patch;
        table.current.innerHTML = markup;
        if (pressed) [...table.current.querySelectorAll("button")].find((button) => button.dataset.patch === pressed)?.focus({ preventScroll: true });
      }, [markup]);
      return make("table", { ref: table });
    },

    Markup: ({ markup }) => make("div", { dangerouslySetInnerHTML: useMemo(() => ({ __html: markup }), [markup]) }),

    PlainInput({ shown, tag, attributes, children }) {
      const input = useRef(null);
      useLayoutEffect(() => {
        const element = input.current;
        const isBeingTyped = tag !== "select" && element === document.activeElement && element.value !== element.dataset.shown;
        const isInUse = element.type === "range" ? element.matches(":active") : isBeingTyped;
        element.dataset.shown = shown;
        if (!isInUse && element.value !== shown) element.value = shown;
      }, [shown, attributes]);
      return make(tag, { ...attributes, ref: input }, children);
    },
  };
})();
