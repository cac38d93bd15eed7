// What `npm start` runs: trains on 3 million real US flights (Bureau of Transportation Statistics), then scores them.
import { spawnSync } from 'node:child_process';

const data = 'node_modules/vega-datasets/data/flights-3m.parquet';

function braise(...args) {
  console.log(`\n$ npx braise ${args.join(' ')}`);
  const { status } = spawnSync(process.execPath, ['bin/braise.js', ...args], { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

braise('train', 'examples/flights/recipe.ts', '--data', data);
braise('score', 'flights', '--data', data, '--out', 'out/flights-scored.parquet');
