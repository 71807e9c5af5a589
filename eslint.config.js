import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const NO_NODE_GLOBALS = {
  'no-restricted-globals': [
    'error',
    ...['Buffer', 'process', 'setImmediate', 'global', 'require'].map((name) => ({
      name,
      message: 'A browser lacks it. Use src/platform/.',
    })),
  ],
};

export default defineConfig(
  { ignores: ['dist'] },
  { languageOptions: { globals: globals.node } },
  { files: ['examples/browser/page.js'], languageOptions: { globals: globals.browser } },
  js.configs.recommended,
  { files: ['**/*.ts'], extends: [typescript.configs.strict] },
  {
    files: ['src/**/*.ts'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector:
            'VariableDeclarator[id.type=ArrayPattern][init.type=ArrayExpression]:not(:has(ArrayExpression.init > SpreadElement))',
          message: 'Declare each value in a statement of its own.',
        },
      ],
    },
  },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/linalg/assembly/**'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      // This interface gets its members by module augmentation.
      '@typescript-eslint/no-empty-object-type': ['error', { allowWithName: '^ReportWriters$' }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  { files: ['src/**/*.ts'], ignores: ['src/{platform,cli,distributed}/**', 'src/bin.ts'], rules: NO_NODE_GLOBALS },
  { files: ['src/**/*.browser.ts'], rules: NO_NODE_GLOBALS },
);
