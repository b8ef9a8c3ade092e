// The choice of language. The server writes the whole page in it, so a change reloads the page.
(() => {
  const A_YEAR = 365 * 24 * 3600;

  window.mse.actions.language = ({ dataset: { language } }) => {
    const address = new URL(window.location.href);
    const choice = `mse-language=${language}`;
    document.cookie = `${choice}; path=/; max-age=${A_YEAR}; samesite=lax`;
    // A language in the link overrides the cookie, so remove it. If cookies are off, store the choice in the link.
    if (!document.cookie.split("; ").includes(choice)) address.searchParams.set("lang", language);
    else if (address.searchParams.has("lang")) address.searchParams.delete("lang");
    window.history.replaceState(null, "", address);
    window.location.reload();
  };
})();
