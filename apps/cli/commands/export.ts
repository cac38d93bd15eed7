import { mkdir } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { UsageError } from '../../../src/base/errors.js';
import { writeAtomically } from '../../../src/base/files.js';
import { formatBytes } from '../../../src/base/text.js';
import { ColumnModel } from '../../../src/ml/column-stage.js';
import { graphOf, inexpressible } from '../../../src/ml/onnx/export.js';
import type { Graph } from '../../../src/ml/onnx/graph.js';
import { Registry } from '../../../src/registry/registry.js';
import { openVersion } from '../../../src/serving/open-version.js';
import { openStore } from '../../../src/store/open-store.js';
import { findHome } from '../../../workers/find-home.js';
import { formatFacts } from '../output/format.js';
import { print, printJson } from '../output/print.js';

export interface ExportFlags {
  out: string;
  model?: string;
  json?: boolean;
}

const describe = (values: Graph['inputs']): string =>
  values.map(({ name, type, width }) => `${name} (${type}${width > 1 ? ` × ${width}` : ''})`).join(', ');

/** `braise models export`. */
export async function exportModel(name: string, { out, model: wanted, json }: ExportFlags): Promise<void> {
  if (!/\.onnx$/i.test(out))
    throw new UsageError(`Models are exported as ONNX, so end --out in .onnx, which "${out}" does not.`);
  const home = findHome();
  const store = openStore(home);
  const { version, model, inputs } = await openVersion(home, store, await new Registry(store).resolve(name, wanted));
  const chain = model.chain(inputs);
  if (!chain) {
    throw inexpressible(
      model.hasCustomScore
        ? "the recipe's custom score"
        : model.stages.filter((stage) => !(stage instanceof ColumnModel)),
    );
  }
  const graph = graphOf(chain);
  const bytes = graph.serialise(`${name} ${version.version}`);
  const file = resolve(out);
  await mkdir(dirname(file), { recursive: true });
  await writeAtomically(file, bytes);
  if (json)
    return printJson({ model: { name, version: version.version }, file, inputs: graph.inputs, outputs: graph.outputs });
  print(
    formatFacts([
      ['Model', `${name}, version ${version.version}`],
      ['File', `${out}, ${formatBytes(bytes.length)}`],
      ['Inputs', describe(graph.inputs)],
      ['', "These are the columns as they are after the recipe's transformer. A blank is NaN, or empty text."],
      ['Outputs', describe(graph.outputs)],
    ]),
  );
}
