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

const within = (folders) => `^src/(${folders.join('|')})`;

module.exports = {
  forbidden: [
    ...LAYERS.slice(1).map((layer, above) => ({
      name: 'no-upward-import',
      severity: 'error',
      from: { path: within(layer) },
      to: { path: within(LAYERS.slice(0, above + 1).flat()) },
    })),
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
      // The build copies NiiVue into dist/, and the viewer takes only its types.
      to: { dependencyTypes: ['npm-dev'], pathNot: '@niivue/niivue' },
    },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'default'] },
  },
};
