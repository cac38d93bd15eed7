import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const STREAMS = ['stdout', 'stderr'].map((property) => ({
  object: 'process',
  property,
  message: 'Return it, or emit an event.',
}));
const ENVIRONMENT = {
  object: 'process',
  property: 'env',
  message: 'Take an argument, or see src/base/environment.ts.',
};
const VAGUE_NAME = {
  selector: ":matches(VariableDeclarator, :function, ArrayPattern, AssignmentPattern) > Identifier[name='own']",
  message: 'Name a variable for what it holds, and not for whose it is.',
};

export default defineConfig(
  { ignores: ['dist', 'out', '**/.braise', 'bench/.work', 'test/fixtures'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    files: ['{apps,src,activities,workers,workflows}/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/no-non-null-assertion': 'error' },
  },
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: 'error',
      'no-restricted-syntax': ['error', VAGUE_NAME],
      'no-nested-ternary': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^(_|config$)', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['{src,apps/control}/**/*.ts'],
    rules: { 'no-console': 'error', 'no-restricted-properties': ['error', ...STREAMS, ENVIRONMENT] },
  },
  // The relay compares two processes' environments.
  {
    files: ['src/base/environment.ts', 'apps/control/relay-protocol.ts'],
    rules: { 'no-restricted-properties': ['error', ...STREAMS] },
  },
  // No compiler checks the tests.
  { files: ['test/**/*.ts'], rules: { 'no-undef': 'error' } },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  // AssemblyScript's @inline on a function is not TypeScript. Its compiler checks these files.
  { ignores: ['kernels'] },
);
