// The browser's half of pages/widgets/markup.py.
window.mseComponents = {
  ResultTable: ({ markup }) => window.React.createElement("table", { dangerouslySetInnerHTML: { __html: markup } }),
};
