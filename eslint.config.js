import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import path from 'node:path';
import typescript from 'typescript-eslint';
import { noImportCircles } from './scripts/lib/import-circles.js';

const source = path.join(import.meta.dirname, 'src');

/** What each folder of src/ may import besides itself. extension.ts wires them all together. */
const layers = {
  base: [],
  store: ['providers', 'base'],
  providers: ['base'],
  drive: ['store', 'providers', 'base'],
  tools: ['drive', 'store', 'providers', 'base'],
  api: ['providers', 'base'],
  auth: ['api', 'store', 'providers', 'base'],
  fsprovider: ['tools', 'drive', 'store', 'providers', 'base'],
  ui: ['fsprovider', 'auth', 'api', 'tools', 'drive', 'store', 'providers', 'base'],
};

const editorLayers = ['extension.ts', 'fsprovider', 'auth', 'api', 'ui'];
const serviceFolder = /^providers\/(gdrive|onedrive|dropbox)\//;
const serviceName = '/^(gdrive|onedrive|dropbox|google drive):?$/i';

const withinSource = (file) => path.relative(source, file).replaceAll(path.sep, '/');
const layerOf = (file) => withinSource(file).split('/')[0];

function importFault(file, specifier) {
  const from = layerOf(file);
  if (specifier === 'vscode') {
    return editorLayers.includes(from) ? undefined : `Only ${editorLayers.join(', ')} may import vscode.`;
  }
  if (!specifier.startsWith('.') || from === 'extension.ts') return undefined;
  const target = path.resolve(path.dirname(file), specifier);
  const to = layerOf(target);
  if (to !== from && !layers[from]?.includes(to)) return `Imports point one way: ${from} may not import ${to}.`;
  if (serviceFolder.test(withinSource(target)) && !['providers', 'auth'].includes(from)) {
    return 'Reach a service through the provider contract, not through its own folder.';
  }
  return undefined;
}

const importDirection = {
  create(context) {
    function check({ source: node }) {
      const message = typeof node?.value === 'string' && importFault(context.filename, node.value);
      if (message) context.report({ node, message });
    }
    return { 'ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration': check };
  },
};

export default defineConfig(
  { ignores: ['dist/', '.cache/', '.vscode-test/'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    linterOptions: { reportUnusedDisableDirectives: 'error' },
    rules: {
      eqeqeq: ['error', 'smart'],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['examples/**/*.cjs'],
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    files: ['test/**'],
    rules: { '@typescript-eslint/no-explicit-any': 'off' },
  },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { cloudfs: { rules: { 'import-direction': importDirection, 'no-import-circles': noImportCircles } } },
    rules: {
      'cloudfs/import-direction': 'error',
      'cloudfs/no-import-circles': 'error',
      'no-console': 'error',
      '@typescript-eslint/await-thenable': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/providers/**', 'src/auth/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: `:matches(BinaryExpression, SwitchCase, CallExpression, ArrayExpression) > Literal[value=${serviceName}]`,
          message: 'Do not branch on the name of a service: declare the difference in the provider contract.',
        },
      ],
    },
  },
);
