/** The label and the run of each volume of one of inputs.js's tasks. */
export async function labelsOf({ readTable }, task) {
  const rows = await readTable(`${task}.tsv`);
  return { y: rows.map(({ label }) => label), groups: rows.map(({ run }) => run) };
}
