const { readdirSync } = require('node:fs');

/** The library's folders. Each may import only those before it. Importing types alone counts too. */
const LIBRARY = `base contracts config data connectors store ml evaluation recipe registry outputs
  model automl diff checks gate backtest monitor alerts html kinds serving report testing`.split(/\s+/);

const unranked = readdirSync(`${__dirname}/src`).filter((name) => !LIBRARY.includes(name));
if (unranked.length > 0) throw new Error(`Give src/${unranked[0]} its place in .dependency-cruiser.cjs.`);

const libraryBefore = (rank) => LIBRARY.slice(0, rank).map((name) => `src/${name}`);

/** What each folder may import, besides itself. */
const MAY_IMPORT = {
  ...Object.fromEntries(LIBRARY.map((name, rank) => [`src/${name}`, libraryBefore(rank)])),
  // They run inside workflows.
  'src/contracts': [],
  workflows: ['src/contracts'],
  activities: ['src'],
  workers: ['activities', 'src'],
  'apps/control': ['workers', 'src'],
  'apps/server': ['apps/control', 'workers', 'src'],
  'apps/cli': ['apps/server', 'apps/control', 'workers', 'src'],
  'apps/sdk': ['apps/control', 'workers', 'workflows', 'src'],
};

const forbid = (name, from, to) => ({ name, severity: 'error', from, to });

module.exports = {
  forbidden: [
    ...Object.entries(MAY_IMPORT).map(([folder, allowed]) =>
      forbid(
        `${folder.replace('/', '-')}-imports-one-way`,
        { path: `^${folder}/` },
        { path: '^(apps|workers|workflows|activities|src)/', pathNot: [folder, ...allowed].map((path) => `^${path}/`) },
      ),
    ),
    forbid(
      'workflows-stay-deterministic',
      { path: '^(workflows|src/contracts)/' },
      { pathNot: ['^(workflows|src/contracts)/', '@temporalio/workflow/'] },
    ),
    forbid('the-library-knows-nothing-of-temporal', { path: '^src/' }, { path: '@temporalio' }),
    forbid('only-control-calls-temporal', { path: '^apps/cli/' }, { path: '@temporalio' }),
    forbid('no-circles', {}, { circular: true }),
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
  },
};
