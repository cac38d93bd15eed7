import { expect, test } from 'vitest';
import { classMeant } from '../../../src/monitor/targets.js';

test('a label means a class only where it can mean no other', () => {
  expect(classMeant('YES', ['no', 'yes'])).toBe('yes');
  expect(classMeant('1', ['false', 'true'])).toBe('true');
  expect(classMeant('2.0', ['1', '2', '3'])).toBe('2');
  expect(classMeant('Aa', ['aa', 'AA'])).toBeUndefined();
  expect(classMeant('true', ['0', '1', '2'])).toBeUndefined();
});
