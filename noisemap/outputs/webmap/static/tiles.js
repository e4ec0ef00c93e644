// Loading tiles, from the page itself or from the folder beside it.

const KEPT_TILES = 160;
const kept = new Map(); // in the order of last use
const arrived = new Map();
window.noisemapTile = (name, text) => arrived.set(name, text);

/** Return a tile as `decode` makes it from its bytes, or null where the map has none. */
function loadTile(key, decode) {
  const name = manifest.tiles[key];
  if (!name) return Promise.resolve(null);
  const tile = kept.get(name) ?? tileText(name).then(inflate).then(decode);
  kept.delete(name);
  kept.set(name, tile);
  if (kept.size > KEPT_TILES) kept.delete(kept.keys().next().value);
  tile.catch(() => kept.delete(name));
  return tile;
}

function tileText(name) {
  if ($(`t${name}`)) return Promise.resolve($(`t${name}`).textContent);
  return new Promise((resolve, reject) => {
    const script = el("script", { src: `${manifest.folder}/${name}.js` });
    script.onload = script.onerror = () => {
      script.remove();
      if (arrived.has(name)) resolve(arrived.get(name));
      else reject(new MissingTile());
      arrived.delete(name);
    };
    document.head.append(script);
  });
}

class MissingTile extends Error {}

async function inflate(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

const parseJson = (bytes) => JSON.parse(new TextDecoder().decode(bytes));

let working = 0;

/** Mark the page busy until the work is done. A failure is shown, so that a gap is never taken for quiet. */
async function track(work) {
  working++;
  document.body.setAttribute("aria-busy", "true");
  try {
    await work;
  } catch (error) {
    $("problem").textContent = say(error instanceof MissingTile ? "missing" : "failed", { folder: manifest.folder });
    $("problem").hidden = false;
    if (!(error instanceof MissingTile)) console.error(error);
  } finally {
    if (--working === 0) document.body.setAttribute("aria-busy", "false");
  }
}
