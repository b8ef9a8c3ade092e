// The light and dark themes, and the keys that move between parts of the page.
(() => {
  const { actions, stored, store } = window.mse;
  const root = document.documentElement;

  function apply(theme) {
    root.dataset.theme = theme;
    if (document.querySelector(".shell")) window.mse.setProps("theme", { forceColorScheme: theme });
  }
  apply(stored("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light"));
  window.mse.handlers.themeAtStart = () => root.dataset.theme;

  actions.theme = () => {
    apply(root.dataset.theme === "dark" ? "light" : "dark");
    store("theme", root.dataset.theme);
  };
  actions.skip = () => document.getElementById("main").focus();

  // An open list or dialog takes the Escape for itself.
  document.addEventListener("keydown", (event) => {
    const isTaken = document.querySelector('dialog[open], [role="listbox"]');
    if (event.key === "Escape" && !isTaken && document.getElementById("present-page")) {
      document.querySelector(".top-bar nav a").click();
    }
  }, true);
})();
