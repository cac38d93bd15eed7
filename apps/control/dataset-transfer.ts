// Carries a command's own files to workers on other machines, and their results back, through an S3 store.
import { mkdtemp, rm } from 'node:fs/promises';
import { hostname, tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import * as z from 'zod';
import { BraiseError, UsageError } from '../../src/base/errors.js';
import type { Home } from '../../src/base/home.js';
import { INPUT_KEYS, inputKeyOf, outputKeyOf } from '../../src/config/keys.js';
import { READ_KEYS, type ReadOptions } from '../../src/config/read-options.js';
import { connect } from '../../src/connectors/connect.js';
import { isFolder, localPath, mayBeName } from '../../src/connectors/dataset-id.js';
import { replaceFile } from '../../src/connectors/files/disk-file.js';
import { diskFolder } from '../../src/connectors/files/disk-folder.js';
import { realPath } from '../../src/connectors/files/disk.js';
import { tableFiles } from '../../src/connectors/files/file-connector.js';
import { replaceParts, type Parts } from '../../src/connectors/files/folder.js';
import { contentIn, isPartName } from '../../src/connectors/files/part-names.js';
import type { Confirm } from '../../src/connectors/place.js';
import { parseS3Address } from '../../src/connectors/s3/bucket.js';
import { s3Folder } from '../../src/connectors/s3/s3-folder.js';
import type { RunResult } from '../../src/contracts/runs.js';
import type { ConfigLayers, RunKind } from '../../src/contracts/values.js';
import { Output, type Job } from '../../src/outputs/output.js';
import { countReplaced, watch, type Read } from '../../src/outputs/reads.js';
import { Catalog } from '../../src/registry/catalog.js';
import { workFolder } from '../../src/registry/runs.js';
import type { Store } from '../../src/store/store.js';
import type { Control } from './control.js';

const transferNote = z.object({
  /** The machine and home of the command, which alone may fetch the output. */
  owner: z.string(),
  /** Each address in the store, and the path that it stands for. */
  inputs: z.array(z.tuple([z.string(), z.string()])),
  output: z.tuple([z.string(), z.string()]).optional(),
  /** When the files were sent, and what they were then. */
  sentAt: z.string().optional(),
  reads: z.array(z.custom<Read>()).default([]),
});

type TransferNote = z.infer<typeof transferNote>;

interface LocalDataset {
  key: string;
  path: string;
  options?: ReadOptions;
}

const noteKey = (workflowId: string): string => `${workFolder(workflowId)}/transfer.json`;
const ownerOf = (home: Home): string => `${hostname()}:${home.root}`;

/** The file on this machine that a config key names, if it does. Any other bare word is left for the recipe to read. */
async function localDataset(
  store: Store,
  { config, overrides }: ConfigLayers,
  key = '',
): Promise<LocalDataset | undefined> {
  const datasetId = overrides[key] ?? config[key];
  if (typeof datasetId !== 'string' || /^(env:|\s*$|_?<)/.test(datasetId)) return undefined;
  const entry = await new Catalog(store).find(datasetId);
  const path = localPath(entry?.address ?? datasetId);
  if (!path || (!entry && mayBeName(datasetId) && !(await tableFiles(path).catch(() => undefined)))) return undefined;
  return { key, path, options: entry?.options };
}

async function localDatasets(
  store: Store,
  task: RunKind,
  settings: ConfigLayers,
): Promise<{ inputs: LocalDataset[]; output?: LocalDataset }> {
  const taskKey = inputKeyOf(task);
  const inputKeys = [taskKey in { ...settings.config, ...settings.overrides } ? taskKey : 'datasetId'];
  if (task === 'retrain') inputKeys.push(INPUT_KEYS.score);
  const [output, ...inputs] = await Promise.all(
    [outputKeyOf(task), ...inputKeys].map((key) => localDataset(store, settings, key)),
  );
  return { inputs: inputs.filter((input) => input !== undefined), output };
}

/** For a remote run that no command waits for, and so none can carry files for. */
export async function refuseLocalFiles(store: Store, task: RunKind, settings: ConfigLayers): Promise<void> {
  const { inputs, output } = await localDatasets(store, task, settings);
  const local = inputs.at(0) ?? output;
  if (!local) return;
  throw new UsageError(
    `${local.path} is on this machine, where the workers of a detached or scheduled run cannot reach it. ` +
      'Give an s3:// or postgres:// address ("braise datasets export" copies a file there), or wait for the run.',
  );
}

/** The run saves to a copy, so here it takes a job of its own to keep the local output safe. */
function localJob(workflowId: string, { sentAt, reads }: TransferNote): Job {
  const startedAt = sentAt ?? new Date().toISOString();
  return {
    note: () => Promise.resolve({ workflowId, name: workflowId, startedAt, now: startedAt }),
    reads: () => Promise.resolve(reads),
    machine: hostname(),
  };
}

/** Uploads the run's local inputs, and gives settings that name places in the store for them and for a local output. */
export async function sendLocalFiles(
  control: Control,
  task: RunKind,
  settings: ConfigLayers,
  workflowId: string,
): Promise<ConfigLayers> {
  const store = control.store();
  const { inputs, output } = await localDatasets(store, task, settings);
  // They travel as config keys, which hold for both.
  if (new Set(inputs.map(({ options }) => JSON.stringify(options ?? {}))).size > 1) {
    throw new UsageError(
      'The data to train on and the data to score have different read options, which cannot both be sent to other machines. ' +
        'Convert one with "braise datasets export".',
    );
  }
  const folder = `${store.backend.location}/${workFolder(workflowId)}`;
  const overrides = { ...settings.overrides };
  const note: TransferNote = { owner: ownerOf(control.home), inputs: [], sentAt: new Date().toISOString(), reads: [] };
  const scoresOtherData = task === 'retrain' && INPUT_KEYS.score in { ...settings.config, ...settings.overrides };
  const reads = new Map<LocalDataset, Read>();
  for (const input of inputs) {
    const watched = await watch(connect(input.path), { output: () => undefined, mayWriteAnywhere: false });
    const isOnlyTrainedOn = scoresOtherData && input.key !== INPUT_KEYS.score;
    if (watched) reads.set(input, { ...watched, use: isOnlyTrainedOn ? 'training' : 'rows' });
  }
  note.reads = [...reads.values()];
  const target = output && (await Output.open(store, output.path, localJob(workflowId, note)));
  await target?.refuseLoss();
  await target?.checkWritable();
  let outputCopy = output && `${folder}/output/${basename(output.path)}${isFolder(output.path) ? '/' : ''}`;

  for (const [i, input] of inputs.entries()) {
    const files = await tableFiles(input.path);
    const { bucket, key } = parseS3Address(`${folder}/input-${i}`);
    control.emit({ type: 'uploading', path: input.path });
    for (const name of files.names) await bucket.upload(`${key}/${name}`, join(files.folder, name));
    const isOneFile = join(files.folder, files.names[0]) === input.path;
    overrides[input.key] = bucket.address(`${key}/${isOneFile ? files.names[0] : '**'}`);
    note.inputs.push([bucket.address(key), files.folder]);
    for (const [option, value] of Object.entries(input.options ?? {}))
      overrides[READ_KEYS[option as keyof ReadOptions]] = value as string | number | string[];
    // A run that saves over its input's copy refuses what that would lose.
    const read = reads.get(input);
    if (output && target?.place && read?.use === 'rows' && countReplaced(read, target.place) > 0)
      outputCopy = bucket.address(`${key}/${files.names[0]}`).replace(/[^/]*$/, isFolder(output.path) ? '' : '$&');
  }
  if (output && outputCopy) {
    overrides[output.key] = outputCopy;
    note.output = [outputCopy, output.path];
  }
  if (inputs.length > 0 || output) await store.writeDocument(noteKey(workflowId), note);
  return { ...settings, overrides };
}

/** Parts that are here already, and intact, are not fetched. */
async function fetchOutput(address: string, path: string, confirm: Confirm): Promise<void> {
  const { bucket, key } = parseS3Address(address);
  const names = isFolder(path) ? (await s3Folder(bucket, key).list()).filter(isPartName).sort() : [];
  if (isFolder(path) ? names.length === 0 : !(await bucket.head(key)))
    throw new BraiseError(
      `The run wrote nothing to ${address}, which stood for ${path}. Let its saver call dataFrame.write().`,
    );
  const real = await realPath(path);
  if (!isFolder(path)) return replaceFile(real, (draft) => bucket.download(key, draft), { confirm });

  const scratch = await mkdtemp(join(tmpdir(), 'braise-'));
  const write: Parts['write'] = async (due, take) => {
    for (const { index, name } of due) {
      await bucket.download(key + names[index], join(scratch, 'part'));
      await take(name, join(scratch, 'part'));
    }
  };
  try {
    await replaceParts(diskFolder(real), { contents: names.map(contentIn), write }, confirm);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** Downloads a finished run's output if this home asked for it, and gives the result in terms of the local paths. */
export async function fetchLocalFiles(control: Control, result: RunResult): Promise<RunResult> {
  const note = await control.store().readDocument(noteKey(result.workflowId), transferNote);
  if (note?.owner !== ownerOf(control.home)) return result;
  if (note.output && result.status === 'completed') {
    const [address, path] = note.output;
    const target = await Output.open(control.store(), path, localJob(result.workflowId, note));
    await fetchOutput(address, path, (swap) => target.confirm(swap));
  }
  const localized = (text: string): string =>
    [...note.inputs, note.output].reduce((done, pair) => (pair ? done.replaceAll(pair[0], () => pair[1]) : done), text);
  return JSON.parse(JSON.stringify(result), (_, value: unknown) =>
    typeof value === 'string' ? localized(value) : value,
  ) as RunResult;
}
