// From a table of id, parent and name to the tree that the explorer draws.
import { groupBy } from '../../core/arrays.js';
import { sourceName, type FileSource } from '../../core/bytes.js';
import { DataError } from '../../core/errors.js';
import { warn } from '../../core/warnings.js';
import { count, show, showList } from '../../core/wording.js';
import { readRows } from '../../glm/tables.js';
import type { TreeNode } from '../browser/data.js';

export type TreeTable = FileSource | readonly Record<string, unknown>[];

interface Entry {
  readonly id: string;
  readonly parent: string;
  readonly name: string;
}

const COLUMNS = ['id', 'parent', 'name'];
const NO_PARENT = /^(|none|null|nan|n\/?a|root|-|0|-1)$/i;
const MAX_NODES = 10_000;
const MAX_DEPTH = 100;

async function readEntries(table: TreeTable, source: string): Promise<Entry[]> {
  // As text, since the ids 1.1 and 1.10 are two nodes.
  const { columns, rows } = await readRows(table, source, COLUMNS);
  if (!COLUMNS.every((name) => columns.includes(name)))
    throw new DataError(`${source} needs the columns id, parent and name. It has ${showList(columns) || 'no rows'}.`);
  if (rows.length > MAX_NODES)
    throw new DataError(`${source} has ${rows.length} rows, over the limit of ${MAX_NODES}. Leave out some branches.`);
  return rows.map((row, index) => {
    const [id, parent, name] = COLUMNS.map((column) => String((row[column] as string | number | null) ?? '').trim());
    if (id === '') throw new DataError(`Row ${index} (from 0) of ${source} has no id. Give each row one.`);
    return { id, parent, name: name || id };
  });
}

/** Each entry with the id of its parent as that one spells it, or '' for a root. */
function withParents(entries: Entry[], source: string): Entry[] {
  const names = new Map(entries.map(({ id, name }) => [id, name]));
  // Whole numbers are often saved as 1.0, 2.0 and so on, in one column and not in the other.
  const whole = (id: string): string => id.replace(/[.,]0+$/, '');
  const spellings = new Map(entries.map(({ id }) => [whole(id), id]));
  return entries.map(({ id, parent, name }) => {
    if (names.get(id) !== name)
      throw new DataError(
        `${source} gives the id ${show(id)} to both ${show(name)} and ${show(names.get(id))}. Give each its own.`,
      );
    const known = names.has(parent) ? parent : spellings.get(whole(parent));
    if (known !== undefined || NO_PARENT.test(parent)) return { id, name, parent: known === id ? '' : (known ?? '') };
    throw new DataError(
      `In ${source}, the parent of ${show(name)} is ${show(parent)}, which is no row's id. Add it, or leave the cell empty for a root.`,
    );
  });
}

/** A node stands for the feature that has its name, or else its id. One with several parents is drawn under each. */
export async function readTree(table: TreeTable, features: readonly string[]): Promise<TreeNode[]> {
  const source = sourceName(table, 'tree');
  const entries = withParents(await readEntries(table, source), source);
  const childrenOf = new Map(
    groupBy(entries, ({ parent }) => parent).map((siblings) => [siblings[0].parent, siblings]),
  );
  const featureIndices = new Map(features.map((name, index) => [name, index]));
  const names = new Set(entries.map(({ name }) => name));
  const reached = new Set<string>();
  const used = new Set<number | null>();
  function buildNode({ id, name }: Entry, depth: number): TreeNode {
    if (depth > MAX_DEPTH)
      throw new DataError(`${source} is over ${MAX_DEPTH} levels deep at ${show(name)}. Flatten it.`);
    const feature = featureIndices.get(name) ?? (names.has(id) ? null : featureIndices.get(id)) ?? null;
    const isNew = !reached.has(id);
    reached.add(id);
    used.add(feature);
    return {
      name,
      feature,
      children: isNew ? (childrenOf.get(id) ?? []).map((child) => buildNode(child, depth + 1)) : [],
    };
  }
  const roots = (childrenOf.get('') ?? []).map((root) => buildNode(root, 0));
  const unreachable = entries.filter(({ id }) => !reached.has(id)).map(({ name }) => name);
  if (unreachable.length > 0)
    throw new DataError(
      `In ${source}, the parents of ${showList(unreachable, 5)} lead in a circle. Leave the parent of a root empty.`,
    );

  const unlisted = features.flatMap((name, feature) => (used.has(feature) ? [] : [{ name, feature, children: [] }]));
  if (unlisted.length === features.length) {
    throw new DataError(
      `No name or id in ${source} (${showList(names, 3)}) is that of a feature (${showList(features, 3)}). Spell them alike.`,
    );
  }
  if (unlisted.length === 0) return roots;
  const missing = showList(
    unlisted.map(({ name }) => name),
    5,
  );
  warn(
    'VOXLEARN_UNLISTED_FEATURES',
    `${source} lacks ${count(unlisted.length, 'feature')} (${missing}), which get a branch of their own.`,
  );
  return [...roots, { name: 'Not in the tree', feature: null, children: unlisted }];
}
