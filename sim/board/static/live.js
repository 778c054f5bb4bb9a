// Keeps a page current: when the stream's stamp differs from the page's, fetch the page again and
// change only the nodes that differ, so that focus, scrolling and typed text stay as they are.

const SHORTEST_PAUSE = 400; // Milliseconds between fetches.
const RETRY = 2000;

const connection = document.getElementById("connection");
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

let stream = null;
let announced = null; // The last stamp that the stream gave.
let stale = false;
let fetching = false;

function show(up) {
  const text = up ? "Live" : "Reconnecting";
  if (connection.textContent !== text) connection.textContent = text;
  connection.toggleAttribute("data-up", up);
}

const keyOf = (node) => `${node.nodeName}#${node.id ?? ""}`;

function patch(node, wanted) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.nodeValue !== wanted.nodeValue) node.nodeValue = wanted.nodeValue;
    return;
  }
  if (node.hasAttribute("data-keep") || node.isEqualNode(wanted)) return;
  for (const name of node.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  patchChildren(node, wanted);
}

// Children pair up by id and, where they have none, by their order among those of their kind.
function patchChildren(parent, wanted) {
  const spare = Map.groupBy(parent.childNodes, keyOf);
  const pairs = [...wanted.childNodes].map((child) => [spare.get(keyOf(child))?.shift(), child]);
  for (const leftover of [...spare.values()].flat()) leftover.remove();
  let next = parent.firstChild;
  for (const [held, child] of pairs) {
    if (held && held === next) next = next.nextSibling;
    else parent.insertBefore(held ?? child, next);
    if (held) patch(held, child);
  }
}

function states() {
  const marked = [...document.querySelectorAll("[data-state]")];
  return new Map(marked.map((element) => [element.id, element.dataset.state]));
}

function highlight(before) {
  if (matchMedia("(prefers-reduced-motion: reduce)").matches) return;
  const glow = { backgroundColor: "rgb(110 122 255 / 0.25)", offset: 0 };
  for (const [id, state] of states()) {
    if (before.get(id) !== state) document.getElementById(id).animate([glow], 2000);
  }
}

function apply(page) {
  const [before, focused] = [states(), document.activeElement];
  document.title = page.title;
  patch(document.body, page.body);
  if (document.activeElement !== focused) {
    // Its card has moved, perhaps to another column.
    const successor = focused.isConnected ? focused : document.getElementById(focused.id);
    successor?.focus({ preventScroll: true });
  }
  highlight(before);
}

async function fetchPage() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(60000) });
  if ([401, 403, 404].includes(response.status)) return location.reload();
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  apply(new DOMParser().parseFromString(await response.text(), "text/html"));
}

// One fetch at a time, however many events come. A page that is slow to make is fetched seldom.
async function refresh() {
  stale = true;
  if (fetching) return;
  fetching = true;
  while (stale && !document.hidden) {
    stale = false;
    const start = performance.now();
    try {
      await fetchPage();
      show(stream?.readyState === EventSource.OPEN);
      await pause(Math.max(SHORTEST_PAUSE, Math.min(4 * (performance.now() - start), 10000)));
      if (announced === document.body.dataset.stamp) stale = false;
    } catch {
      stale = true;
      show(false);
      await pause(RETRY);
    }
  }
  fetching = false;
}

// Browsers allow six connections to a server, so a tab that nobody sees gives its own up.
function connect() {
  stream?.close();
  if (document.hidden) return;
  const mine = (stream = new EventSource(document.body.dataset.stream));
  mine.onmessage = (event) => {
    show(true);
    announced = event.data;
    if (fetching || announced !== document.body.dataset.stamp) refresh();
  };
  mine.onerror = async () => {
    mine.close();
    announced = null;
    show(false);
    refresh(); // A stream cannot say why it ended; the page can.
    await pause(RETRY);
    if (stream === mine) connect();
  };
}

document.addEventListener("visibilitychange", connect);
connect();
