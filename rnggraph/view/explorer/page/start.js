// Opens the page.

let explorer;

async function start() {
  const data = await unpack(JSON.parse(byId("data").textContent));
  explorer = new Explorer(data);
  byId("explorer").hidden = false;
  byId("loading").hidden = true;
  explorer.update();
  const resizing = new ResizeObserver(() => explorer.draw());
  for (const canvas of document.querySelectorAll("canvas")) resizing.observe(canvas);
  // In a notebook, the frame grows with the page.
  new ResizeObserver(() => {
    const height = document.body.offsetHeight;
    if (window.frameElement && height) window.frameElement.style.height = `${height + 1}px`;
  }).observe(document.body);
}

start().catch((error) => {
  byId("loading").hidden = false;
  byId("loading").textContent = `This page could not open: ${error.message}`;
  throw error;
});
