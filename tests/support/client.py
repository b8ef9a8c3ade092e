"""Asks a server for results as a browser tab would, without the browser. The benchmarks use this too."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any
from uuid import uuid4

import requests

_TIMEOUT_SECONDS = 120
PAGE_NAMES = (
    *("overview", "performance", "trade-offs", "one-future", "export", "present", "projections"),
    *("operating-models", "procedures", "tuning", "advice", "validation", "your-stock", "assessment"),
)


@dataclass(frozen=True)
class Job:
    body: dict[str, Any]
    handles: dict[str, str]
    first_answer: dict[str, Any] | None


def components(answer: Any, tag: str) -> Iterator[dict[str, Any]]:
    """Yield the attributes of every element with this tag, anywhere in an answer."""
    if isinstance(answer, list) and answer[:1] == [tag]:
        yield answer[1]
    elif isinstance(answer, dict | list):
        for part in answer.values() if isinstance(answer, dict) else answer:
            yield from components(part, tag)


def text_of(answer: Any) -> str:
    """Return the text that a user would see in an answer: that of its elements, tables and charts."""
    match answer:
        case str():
            return answer
        case [str(), dict(attributes), list(children)]:
            table = re.sub(r"<[^>]*>", " ", attributes.get("markup", ""))
            chart = re.findall(r'"(?:text|name)": "(.*?)"', json.dumps(attributes.get("figure")))
            labels = [re.sub(r"%\{.*?\}", "", label) for label in chart]
            return " ".join([table, *labels, attributes.get("shown", ""), text_of(children)])
        case dict():
            return " ".join(text_of(part) for key, part in answer.items() if key != "answered")
        case list():
            return " ".join(map(text_of, answer))
    return ""


def direct_session() -> requests.Session:
    """Return an HTTP session that uses no proxy, because the server is on loopback."""
    session = requests.Session()
    session.trust_env = False
    return session


class Client:
    """One browser tab."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._session = direct_session()
        page = self._session.get(f"{url}/", timeout=_TIMEOUT_SECONDS).text
        config = re.findall(r'id="_dash-config"[^>]*>(.*?)</script>', page, re.DOTALL)[0]
        self._page_load = {"endId": json.loads(config)["end_id"], "tab": uuid4().hex}
        self._callbacks = self._session.get(f"{url}/_dash-dependencies", timeout=_TIMEOUT_SECONDS).json()
        self._turns = count(1)
        # Release 1.0 takes a bare query, and answers with Dash's own components.
        self._is_release_1 = not any(
            "-results.answered" in callback["output"] for callback in self._callbacks
        )
        self.last_size = 0

    def _post(self, body: dict[str, Any], **arguments: str) -> Any:
        answer = self._session.post(
            f"{self._url}/_dash-update-component",
            params=self._page_load | arguments,
            json=body,
            timeout=_TIMEOUT_SECONDS,
        )
        answer.raise_for_status()
        self.last_size = len(answer.content)
        return answer.json() if answer.content else None

    def request(self, output: str, *values: Any) -> dict[str, Any]:
        """Return the body that calls the callback with this output, given its inputs and then its state."""
        callback = next(item for item in self._callbacks if output in item["output"].strip(".").split("..."))
        outputs = [name.rsplit(".", 1) for name in callback["output"].strip(".").split("...")]
        given = iter(values)
        return {
            "output": callback["output"],
            "outputs": [{"id": name, "property": part} for name, part in outputs],
            "changedPropIds": ["{id}.{property}".format(**callback["inputs"][0])],
            **{
                kind: [part | {"value": next(given)} for part in callback[kind]]
                for kind in ("inputs", "state")
            },
        }

    def _start(self, body: dict[str, Any], **arguments: str) -> Job:
        started = self._post(body, **arguments)
        return Job(
            body, {name: started[name] for name in ("cacheKey", "job") if name in (started or {})}, started
        )

    def ask(
        self, page: str, query: str, superseding: Job | None = None, held: bool = False, preview: bool = False
    ) -> Job:
        """Start the job for a page's results. With `held`, the server waits briefly for it, as for a browser."""
        options = {"oldJob": superseding.handles["job"]} if superseding and superseding.handles else {}
        if self._is_release_1:
            return self._start(self.request(f"{page}-results.children", query, 0), **options)
        options |= {"turn": str(next(self._turns))} if held else {}
        return self._start(
            self.request(f"{page}-results.content", {"query": query, "preview": preview}), **options
        )

    def start_task(self, name: str, query: str) -> Job:
        part = "result" if self._is_release_1 else "message"
        return self._start(self.request(f"{name}-{part}.children", {"query": query}))

    def edit(self, name: str, query: str) -> dict[str, str | None]:
        """Return the change to the link that a form's button asks for."""
        answer = self._post(self.request(f"{name}-message.children", {"query": query}))
        return answer["response"]["patch"]["data"]["patch"]

    def poll(self, job: Job) -> dict[str, Any] | None:
        """Return the server's next answer, which has a "response" if the job is done."""
        return self._post(job.body, **job.handles)

    def wait(self, job: Job) -> dict[str, Any] | None:
        """Return the outputs by component id, or None if the job ended without any."""
        answer = job.first_answer
        while answer is not None and "response" not in answer:
            answer = self.poll(job)
        return (answer and answer["response"]) or None

    def close_tab(self) -> None:
        """Send what a tab sends when it reloads or closes."""
        url = f"{self._url}/_tab-closed"
        self._session.post(url, params=self._page_load, timeout=_TIMEOUT_SECONDS).raise_for_status()

    def panel(self, query: str) -> Any:
        """Return the bar that names the case, and the side panel."""
        return self._post(self.request("context.content", 0, query, {}))["response"]

    def has_results(self, page: str) -> bool:
        return any(f".{page}-results.content" in callback["output"] for callback in self._callbacks)

    def forms(self, query: str) -> dict[str, Any]:
        """Return the forms of all the pages, by id."""
        forms = {}
        for callback in self._callbacks:
            if [part["id"] for part in callback["inputs"] + callback["state"]] == ["structure", "query"]:
                body = self.request(callback["output"], 0, query)
                forms |= self._post(body | {"outputs": body["outputs"][0]})["response"]
        return forms

    def results(self, page: str, query: str, **options: Any) -> dict[str, Any] | None:
        """Return the page's `content` and `problems`, any `preview`, and what was `answered`."""
        answer = self.wait(self.ask(page, query, held=True, **options))
        if answer and self._is_release_1:
            return {
                "answered": {"query": answer[f"{page}-answered"]["data"]},
                "content": answer[f"{page}-results"],
            }
        return answer and answer[f"{page}-results"]
