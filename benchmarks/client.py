"""Asks a server for results as a browser tab would, without the browser. The tests use this too."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

import requests

_TIMEOUT_SECONDS = 60


@dataclass(frozen=True)
class Job:
    body: dict[str, Any]
    handles: dict[str, str]


def components(tree: Any, kind: str) -> Iterator[dict[str, Any]]:
    """The props of every component of one type in an answer."""
    if isinstance(tree, dict) and tree.get("type") == kind and "props" in tree:
        yield tree["props"]
    elif isinstance(tree, dict | list):
        for part in tree.values() if isinstance(tree, dict) else tree:
            yield from components(part, kind)


class Client:
    def __init__(self, url: str) -> None:
        self._url, self._session = url, requests.Session()
        self._session.trust_env = False  # no proxy: the server is on loopback
        page = self._session.get(f"{url}/", timeout=_TIMEOUT_SECONDS).text
        config = re.findall(r'id="_dash-config"[^>]*>(.*?)</script>', page, re.DOTALL)[0]
        self._page_load = {"endId": json.loads(config)["end_id"], "tab": uuid4().hex}
        self._callbacks = self._session.get(f"{url}/_dash-dependencies", timeout=_TIMEOUT_SECONDS).json()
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
        """The body that calls the callback with this output, given its inputs and then its state."""
        callback = next(each for each in self._callbacks if output in each["output"].strip(".").split("..."))
        outputs = [name.rsplit(".", 1) for name in callback["output"].strip(".").split("...")]
        given = iter(values)
        return {
            "output": callback["output"],
            "outputs": [{"id": name, "property": part} for name, part in outputs],
            "changedPropIds": ["{id}.{property}".format(**callback["inputs"][0])],
            **{
                kind: [each | {"value": next(given)} for each in callback[kind]]
                for kind in ("inputs", "state")
            },
        }

    def _start(self, body: dict[str, Any], **arguments: str) -> Job:
        started = self._post(body, **arguments)
        return Job(body, {name: started[name] for name in ("cacheKey", "job")})

    def ask(self, page: str, query: str, superseding: Job | None = None) -> Job:
        old = {"oldJob": superseding.handles["job"]} if superseding else {}
        return self._start(self.request(f"{page}-results.children", query, 0), **old)

    def start_task(self, name: str, query: str) -> Job:
        return self._start(self.request(f"{name}-message.children", {"query": query}))

    def poll(self, job: Job) -> dict[str, Any] | None:
        """Has a "response" once the job is done."""
        return self._post(job.body, **job.handles)

    def wait(self, job: Job) -> dict[str, Any] | None:
        """The outputs by component id, or None if the job ended without any."""
        while (answer := self.poll(job)) is not None:
            if "response" in answer:
                return answer["response"] or None
        return None

    def close_tab(self) -> None:
        """What a tab sends as it reloads or closes."""
        url = f"{self._url}/_tab-closed"
        self._session.post(url, params=self._page_load, timeout=_TIMEOUT_SECONDS).raise_for_status()

    def panel(self, query: str) -> Any:
        """The strip with the case, and the side panel."""
        return self._post(self.request("context.children", 0, query, {}))["response"]

    def results(self, page: str, query: str) -> dict[str, Any] | None:
        return self.wait(self.ask(page, query))
