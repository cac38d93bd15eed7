// The errors are made by hand, because no permission stops a test that runs as root.
import { expect, test } from 'vitest';
import { describeFailure } from '../../../activities/failures.js';
import { explainDiskFault } from '../../../src/base/disk-faults.js';

const failure = (fields) => describeFailure(Object.assign(new Error('cause'), fields));

test.each([
  ['EACCES', /closed to this user \(cause\)\. Change its permissions/],
  ['EROFS', /read-only .*use another folder/],
  ['EDQUOT', /The disk is full \(cause\)\. Free some space/],
])('%s from a file comes with a remedy, and is not retried', (code, remedy) => {
  expect(failure({ code, path: 'out.csv' })).toMatchObject({ message: expect.stringMatching(remedy), permanent: true });
});

test("a socket's EACCES is no fault of the disk", () => {
  expect(failure({ code: 'EACCES' })).toMatchObject({ message: expect.stringMatching(/^cause/), permanent: false });
});

test('a full disk is explained once, however often the message is passed on', () => {
  const { message } = failure({ code: 'ENOSPC', message: 'ENOSPC: no space left on device, write' });
  expect(message).toMatch(/^The disk is full \(ENOSPC/);
  expect(explainDiskFault(new Error(message), message)).toBe(message);
});
