// From the top of the library to its base. Imports point down this list, or sideways without a cycle.
const LAYERS = [
  ['index.ts', 'bin.ts', 'registry.ts', 'worker.ts', 'entries/'],
  ['cli/', 'distributed/'],
  ['study/'],
  ['reports/', 'plotting/'],
  ['decoding/', 'encoding/', 'searchlight/', 'rsa/', 'parcellation/', 'connectome/', 'alignment/', 'glm/'],
  ['maskers/'],
  ['models/', 'cv/'],
  ['image/', 'signal/', 'solvers/', 'stats/', 'tables/', 'datasets/'],
  ['parallel/', 'linalg/'],
  ['core/'],
  ['platform/'],
];

// All that may import Node's modules: the Node halves of platform/, the command line, the queue, and what walks or writes
// BIDS folders.
const NODE_ONLY = ['platform/', 'bin.ts', 'cli/', 'distributed/', 'glm/bids/', 'study/', 'datasets/simulate-bids.ts'];

const within = (folders) => `^src/(${folders.join('|')})`;

module.exports = {
  forbidden: [
    ...LAYERS.slice(1).map((layer, above) => ({
      name: 'no-upward-import',
      severity: 'error',
      from: { path: within(layer) },
      to: { path: within(LAYERS.slice(0, above + 1).flat()) },
    })),
    {
      name: 'no-node-outside-platform',
      severity: 'error',
      from: { pathNot: within(NODE_ONLY) },
      to: { dependencyTypes: ['core'] },
    },
    {
      name: 'no-node-in-a-browser-half',
      severity: 'error',
      from: { path: '\\.browser\\.ts$' },
      to: { dependencyTypes: ['core'] },
    },
    {
      name: 'no-import-of-a-browser-half',
      severity: 'error',
      from: { pathNot: '\\.browser\\.ts$' },
      to: { path: '\\.browser\\.ts$' },
    },
    { name: 'no-cycle', severity: 'error', from: {}, to: { circular: true } },
    {
      name: 'no-folder-cycle',
      severity: 'error',
      scope: 'folder',
      from: { path: '^src/[^/]+$' },
      to: { circular: true },
    },
    {
      name: 'no-folder-without-a-layer',
      severity: 'error',
      from: {},
      to: { path: '^src/', pathNot: within(LAYERS.flat()) },
    },
    {
      name: 'no-development-dependency',
      severity: 'error',
      from: {},
      // The build copies NiiVue into dist/, of which the viewer takes only the types, and the hashes into dist/browser.
      to: { dependencyTypes: ['npm-dev'], pathNot: '@niivue/niivue|@noble/hashes' },
    },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'default'] },
  },
};
