// Files on their way in and out: figures saved as pictures, uploads, and this browser's own stocks.
(() => {
  const { handlers, actions } = window.mse;
  const escaped = (text) => text.replace(/[&<>$]/g, (character) => `&#${character.charCodeAt(0)};`);

  // On the page, the title, legend and the case's notice are outside the figure. A saved one needs them in.
  actions.figure = (button) => {
    const card = button.closest("figure");
    const { data, layout } = card.querySelector(".js-plotly-plot");
    const title = card.querySelector(".chart-title").textContent;
    const source = document.getElementById("case-section");
    const subject = document.querySelector(".subject[data-subject]")?.dataset.subject;
    const subtitle = [source.dataset.title, subject, source.querySelector(".notice").textContent].filter(Boolean).join(". ");
    const picture = {
      data: structuredClone(data),
      layout: {
        ...structuredClone(layout),
        title: { text: escaped(title), subtitle: { text: escaped(subtitle), font: { size: 11 } }, x: 0.02 },
        margin: { ...layout.margin, t: 90 },
        paper_bgcolor: "white",
        showlegend: !data.some((trace) => trace.type === "heatmap"),
        legend: { orientation: "v" },
      },
    };
    const filename = title.toLowerCase().replace(/[^a-z0-9]+/g, "-").replace(/^-|-$/g, "") || "figure";
    const format = button.dataset.figure;
    window.Plotly.downloadImage(picture, { format, filename, width: 1000, height: 560, scale: format === "png" ? 2 : 1 });
  };

  function refuseIfTooLarge(event) {
    const limit = Number(event.target.closest?.("[data-max-bytes]")?.dataset.maxBytes);
    const files = [...(event.dataTransfer?.files ?? event.target.files ?? [])];
    if (files.reduce((total, file) => total + file.size, 0) > limit) {
      event.preventDefault();
      event.stopPropagation();
      window.mse.notify(`That upload is larger than the limit of ${limit / 2 ** 20} MB.`);
    }
  }
  for (const type of ["input", "change", "drop"]) document.addEventListener(type, refuseIfTooLarge, true);

  // The server lists nobody's uploads, so the browser keeps its own list.
  const ownStocks = () => JSON.parse(window.mse.stored("own-stocks") ?? "{}");

  window.mse.rememberOwnStock = () => {
    const { ownStock, title } = document.getElementById("case-section")?.dataset ?? {};
    if (ownStock) window.mse.store("own-stocks", JSON.stringify({ ...ownStocks(), [ownStock]: title }));
  };

  handlers.ownStocks = () => {
    const element = (type, props) => ({ namespace: "dash_html_components", type, props });
    const buttons = Object.entries(ownStocks()).map(([id, title]) =>
      element("Button", { children: title, className: "chip", "data-patch": JSON.stringify({ "*": null, case: id }) }),
    );
    return buttons.length ? [element("B", { children: "Stocks opened in this browser:" }), ...buttons] : [];
  };
})();
