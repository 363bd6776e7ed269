// What the mouse and fingers do on a chart. A finger's swipe is left to the browser, which scrolls
// the page, and so is a pinch on a chart that has no zoom of its own.

const DRAG_THRESHOLD = 4;

/**
 * Call a chart's actions, of which only the first is required. `at` is [x, y] on the canvas.
 *
 *   choose(at, {amend, finger})  A click or a tap in the plotting area. Without `move`, a drag of
 *                                the mouse goes on choosing, and `amend` is then true.
 *   hover(at, event)             The mouse is over the plotting area, or has left if `at` is null.
 *   move({factor, anchor, shift})  A drag of the mouse, a pinch, or Ctrl with the wheel.
 */
function listenToChart(chart, actions) {
  const on = (type, listener) => chart.canvas.addEventListener(type, listener, { passive: false });
  const choose = (at, how) => chart.contains(...at) && actions.choose(at, how);
  const { hover, move } = actions;
  let [finger, press] = [false, null];
  chart.canvas.classList.add("chooses");

  on("pointerdown", (event) => {
    finger = event.pointerType !== "mouse"; // A pen scrolls as a finger does.
    const at = chart.locate(event);
    if (finger || event.button !== 0 || !chart.contains(...at)) return;
    chart.canvas.setPointerCapture(event.pointerId);
    press = { at, dragged: false };
    if (!move) choose(at, {});
  });
  on("pointermove", (event) => {
    if (event.pointerType !== "mouse") return;
    const at = chart.locate(event);
    if (!press) return hover?.(chart.contains(...at) ? at : null, event);
    const shift = [at[0] - press.at[0], at[1] - press.at[1]];
    if (!press.dragged && Math.hypot(...shift) < DRAG_THRESHOLD) return;
    press = { at, dragged: true };
    hideTip();
    if (move) move({ shift });
    else choose(at, { amend: true });
  });
  on("pointerup", () => move && press && !press.dragged && choose(press.at, {}));
  on("lostpointercapture", () => (press = null));
  on("pointerleave", (event) => hover?.(null, event));
  // The browser tells a tap from a swipe or a pinch, and sends a click only for a tap.
  on("click", (event) => finger && choose(chart.locate(event), { finger }));
  if (move) listenToZoom(chart, on, move);
}

function listenToZoom(chart, on, move) {
  on("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // A plain wheel scrolls the page or notebook.
    event.preventDefault();
    move({ factor: Math.exp(-clamp(event.deltaY, -40, 40) / 100), anchor: chart.locate(event) });
  });

  let pinch = null;
  const follow = (event) => {
    const before = pinch;
    pinch = null;
    // If the browser has magnified the page, a pinch must still be able to undo that.
    if (visualViewport.scale > 1.01) return;
    if (event.targetTouches.length !== 2 || !event.cancelable) return;
    event.preventDefault();
    const [[x, y], [u, v]] = Array.from(event.targetTouches, (touch) => chart.locate(touch));
    pinch = { at: [(x + u) / 2, (y + v) / 2], gap: Math.max(1, Math.hypot(x - u, y - v)) };
    if (!before || event.type === "touchstart") return;
    const shift = [pinch.at[0] - before.at[0], pinch.at[1] - before.at[1]];
    move({ factor: pinch.gap / before.gap, anchor: before.at, shift });
  };
  on("touchstart", follow);
  on("touchmove", follow);
}
