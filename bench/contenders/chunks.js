const ROWS_PER_INSERT = 1000;

/** Ten thousand rows have more values than one statement can bind. */
export function chunksOf(rows, size = ROWS_PER_INSERT) {
  const count = Math.ceil(rows.length / size);
  return Array.from({ length: count }, (_, index) => rows.slice(index * size, (index + 1) * size));
}

/** Inserts the chunks in turn, and joins what `insert` gives for each. */
export async function insertInChunks(rows, insert) {
  const inserted = [];
  for (const chunk of chunksOf(rows)) inserted.push(...(await insert(chunk)));
  return inserted;
}

/** MariaDB gives the rows of one INSERT consecutive ids, and reports the first. */
export const idsFrom = (first, rows) => rows.map((_, offset) => Number(first) + offset);
