import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { parse as parseProperties } from 'dot-properties';
import * as z from 'zod';
import { UsageError, messageOf } from '../base/errors.js';
import type { ConfigValues, Task } from '../contracts/values.js';
import { flatten } from './keys.js';

const ADOBE_TASKS: Record<Task, string[]> = { train: ['train'], score: ['score'], features: ['featurePipeline', 'fp'] };

const taskArray = z.array(
  z.object({
    name: z.string(),
    parameters: z.array(z.object({ key: z.string(), value: z.unknown(), secret: z.boolean().optional() })).default([]),
  }),
);
const engineFile = z.object({ artifacts: z.object({ default: z.object({ defaultMLInstanceConfigs: z.unknown() }) }) });

export interface ConfigFile {
  values: ConfigValues;
  secretKeys: string[];
}

async function decode(bytes: Buffer): Promise<string> {
  if (isUtf8(bytes)) return new TextDecoder().decode(bytes);
  const [{ detect }, { default: iconv }] = await Promise.all([import('jschardet'), import('iconv-lite')]);
  // PowerShell writes UTF-16, and Java writes .properties files in Latin-1.
  return iconv.decode(bytes, detect(bytes).encoding === 'UTF-16' ? 'utf-16' : 'latin1');
}

function fromJson(json: unknown, task: Task): ConfigFile {
  const content = engineFile.safeParse(json).data?.artifacts.default.defaultMLInstanceConfigs ?? json;
  if (typeof content !== 'object' || content === null) throw new Error('It must hold an object, or an array of tasks.');
  if (!Array.isArray(content)) return { values: flatten(content), secretKeys: [] };
  const tasks = taskArray.safeParse(content).data;
  if (!tasks)
    throw new Error('Each task in its array must look like {"name": "train", "parameters": [{"key": …, "value": …}]}.');
  const parameters = tasks.filter(({ name }) => ADOBE_TASKS[task].includes(name)).flatMap((entry) => entry.parameters);
  return {
    values: flatten(Object.fromEntries(parameters.map(({ key, value }) => [key, value]))),
    secretKeys: parameters.filter(({ secret }) => secret).map(({ key }) => key),
  };
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's own message quotes the text, which may hold a secret.
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const where = position ? ` near line ${text.slice(0, Number(position)).split('\n').length}` : '';
    throw new Error(`It is not valid JSON${where}. Correct it, or end its name in .properties if it is one.`, {
      cause: error,
    });
  }
}

/** Reads plain JSON, a `.properties` file, or the part of one of Adobe's task arrays that is for `task`. */
export async function readConfigFile(path: string, task: Task): Promise<ConfigFile> {
  try {
    const text = await decode(await readFile(path));
    if (path.toLowerCase().endsWith('.properties')) return { values: flatten(parseProperties(text)), secretKeys: [] };
    return fromJson(parseJson(text), task);
  } catch (error) {
    throw new UsageError(
      `Cannot read the config file ${path}. ${messageOf(error).replace(/^ENOENT.*/, 'There is no such file.')}`,
    );
  }
}
