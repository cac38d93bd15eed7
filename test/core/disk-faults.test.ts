// The errors are made by hand, because no permission stops a test that runs as root.
import { expect, test } from 'vitest';
import { describeFailure } from '../../activities/failures.js';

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
