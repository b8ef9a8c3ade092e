// Plays one replicate. The next year is requested when the current one has been on screen long enough to read.
(() => {
  const YEAR_MS = 1300;
  const classes = document.documentElement.classList;
  let timer = null;

  function stop() {
    clearTimeout(timer);
    classes.remove("playing");
  }

  function advance(button = document.querySelector(".player [data-next]")) {
    if (button) window.mse.change(JSON.parse(button.dataset.patch), { redrawForms: false, newEntry: false });
    else stop();
  }

  document.addEventListener("mse-answered", () => {
    clearTimeout(timer);
    if (classes.contains("playing")) timer = setTimeout(advance, YEAR_MS);
  });
  document.addEventListener("click", ({ target }) => target.closest(".player [data-patch], .top-bar a") && stop());

  window.mse.actions.play = () => {
    if (!classes.toggle("playing")) return stop();
    advance(document.querySelector(".player [data-next]") ?? document.querySelector(".player [data-first]"));
  };
})();
