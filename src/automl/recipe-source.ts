import { compareText } from '../base/text.js';
import type { ConfigValues } from '../contracts/values.js';
import { kindOf, type Field } from '../data/field.js';
import type { TablePlan } from './plan.js';
import type { LabelParser } from '../ml/features/spellings.js';
import type { StageSpec } from './stage-specs.js';

// Writes a plan out as a recipe. Column names are anyone's text, so they appear only as escaped literals.

const WIDTH = 120;

function quote(text: string): string {
  const escaped = JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'");
  // Bundling rewrites these words wherever they stand.
  return `'${escaped.replace(/__(?=dirname|filename)/g, '_\\x5f').replaceAll('import.meta', 'import\\x2emeta')}'`;
}

export function code(value: unknown, indent: string, room = WIDTH - indent.length): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value !== 'object' || value === null) return String(value);
  const items = Object.entries(value).map(([key, item]) => {
    const head = Array.isArray(value) ? '' : `${/^[a-z]\w*$/i.test(key) ? key : quote(key)}: `;
    return head + code(item, `${indent}  `, WIDTH - indent.length - head.length - 3);
  });
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  const line = Array.isArray(value) ? `[${items.join(', ')}]` : `{ ${items.join(', ')} }`;
  return line.length <= room && !line.includes('\n')
    ? line
    : `${open}\n${items.map((item) => `${indent}  ${item},\n`).join('')}${indent}${close}`;
}

const comment = (text: string, indent = ''): string => `${indent}// ${text.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, ' ')}\n`;

function stageSource({ type, params, comment: why }: StageSpec): string {
  const indent = ' '.repeat(8);
  return `${why ? comment(why, indent) : ''}${indent}new ${type}(${code(params, indent, WIDTH - indent.length - type.length - 7)}),\n`;
}

export function recipeSource(
  name: string,
  config: ConfigValues,
  { label, parser }: { label: Field; parser?: LabelParser },
  { stages, notes, warnings }: Pick<TablePlan, 'stages' | 'notes'> & { warnings: string[] },
): string {
  const isText = kindOf(label) === 'text' && !parser;
  const parsed = parser
    ? `new NumberParser(${code(parser, '      ')})\n      .transform(data)\n      .drop(${quote(parser.inputCol)})` +
      `\n      .withColumnRenamed(${quote(parser.outputCol)}, ${quote(parser.inputCol)})\n      `
    : 'data';
  const labelled = isText
    ? `data.filter(sql\`\${sql.column(${quote(label.name)})}::VARCHAR <> ''\`)`
    : `${parsed}.dropNulls(${quote(label.name)})`;
  const imports = [
    ...new Set([
      'Pipeline',
      'defineRecipe',
      ...(isText ? ['sql'] : []),
      ...(parser ? ['NumberParser'] : []),
      ...stages.map(({ type }) => type),
    ]),
  ].sort(compareText);
  const oneLine = `import { ${imports.join(', ')} } from 'braise';`;
  return `${[...notes, ...warnings.map((warning) => `Warning: ${warning}`)].map((line) => comment(line)).join('')}${
    oneLine.length <= WIDTH ? oneLine : `import {\n${imports.map((name) => `  ${name},\n`).join('')}} from 'braise';`
  }

export default defineRecipe({
  name: ${quote(name)},
  config: ${code(config, '  ', WIDTH - 11)},
  transformer: {
    // Rows without a label are not trained on, but they are scored.
    train: { transform: (config, data) => ${labelled} },
  },
  pipeline: {
    apply: () =>
      new Pipeline([
${stages.map(stageSource).join('')}      ]),
  },
});
`;
}
