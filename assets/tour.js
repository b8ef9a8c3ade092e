// The guided first visit. It never blocks the page, so that each step can be tried as it is read.
(() => {
  const { actions, stored, store, words, later } = window.mse;
  const OFFER_DELAY_MS = 600;
  const tour = document.getElementById("tour");
  const steps = [...tour.querySelectorAll("[data-about]")];
  const button = (name) => tour.querySelector(`[data-tour="${name}"]`);
  const outline = document.head.appendChild(document.createElement("style"));
  let current = 0;

  function show(position) {
    current = position;
    const about = steps[position]?.dataset.about;
    tour.hidden = position >= steps.length;
    // This is a CSS rule, because a class would be lost when React redraws the element.
    outline.textContent = about ? `${about} { outline: 3px solid var(--focus); outline-offset: 3px; }` : "";
    tour.classList.toggle("beside-results", Boolean(about?.startsWith(".")));
    if (about) document.querySelector(about)?.scrollIntoView({ block: "nearest" });
    steps.forEach((step, index) => (step.hidden = index !== position));
    tour.querySelector(".help").textContent = position ? words("step", { step: position, count: steps.length - 1 }) : "";
    button("back").hidden = position === 0;
    button("next").textContent = words(position === 0 ? "start" : position === steps.length - 1 ? "finish" : "next");
  }

  const overviewLink = () => document.querySelector(".top-bar nav a");
  actions.tour = ({ dataset }) => {
    const next = { start: 0, next: current + 1, back: current - 1, end: steps.length }[dataset.tour];
    if (next < steps.length && !document.getElementById("overview-page")) overviewLink().click();
    show(next);
    if (next >= steps.length) document.querySelector('[data-tour="start"]').closest(".menu").firstChild.focus();
    else if (next === 0 || dataset.tour === "next") button("next").focus();
  };

  const end = () => tour.hidden || show(steps.length);
  document.addEventListener("keydown", (event) => event.key === "Escape" && end());
  document.addEventListener("click", (event) => event.isTrusted && event.target.closest(".top-bar a") && end());

  function offer() {
    // On a phone the tour would cover the answer, so it starts only from the Help menu.
    if (stored("toured") || innerWidth < 1000 || !document.getElementById("overview-page")) return;
    store("toured", "yes");
    if (stored("toured")) show(0);
  }
  window.mse.offerTour = () => stored("toured") || later(offer, OFFER_DELAY_MS);
})();
