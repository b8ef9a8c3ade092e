// The handles on a shape's points. pages/procedures.py lays them over a chart whose axes are fixed.
// During a move this draws a temporary line. The server then draws the real one.
(() => {
  const { later, cancel } = window.mse;
  const MIN_MOVE_PX = 4; // a drag along one axis leaves the other value exactly as it was
  const PAUSE_MS = 350; // arrow keys are sent together after this long
  const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };

  // A round number that gives an axis between 100 and 1,000 positions.
  const stepOf = (top) => 10 ** Math.floor(Math.log10(top / 100));
  const snapped = (value, top) => Number((Math.round(Math.min(Math.max(value, 0), top) / stepOf(top)) * stepOf(top)).toPrecision(10));

  window.mseComponents.ShapeHandles = ({ slot, points, scale, steps, tops, margin, colour }) => {
    const { createElement: make, useRef, useState, useEffect } = window.React;
    const right = tops[0];
    const top = tops[1] / scale;
    const [moved, setMoved] = useState({}); // by number, until the server has drawn them
    const plot = useRef(null);
    const drag = useRef(null);
    const timer = useRef(null);
    const [active, setActive] = useState(null);
    useEffect(() => {
      if (!drag.current && !timer.current) setMoved({});
    }, [points]);

    const shown = points.map((point) => ({ ...point, ...moved[point.number] }));
    // A preset's own points keep their order. One that was added may go anywhere.
    function keptInOrder({ number, standard }, { x, y }) {
      const own = standard ? points.filter((other) => other.standard && other.number !== number) : [];
      const isBefore = (other) => other.standard[0] < standard[0] || (other.standard[0] === standard[0] && other.number < number);
      const least = Math.max(0, ...own.filter(isBefore).map((other) => other.x));
      return { x: Math.min(Math.max(x, least), ...own.filter((other) => !isBefore(other)).map((other) => other.x)), y };
    }

    function move({ number }, place) {
      setMoved((before) => ({ ...before, [number]: place }));
      setActive(number);
    }

    function send({ number, standard }, { x, y }) {
      const text = (value, axis) => (value === standard?.[axis] ? null : String(value));
      window.mse.change({ [`set.${slot}.x${number}`]: text(x, 0), [`set.${slot}.y${number}`]: text(y, 1) }, { redrawForms: false });
    }

    // Handles may overlap, so the nearest one is dragged, even if another is on top.
    function grabbed({ button, currentTarget, pointerId, clientX, clientY }) {
      if (button || drag.current) return;
      const { left, bottom, width, height } = plot.current.getBoundingClientRect();
      const distance = ({ x, y }) => Math.hypot(left + (x / right) * width - clientX, bottom - (y / top) * height - clientY);
      currentTarget.setPointerCapture(pointerId);
      drag.current = { ...shown.reduce((best, point) => (distance(point) < distance(best) ? point : best)), pointerId, clientX, clientY };
    }

    function dragged({ pointerId, clientX, clientY }) {
      const from = drag.current;
      if (from?.pointerId !== pointerId) return;
      const { width, height } = plot.current.getBoundingClientRect();
      const across = clientX - from.clientX;
      const up = from.clientY - clientY;
      from.place = keptInOrder(from, {
        x: Math.abs(across) < MIN_MOVE_PX ? from.x : snapped(from.x + (across / width) * right, right),
        y: Math.abs(up) < MIN_MOVE_PX ? from.y : snapped(from.y + (up / height) * top, top),
      });
      move(from, from.place);
    }

    function released({ pointerId }, isKept) {
      const from = drag.current;
      if (from?.pointerId !== pointerId) return;
      drag.current = null;
      setActive(null);
      if (!from.place) return;
      if (isKept && (from.place.x !== from.x || from.place.y !== from.y)) send(from, from.place);
      else setMoved((before) => ({ ...before, [from.number]: { x: from.x, y: from.y } }));
    }

    function pressed(point, event) {
      const [across, up] = ARROWS[event.key] ?? [];
      if (across === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      const times = event.shiftKey ? 10 : 1;
      const place = keptInOrder(point, {
        x: across ? snapped(point.x + across * times * stepOf(right), right) : point.x,
        y: up ? snapped(point.y + up * times * stepOf(top), top) : point.y,
      });
      move(point, place);
      cancel(timer.current?.id);
      const flush = () => {
        cancel(timer.current?.id);
        timer.current = null;
        send(point, place);
      };
      timer.current = { flush, id: later(flush, PAUSE_MS) };
    }

    const handle = (point) =>
      make("button", {
        key: point.number,
        className: "handle",
        "aria-label": point.label,
        "data-point": point.number,
        style: { left: `${(100 * point.x) / right}%`, bottom: `${(100 * point.y) / top}%` },
        onPointerDown: grabbed,
        onPointerMove: dragged,
        onPointerUp: (event) => released(event, true),
        onLostPointerCapture: (event) => released(event, false),
        onKeyDown: (event) => pressed(point, event),
        onBlur: () => (timer.current?.flush(), setActive(null)),
      }, make("span", null, make("b", null, point.number)));

    const inOrder = [...shown].sort((a, b) => a.x - b.x || a.number - b.number);
    const corners = inOrder.flatMap(({ x, y }, at) => (steps && at ? [[x, inOrder[at - 1].y], [x, y]] : [[x, y]]));
    const line = [[0, inOrder[0].y], ...corners, [right, inOrder.at(-1).y]].map(([x, y]) => `${x / right},${1 - y / top}`).join(" ");
    const hasMoved = shown.some(({ x, y }, at) => x !== points[at].x || y !== points[at].y);
    const activePoint = shown.find(({ number }) => number === active);
    const formatted = (value) => Number(value.toPrecision(6)).toLocaleString("en", { maximumFractionDigits: 6 });

    return make(
      "div",
      { ref: plot, className: "handles", style: { color: colour, inset: `${margin.t}px ${margin.r}px ${margin.b}px ${margin.l}px` } },
      hasMoved && make("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none", "aria-hidden": true }, make("polyline", { points: line })),
      activePoint && make("output", null, `${formatted(activePoint.x)} → ${formatted(activePoint.y * scale)}`),
      // Sorted by number, so that a handle keeps the focus when it moves past another.
      [...shown].sort((a, b) => a.number - b.number).map(handle),
    );
  };
})();
