/** What each folder may import, besides itself and src/base. Importing types alone counts too. */
const MAY_IMPORT = {
  'src/base': [],
  'src/data': [],
  'src/ml': ['src/data'],
  'src/connectors': ['src/data'],
  'src/store': ['src/data', 'src/connectors', 'workflows/types'],
  'src/recipe': ['src/ml', 'src/data', 'workflows/types'],
  'src/checks': ['src/(recipe|ml|data)'],
  'src/retrain': ['src/(recipe|ml|data)'],
  'src/report': ['src/(checks|retrain|recipe|ml|store)', 'activities', 'workflows/types'],
  'src/client': ['src/(store|connectors)', 'workflows/types'],
  'src/api': ['src/(client|store)', 'workers', 'workflows'],
  'src/serving': ['src/(recipe|ml|data|store|connectors)', 'activities/model-config', 'workers/known-recipes'],
  'src/testing': ['src/(recipe|ml|data|store|connectors)'],
  activities: ['src/(checks|retrain|recipe|ml|data|store|connectors)', 'workflows/(types|policies)'],
  workers: ['activities', 'src/(client|store)', 'workflows/types'],
};

module.exports = {
  forbidden: [
    ...Object.entries(MAY_IMPORT).map(([folder, allowed]) => ({
      name: `${folder.replace('/', '-')}-imports-one-way`,
      severity: 'error',
      from: { path: `^${folder}/` },
      to: {
        path: '^(src|activities|workers|workflows)/',
        pathNot: [folder, 'src/base', ...allowed].map((path) => `^${path}`),
      },
    })),
    {
      name: 'workflows-stay-deterministic',
      severity: 'error',
      from: { path: '^workflows/' },
      to: { pathNot: ['^workflows/', '@temporalio/workflow/'] },
    },
    {
      name: 'recipe-code-knows-nothing-of-temporal',
      severity: 'error',
      from: { path: '^src/(base|data|ml|connectors|store|recipe)/' },
      to: { path: '@temporalio' },
    },
    {
      name: 'no-cycles',
      severity: 'error',
      from: {},
      to: { circular: true, viaOnly: { dependencyTypesNot: ['type-only'] } },
    },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
  },
};
