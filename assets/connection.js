// When the server cannot be reached, says so, waits for it, and sends again what was lost.
// Every request can safely be repeated: results are functions of the link, and uploads are named by content.
(() => {
  const PROBE_MS = 1000;
  const MOST_RESENDS = 3;
  const PROXY_FAILURES = [502, 503, 504];
  const LOST = "The server is not answering, so results are not being updated. Your settings are safe in the link, and this page will carry on by itself.";
  const BACK = "The server is back, and your settings were kept. If a search or download was under way, start it again.";
  const send = window.fetch.bind(window);
  const pause = () => new Promise((resolve) => setTimeout(resolve, PROBE_MS));
  const isUp = (health) => send(health, { cache: "no-store" }).then((answer) => answer.ok, () => false);
  // A server that dies after sending the headers fails only when the body is read.
  const whenWhole = (answer) => answer.clone().arrayBuffer().then(() => answer);
  let outage = null;

  async function waitForServer(health) {
    window.mse.notify(LOST, { stays: true });
    do await pause();
    while (!(await isUp(health)));
    outage = null;
    window.mse.notify(BACK);
    // A restarted server has forgotten its jobs.
    setTimeout(window.mse.retry, PROBE_MS / 2);
  }

  window.fetch = async (url, options) => {
    const [root, endpoint] = String(url).split("_dash-");
    if (endpoint === undefined) return send(url, options);
    for (let resends = 0; resends < MOST_RESENDS; resends++) {
      const answer = await send(url, options).then(whenWhole).catch(() => null);
      if (answer?.status === 413) window.mse.notify("That is more than the server takes in one request.");
      if (answer && !PROXY_FAILURES.includes(answer.status)) return answer;
      await (outage ??= waitForServer(`${root}healthz`));
    }
    return send(url, options);
  };
})();
