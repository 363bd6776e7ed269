// Making and finding elements. Strings enter the page only as text nodes, never as HTML.

const byId = (id) => document.getElementById(id);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** A patch of colour for a legend: a "swatch" of one colour, or a "ramp" with a gradient. */
function patch(className, background) {
  const made = element("i");
  made.className = className;
  made.style.background = background;
  return made;
}

function rampKey(before, colours, after) {
  return element("span", before, patch("ramp", `linear-gradient(90deg, ${colours})`), after);
}

/** Show some lines beside the pointer, the first in bold. */
function showTip(event, [first, ...rest]) {
  const tip = byId("tip");
  tip.replaceChildren(element("b", first), ...rest.map((line) => element("div", line)));
  tip.hidden = false;
  const right = document.documentElement.clientWidth - tip.offsetWidth - 4;
  const above = event.clientY - tip.offsetHeight - 12;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, right))}px`;
  const below = Math.min(event.clientY + 18, innerHeight - tip.offsetHeight);
  tip.style.top = `${above < 0 ? Math.max(0, below) : above}px`;
}

function hideTip() {
  byId("tip").hidden = true;
}
