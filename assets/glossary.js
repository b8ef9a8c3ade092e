// Underlines the glossary's terms wherever they appear, and explains them under the pointer.
// CSS highlights do not change the DOM. React controls it, and wrapping each term in an element would slow every redraw.
(() => {
  const DEBOUNCE_MS = 400;
  const SKIPPED = "svg, textarea, .top-bar, .formula, .rule-name, button";
  const dialog = document.getElementById("glossary");
  const definition = document.getElementById("definition");
  const entries = [...dialog.querySelectorAll("[data-words]")];

  const spellings = entries
    .flatMap((entry) => entry.dataset.words.split("|").map((word) => ({ entry, word })))
    .sort((a, b) => b.word.length - a.word.length);
  const patternOf = (word) =>
    word.replaceAll(".", "\\.").replace(/^\p{Ll}/u, (first) => `[${first}${first.toUpperCase()}]`);
  const alternatives = spellings.map(({ word }) => `(${patternOf(word)})`).join("|");
  const anyTerm = new RegExp(`(?<![\\p{L}\\d_“«])(?:${alternatives})s?(?![\\p{L}\\d_])`, "gu");

  let found = [];
  function underline() {
    const shell = document.querySelector(".shell");
    if (!shell) return;
    const walker = document.createTreeWalker(shell, NodeFilter.SHOW_TEXT);
    const firsts = new Map();
    found = [];
    while (walker.nextNode()) {
      const node = walker.currentNode;
      for (const match of node.data.matchAll(anyTerm)) {
        if (node.parentElement.closest(SKIPPED)) break;
        const { entry } = spellings[match.slice(1).findIndex(Boolean)];
        const startOffset = match.index;
        const endOffset = startOffset + match[0].length;
        // Static, because the browser adjusts every live range at every change of the page.
        const range = new StaticRange({ startContainer: node, startOffset, endContainer: node, endOffset });
        found.push({ entry, range });
        // Every use of a term is explained, but only the first is underlined, to keep the page easy to read.
        if (!firsts.has(entry) && node.parentElement.closest("main") && !node.parentElement.closest(".sentence, table") && node.parentElement.checkVisibility?.()) firsts.set(entry, range);
      }
    }
    CSS.highlights?.set("term", new Highlight(...firsts.values()));
  }

  // Underlining changes no content, so it does not count as pending work.
  let timer = null;
  new MutationObserver(() => {
    clearTimeout(timer);
    timer = setTimeout(underline, DEBOUNCE_MS);
  }).observe(document.getElementById("react-entry-point"), { childList: true, characterData: true, subtree: true });

  function boxesOf({ startContainer: node, startOffset, endOffset }) {
    const range = new Range();
    range.setStart(node, Math.min(startOffset, node.length));
    range.setEnd(node, Math.min(endOffset, node.length));
    return [...range.getClientRects()];
  }

  function explain({ target, clientX: x, clientY: y, buttons }) {
    const isUnder = (box) => x >= box.left && x <= box.right && y >= box.top && y <= box.bottom;
    const near = buttons ? [] : found.filter(({ range }) => range.startContainer.parentElement === target);
    const hit = near.find(({ range }) => boxesOf(range).some(isUnder));
    definition.hidden = !hit;
    if (!hit) return;
    const [term, meaning] = hit.entry.children;
    definition.dataset.term = term.textContent;
    definition.textContent = meaning.textContent;
    const { offsetWidth: width, offsetHeight: height } = definition;
    definition.style.left = `${Math.max(4, Math.min(x, innerWidth - width - 8))}px`;
    definition.style.top = `${y - height - 16 > 0 ? y - height - 16 : y + 20}px`;
  }
  document.addEventListener("pointermove", explain);
  document.addEventListener("pointerup", (event) => event.pointerType === "touch" && explain(event));
  for (const type of ["keydown", "scroll", "pointerdown"]) {
    document.addEventListener(type, () => (definition.hidden = true), true);
  }

  const search = dialog.querySelector("input");
  function filter() {
    const wanted = search.value.trim().toLowerCase();
    for (const entry of entries) {
      entry.hidden = !`${entry.dataset.words} ${entry.textContent}`.toLowerCase().includes(wanted);
    }
  }
  search.addEventListener("input", filter);
  search.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());

  window.mse.actions.glossary = () => {
    search.value = "";
    filter();
    dialog.showModal();
  };
})();
