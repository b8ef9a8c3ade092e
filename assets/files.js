// Saves figures as pictures, checks uploads, and keeps the list of the stocks that this browser uploaded.
(() => {
  const { actions, busyWhile } = window.mse;
  const escaped = (text) => text.replace(/[&<>$]/g, (character) => `&#${character.charCodeAt(0)};`);

  // On the page, the title, legend and the case's notice are outside the figure. A saved picture must include them.
  actions.figure = (button) => {
    const card = button.closest("figure");
    const { data, layout } = card.querySelector(".js-plotly-plot");
    const title = card.querySelector(".chart-title").textContent;
    const source = document.getElementById("case-section");
    const subject = document.querySelector(".subject[data-subject]")?.dataset.subject;
    const subtitle = [source.dataset.title, subject, source.querySelector(".notice").textContent].filter(Boolean).join(". ");
    const whatIf = document.querySelector("#what-if-line b")?.textContent;
    const lines = [subtitle, whatIf, card.dataset.note].filter(Boolean).flatMap((text) => text.match(/.{1,160}(\s|$)/g) ?? [text]);
    const picture = {
      data: structuredClone(data),
      layout: {
        ...structuredClone(layout),
        title: { text: escaped(title), subtitle: { text: lines.map(escaped).join("<br>"), font: { size: 11 } }, x: 0.02, y: 0.95, yanchor: "top" },
        margin: { ...layout.margin, t: 70 + 16 * lines.length },
        paper_bgcolor: "white",
        showlegend: !data.some((trace) => trace.type === "heatmap"),
        legend: { orientation: "v" },
      },
    };
    const filename = title.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "").replace(/[^a-z0-9]+/g, "-").replace(/^-|-$/g, "") || "figure";
    const format = button.dataset.figure;
    window.Plotly.downloadImage(picture, { format, filename, width: 1000, height: 560, scale: format === "png" ? 2 : 1 });
  };

  // Dash reads the chosen files before it sends them. connection.js reports when the request starts.
  let isReadingFiles = false;
  window.mse.uploadStarted = () => (isReadingFiles = false);
  busyWhile("upload", () => isReadingFiles);
  // Dash loads the script of its upload control on first use.
  busyWhile("upload control", () => [...document.querySelectorAll("[data-max-bytes]")].some((area) => !area.querySelector("input")));

  function checkUpload(event) {
    const limit = Number(event.target.closest?.("[data-max-bytes]")?.dataset.maxBytes);
    const files = [...(event.dataTransfer?.files ?? event.target.files ?? [])];
    if (files.reduce((total, file) => total + file.size, 0) > limit) {
      event.preventDefault();
      event.stopPropagation();
      window.mse.notify(window.mse.words("tooLarge", { limit: limit / 2 ** 20 }));
    } else if (limit && files.length) isReadingFiles = true;
  }
  for (const type of ["input", "change", "drop"]) document.addEventListener(type, checkUpload, true);

  // Dropping a file does not move the focus. If a box lost the focus later, its old text would replace the file's.
  function finishTyping({ target, dataTransfer }) {
    if ((dataTransfer ?? target).files?.length && document.activeElement.dataset.key) document.activeElement.blur();
  }
  for (const type of ["input", "change", "drop"]) document.addEventListener(type, finishTyping, true);

  // The server never lists uploads, so the browser keeps its own list.
  const seenHere = {}; // in case storage is switched off
  const ownStocks = () => ({ ...JSON.parse(window.mse.stored("own-stocks") ?? "{}"), ...seenHere });
  window.mse.ownStocks = ownStocks;

  window.mse.rememberOwnStock = () => {
    const { ownStock, title } = document.getElementById("case-section")?.dataset ?? {};
    if (!ownStock) return;
    seenHere[ownStock] = title;
    window.mse.store("own-stocks", JSON.stringify(ownStocks()));
  };
})();
