// Decompresses what `_pack_array` and `_pack_texts` in payload.py have compressed.

const ARRAY_TYPES = { int32: Int32Array, float32: Float32Array, float64: Float64Array };

/** A copy of some parsed JSON, with each packed part replaced by its typed array or its strings. */
async function unpack(value) {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return Promise.all(value.map(unpack));
  if (value.packed) {
    const bytes = await inflate(value.bytes);
    if (value.packed === "texts") return JSON.parse(new TextDecoder().decode(bytes));
    return fromBytePlanes(bytes, ARRAY_TYPES[value.packed]);
  }
  const parts = await unpack(Object.values(value));
  return Object.fromEntries(Object.keys(value).map((key, i) => [key, parts[i]]));
}

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function fromBytePlanes(planes, ArrayType) {
  const width = ArrayType.BYTES_PER_ELEMENT;
  const count = planes.length / width;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < width; plane++) {
    for (let i = 0; i < count; i++) bytes[i * width + plane] = planes[plane * count + i];
  }
  return new ArrayType(bytes.buffer);
}
