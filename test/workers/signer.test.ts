import { statSync } from 'node:fs';
import { defaultPayloadConverter as converter } from '@temporalio/common';
import { expect, test } from 'vitest';
import { Home } from '../../src/base/home.js';
import { UNSIGNED } from '../../src/contracts/signatures.js';
import { Signer } from '../../workers/signer.js';
import { newProject } from '../support/projects.js';

const newSigner = (project = newProject()) => new Signer(new Home(project.home));
const read = async (signer, payload, place) => converter.fromPayload((await signer.decode([payload], place))[0]);
const INPUT = { recipe: 'sales', config: { a: 1, b: [2] } };
const RUN = { workflowId: 'run' };
const STEP = { ...RUN, activityId: 'load-1' };

test("a worker's payload holds only as it is, where it was sent, and in its own home", async () => {
  const project = newProject();
  const signer = newSigner(project);
  const [payload] = await signer.encode([converter.toPayload({ rows: 1 })], STEP);
  expect(await read(newSigner(project), payload, STEP)).toEqual({ rows: 1 });
  for (const place of [RUN, { ...STEP, activityId: 'load-2' }, { ...STEP, workflowId: 'other' }])
    expect(await read(signer, payload, place)).toEqual(UNSIGNED);
  expect(await read(signer, { ...payload, data: Buffer.from('{"rows":2}') }, STEP)).toEqual(UNSIGNED);
  expect(await read(newSigner(), payload, STEP)).toEqual(UNSIGNED);
  expect(statSync(project.path('.braise/server/signing.key')).mode & 0o077).toBe(0);
});

test('a signed input holds in any order of its keys, but with no change, and never brings a continuation', async () => {
  const signer = newSigner();
  const signed = signer.sign('score', INPUT);
  const seen = (value, place = RUN) => read(signer, converter.toPayload(value), place);
  expect(await seen({ signature: signed.signature, config: { b: [2], a: 1 }, recipe: 'sales' })).toEqual(signed);
  expect(await seen({ ...signed, continued: { state: {} } })).toEqual(signed);
  const changes = [{ config: { a: 2, b: [2] } }, { where: 'true' }, { signature: 'score' }, { signature: 7 }];
  for (const change of [...changes, { signature: signed.signature.replace('score', 'train') }])
    expect(await seen({ ...signed, ...change })).toEqual(UNSIGNED);
  expect(await seen(signed, STEP)).toEqual(UNSIGNED);
});

test('of what is unsigned, only the very payloads that were adopted hold', async () => {
  const signer = newSigner();
  const payload = converter.toPayload({ rows: 1 });
  await signer.adopt([
    { task: 'train', input: INPUT },
    { payload, place: STEP },
  ]);
  expect(await read(signer, converter.toPayload(INPUT), RUN)).toEqual({ ...INPUT, signature: 'train' });
  expect(await read(signer, payload, STEP)).toEqual({ rows: 1 });
  expect(await read(signer, payload, { ...STEP, activityId: '2' })).toEqual(UNSIGNED);
  expect(await read(signer, converter.toPayload({ ...INPUT, name: 'other' }), RUN)).toEqual(UNSIGNED);
});
