// A click on a point of a search's chart asks the server to add it as a rule, as the result's own button does.
window.mse.handlers.addPoint = (click, figure) => {
  const found = click?.points.map((point) => point.customdata).find(Boolean);
  if (!found) return window.dash_clientside.no_update;
  const { start, request } = figure.layout.meta;
  window.mse.actions.start({ dataset: { start, request: JSON.stringify({ ...request, "form.found": found }) } });
  return null; // so that the same point can be clicked again
};
