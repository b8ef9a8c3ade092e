// The light and dark themes, the drawer and the menus, and the keys that move between parts of the page.
(() => {
  const { actions, stored, store } = window.mse;
  const root = document.documentElement;

  root.dataset.theme = stored("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");

  actions.theme = () => {
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
    store("theme", root.dataset.theme);
  };
  actions.skip = () => document.getElementById("main").focus();

  // On a wide screen the side panel is always open, and showPanel only selects one of its two tabs.
  const isDrawer = () => getComputedStyle(document.querySelector('[data-panel="closed"]')).display !== "none";
  let opener = null;
  function showPanel(name) {
    root.classList.toggle("panel-open", name !== "closed");
    if (name !== "closed") root.dataset.panel = name;
    else if (opener?.isConnected) opener.focus();
  }
  document.addEventListener("click", ({ target }) => {
    const button = target.closest("button[data-panel]");
    const isInBar = Boolean(button?.closest(".top-bar"));
    const isOpenAlready = isInBar && root.classList.contains("panel-open") && root.dataset.panel === button.dataset.panel;
    if (button) showPanel(isOpenAlready && isDrawer() ? "closed" : button.dataset.panel);
    if (isInBar && root.classList.contains("panel-open")) {
      opener = button;
      document.querySelector(`.panel-tab[data-panel="${button.dataset.panel}"]`).focus();
    }
    // A new page shows its results first.
    if (target.closest(".top-bar a")) root.classList.remove("panel-open");
    for (const menu of document.querySelectorAll(".menu[open]")) {
      if (target.closest("summary")?.parentElement !== menu) menu.open = false;
    }
  });

  // An open dialog handles the Escape key itself.
  document.addEventListener("keydown", (event) => {
    if (event.key !== "Escape" || document.querySelector("dialog[open]")) return;
    const menu = document.querySelector(".menu[open]");
    if (menu) {
      menu.open = false;
      menu.querySelector("summary").focus();
    } else if (root.classList.contains("panel-open") && isDrawer()) showPanel("closed");
    else if (document.getElementById("present-page")) document.querySelector(".top-bar nav a").click();
  }, true);
})();
