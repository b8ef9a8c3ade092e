// The browser's half of pages/components/markup.py.
window.mseComponents = {
  ResultTable: ({ markup }) => window.React.createElement("table", { dangerouslySetInnerHTML: { __html: markup } }),
};
