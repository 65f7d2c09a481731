import assert from 'node:assert/strict';

/** Spells a row alike whatever the order of its map entries, or the zeros that end its decimals: PySpark keeps neither. */
function canonical(row) {
  return JSON.stringify(row, (_, value) => {
    if (typeof value === 'string') return /^-?\d+\.\d+$/.test(value) ? value.replace(/0+$/, '') : value;
    const isObject = value?.constructor === Object;
    return isObject ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
  });
}

/** Compares in any order, and reports only the rows that differ. */
export function sameRows(actual, expected, what = 'rows') {
  const missing = expected.map(canonical);
  const unexpected = actual.map(canonical).filter((row) => {
    const index = missing.indexOf(row);
    if (index >= 0) missing.splice(index, 1);
    return index < 0;
  });
  const lines = [...unexpected.map((row) => `unexpected ${row}`), ...missing.map((row) => `missing    ${row}`)];
  assert.ok(lines.length === 0, [`${what}:`, ...lines].join('\n'));
}
