// The page's own words, in the author's language. words.toml has the keys.

/**
 * @param {import("./geometry.js").Mosaic} mosaic
 * @param {string} key
 * @param {Record<string, string | number>} [values] for the names in braces
 */
export function say({ words }, key, values = {}) {
  return words[key].replace(/\{(\w+)\}/g, (slot, name) => String(values[name] ?? slot));
}
