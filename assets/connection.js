// Tells the server which work is no longer wanted.
// When the server cannot be reached, this tells the user, waits for the server, and repeats the failed requests.
// Every request can safely be repeated: results are functions of the link, and uploads are named by content.
(() => {
  const { later, busyWhile } = window.mse;
  const PROBE_MS = 1000;
  const MAX_RESENDS = 3;
  const PROXY_FAILURES = [502, 503, 504];
  const send = window.fetch.bind(window);
  const pause = () => new Promise((resolve) => setTimeout(resolve, PROBE_MS));
  const isUp = (health) => send(health, { cache: "no-store" }).then((answer) => answer.ok, () => false);
  // If the server stops after it has sent the headers, the failure appears only when the body is read.
  const withFullBody = (answer) => answer.clone().arrayBuffer().then(() => answer);
  let outage = null;

  async function waitForServer(health) {
    window.mse.notify(window.mse.words("lost"), { stays: true });
    do await pause();
    while (!(await isUp(health)));
    outage = null;
    window.mse.notify(window.mse.words("back"));
    // A restarted server has forgotten its jobs.
    later(window.mse.retry, PROBE_MS / 2);
  }

  const newName = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
  let tab = newName();
  let serverRoot = null;

  // A tab that is only hidden gets no pagehide, and keeps its jobs.
  window.addEventListener("pagehide", () => {
    if (serverRoot !== null) navigator.sendBeacon(`${serverRoot}_tab-closed?tab=${tab}`);
  });
  window.addEventListener("pageshow", (event) => {
    if (!event.persisted) return;
    // The Back button restored this page, after its jobs were stopped.
    tab = newName();
    window.mse.retry();
  });

  function isShown({ id }) {
    try {
      return Boolean(window.dash_component_api.getLayout(id));
    } catch {
      return false; // Dash throws on an id that it does not have
    }
  }

  // The server delays its answer to a job's first request, and Dash cannot stop the job until that answer arrives.
  // So requests are numbered, and the server stops a job when a later one comes for the same outputs.
  let turns = 0;
  const latestTurns = new Map(); // by outputs
  const jobTurns = new Map();

  async function update(url, options) {
    const address = new URL(url, window.location.href);
    const { output, outputs, changedPropIds } = JSON.parse(options.body);
    if (changedPropIds?.some((id) => id.endsWith(".contents"))) window.mse.uploadStarted();
    const job = address.searchParams.get("job");
    if (!job) latestTurns.set(output, ++turns);
    const turn = job ? jobTurns.get(job) : turns;
    address.searchParams.set("tab", tab);
    address.searchParams.set("turn", turn);
    // Dash polls a job until it ends, even after the user has left its page. The argument oldJob stops it.
    const isWanted = () => turn === latestTurns.get(output);
    if (job && !(isWanted() && [outputs].flat(2).some(isShown))) address.searchParams.append("oldJob", job);

    const answer = await withResends(address.href, options);
    const running = answer.headers.get("X-Running-Job");
    if (running && isWanted()) jobTurns.set(running, turn);
    else jobTurns.delete(job);
    if (!output.includes("-results.answered")) return answer;
    if (!isWanted()) return new Response(null, { status: 204 });
    if (answer.status !== 200 && outputs.some(isShown)) window.mse.unanswered();
    return answer;
  }

  async function withResends(url, options) {
    for (let resends = 0; resends < MAX_RESENDS; resends++) {
      const answer = await send(url, options).then(withFullBody).catch(() => null);
      if (answer?.status === 413) window.mse.notify(window.mse.words("tooMuch"));
      if (answer && !PROXY_FAILURES.includes(answer.status)) return answer;
      await (outage ??= waitForServer(`${serverRoot}healthz`));
    }
    return send(url, options);
  }

  let openRequests = 0;
  busyWhile("request", () => openRequests);

  window.fetch = (url, options) => {
    const [root, endpoint] = String(url).split("_dash-");
    if (endpoint === undefined) return send(url, options);
    serverRoot = root;
    // The page keeps the language that it was loaded in, whatever another tab chooses.
    const address = new URL(url, window.location.href);
    address.searchParams.set("lang", document.documentElement.lang);
    openRequests++;
    return (endpoint.startsWith("update-component") ? update : withResends)(address.href, options).finally(() => openRequests--);
  };
})();
