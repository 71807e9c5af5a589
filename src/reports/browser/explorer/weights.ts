// The two views of one voxel's weights.
import type { TreeNode } from '../data.js';
import { element } from '../dom.js';
import { formatValue } from '../volumes.js';
import { maxAbs } from './model.js';
import type { State } from './state.js';

/** Beyond this many, a feature is found by searching. */
const MAX_BARS = 300;
const MIN_OPACITY = 0.25;
/** The name of a node under this fraction of the largest weight is grey. */
const MAX_WEAK = 0.25;

type Choose = (feature: number) => void;
/** Shows a voxel's weights, which are NaN outside the mask, and returns a line that counts what is listed. */
export type Update = (weights: number[], state: State) => string;

const matchCount = (found: number, total: number): string =>
  found === 0 ? 'No match' : `${found} of ${total} ${found === 1 ? 'matches' : 'match'}`;

const matches = (name: string, search: string): boolean => name.toLowerCase().includes(search.trim().toLowerCase());
const signOf = (weight: number): string => (weight > 0 ? 'positive' : weight < 0 ? 'negative' : 'zero');

/** Each weight's absolute value as a fraction of the largest. */
function relativeSizes(weights: readonly number[]): number[] {
  const largest = maxAbs(weights);
  return weights.map((weight) => Math.abs(weight) / largest || 0);
}

interface Row {
  readonly button: HTMLButtonElement;
  readonly mark: HTMLElement;
  readonly value: HTMLElement;
}

function rowFor(name: string, onclick: (() => void) | null): Row {
  const mark = element('i');
  const value = element('span', { className: 'value' });
  const parts = [element('span', { className: 'name' }, name), element('span', { className: 'mark' }, mark), value];
  return { mark, value, button: element('button', { title: name, onclick, disabled: onclick === null }, ...parts) };
}

function fill({ button, value }: Row, weight: number, isChosen: boolean): void {
  button.className = signOf(weight);
  button.ariaPressed = String(isChosen);
  value.textContent = Number.isNaN(weight) ? '' : formatValue(weight);
}

/** Ranked by size. */
export function barsIn(root: HTMLElement, names: readonly string[], choose: Choose): Update {
  const rows = names.map((name, feature) => rowFor(name, () => choose(feature)));
  return (weights, { search, hide, feature: chosen }) => {
    const sizes = relativeSizes(weights);
    const found = [...names.keys()].filter((feature) => matches(names[feature], search));
    const shown = found
      .filter((feature) => search.trim() !== '' || Number.isNaN(weights[feature]) || 100 * sizes[feature] >= hide)
      .sort((a, b) => sizes[b] - sizes[a])
      .slice(0, MAX_BARS);
    for (const feature of shown) {
      fill(rows[feature], weights[feature], feature === chosen);
      rows[feature].mark.style.width = `${50 * sizes[feature]}%`;
    }
    const buttons = shown.map((feature) => rows[feature].button);
    // Rows that stay where they are keep the keyboard's focus.
    if (buttons.length !== root.children.length || buttons.some((button, index) => root.children[index] !== button))
      root.replaceChildren(...buttons);
    if (search.trim() === '') return shown.length < names.length ? `${shown.length} of ${names.length} shown` : '';
    return matchCount(found.length, names.length) + (shown.length < found.length ? `, ${shown.length} shown` : '');
  };
}

interface Branch extends Row {
  readonly node: TreeNode;
  readonly item: HTMLElement;
  readonly branches: Branch[];
}

/** A node's dot shrinks and fades with its weight. A heading is as strong as the strongest weight below it. */
export function treeIn(root: HTMLElement, nodes: readonly TreeNode[], choose: Choose): Update {
  function buildBranch(node: TreeNode): Branch {
    const { name, feature } = node;
    const row = rowFor(name, feature === null ? null : () => choose(feature));
    const branches = node.children.map(buildBranch);
    const below = branches.length > 0 ? [element('ul', {}, ...branches.map(({ item }) => item))] : [];
    return { ...row, node, branches, item: element('li', {}, row.button, ...below) };
  }
  const roots = nodes.map(buildBranch);
  root.append(element('ul', {}, ...roots.map(({ item }) => item)));
  return (weights, { search, hide, feature: chosen }) => {
    const sizes = relativeSizes(weights);
    const isOutside = weights.every(Number.isNaN);
    function update(branch: Branch): number {
      const {
        node: { name, feature },
        button,
        mark,
        item,
      } = branch;
      const size = feature === null ? 0 : sizes[feature];
      const strongest = branch.branches.map(update).reduce((max, childSize) => Math.max(max, childSize), size);
      const isFound = search.trim() !== '' && matches(name, search);
      if (feature !== null) fill(branch, weights[feature], feature === chosen);
      button.classList.toggle('found', isFound);
      button.classList.toggle('weak', (feature === null ? strongest : size) < MAX_WEAK);
      mark.style.opacity = String(MIN_OPACITY + (1 - MIN_OPACITY) * size);
      mark.style.scale = String(0.3 + 0.7 * Math.sqrt(size));
      item.hidden =
        !isOutside && 100 * strongest < hide && !isFound && branch.branches.every((child) => child.item.hidden);
      return strongest;
    }
    roots.forEach(update);
    return search.trim() === ''
      ? ''
      : matchCount(root.querySelectorAll('.found').length, root.querySelectorAll('li').length);
  };
}
