import { isNumeric, type Field } from '../../data/field.js';
import type { ColumnModel } from '../column-stage.js';
import { Bucketizer } from '../features/buckets.js';
import { DateParts } from '../features/date-parts.js';
import { ImputerModel } from '../features/imputer.js';
import { IndexToString } from '../features/index-to-string.js';
import { NumberParser } from '../features/number-parser.js';
import { OneHotEncoderModel } from '../features/one-hot-encoder.js';
import { PCAModel } from '../features/pca.js';
import { RescalingModel } from '../features/scalers.js';
import { StringIndexerModel } from '../features/string-indexer.js';
import { TargetEncoderModel } from '../features/target-encoder.js';
import { VectorAssembler } from '../features/vector-assembler.js';
import { classValue } from '../supervised.js';
import { LARGEST } from '../linear/design.js';
import { LinearEncoderModel } from '../linear/linear-encoder.js';
import { parsedNumber } from './amounts.js';
import { dateParts } from './dates.js';
import type { Graph } from './graph.js';
import { onnxLinearScores, product } from './linear.js';

/** A column, and the graph's value that holds it. */
export interface Wire {
  field: Field;
  value: string;
}

const range = (length: number): number[] => Array.from({ length }, (_, i) => i);

/** Each row's position among the labels, as a double, or else their number. In text, '' stands for a blank. */
function positionAmong(graph: Graph, { field, value }: Wire, labels: string[]): string {
  const { length } = labels;
  if (length === 0) return graph.op('Mul', [positionAmong(graph, { field, value }, ['0']), 0]);
  if (!isNumeric(field)) {
    const found = graph.op('LabelEncoder', [value], {
      keys_strings: { strings: labels },
      values_int64s: { ints: range(length) },
      default_int64: length,
    });
    return graph.cast(found, 'double');
  }
  const matches = graph.cast(graph.op('Equal', [value, graph.doubles(labels.map(classValue))]), 'double');
  return graph.op('Add', [
    graph.op('MatMul', [
      matches,
      graph.doubles(
        labels.map((_, i) => i - length),
        [length, 1],
      ),
    ]),
    length,
  ]);
}

function withoutInfinities(graph: Graph, value: string): string {
  const belowLargest = graph.where(graph.op('Greater', [value, LARGEST]), LARGEST, value);
  return graph.where(graph.op('Less', [value, -LARGEST]), -LARGEST, belowLargest);
}

function oneHot(graph: Graph, value: string, categories: number, size: number): string {
  const known = graph.cast(graph.op('Equal', [value, graph.doubles(range(Math.min(categories, size)))]), 'double');
  return size > categories ? graph.concat([known, graph.op('Sub', [1, graph.rowSums(known)])]) : known;
}

function bucket(graph: Graph, value: string, splits: number[]): string {
  // The first split is compared as -Infinity, and counted off again, so that there is always one.
  const passed = graph.op('GreaterOrEqual', [value, graph.doubles([-Infinity, ...splits.slice(1, -1)])]);
  return graph.where(
    graph.op('IsNaN', [value]),
    splits.length - 1,
    graph.op('Sub', [graph.rowSums(graph.cast(passed, 'double')), 1]),
  );
}

function targetMean(
  graph: Graph,
  wire: Wire,
  { categories, means, prior }: TargetEncoderModel['params']['tables'][number],
): string {
  const spellsBlank = !isNumeric(wire.field) && !categories.includes('');
  const position = graph.cast(positionAmong(graph, wire, spellsBlank ? [...categories, ''] : categories), 'int64');
  const mean = graph.op('Gather', [
    graph.doubles([...means.subarray(1), ...(spellsBlank ? [means[0]] : []), prior]),
    position,
  ]);
  return isNumeric(wire.field) ? graph.where(graph.op('IsNaN', [wire.value]), means[0], mean) : mean;
}

/** A value for each of the stage's outputs, or undefined where this is no stage that ONNX can express. */
export function featureValues(graph: Graph, stage: ColumnModel, wires: Wire[]): string[] | undefined {
  const each = (convert: (wire: Wire, i: number) => string): string[] => wires.map(convert);
  if (stage instanceof VectorAssembler) return [graph.concat(each(({ value }) => value))];
  if (stage instanceof StringIndexerModel)
    return each((wire, i) => positionAmong(graph, wire, stage.params.labelsArray[i]));
  if (stage instanceof TargetEncoderModel) return each((wire, i) => targetMean(graph, wire, stage.params.tables[i]));
  if (stage instanceof OneHotEncoderModel)
    return each(({ value }, i) => oneHot(graph, value, stage.params.categorySizes[i], stage.sizes[i]));
  if (stage instanceof Bucketizer) return each(({ value }, i) => bucket(graph, value, stage.splitsArray[i]));
  if (stage instanceof LinearEncoderModel)
    return each(({ value }) => onnxLinearScores(graph, withoutInfinities(graph, value), stage.params));
  if (stage instanceof PCAModel) return each(({ value }) => product(graph, value, stage.params.mean, stage.params.pc));
  if (stage instanceof DateParts) return dateParts(graph, wires[0].field, wires[0].value, stage.params.parts);
  if (stage instanceof NumberParser) {
    const parsed = wires.flatMap(({ field, value }) => parsedNumber(graph, field, value, stage.params) ?? []);
    return parsed.length === wires.length ? parsed : undefined;
  }
  if (stage instanceof ImputerModel) {
    const { surrogates, missingValue = NaN } = stage.params;
    return each(({ value }, i) =>
      graph.filled(graph.where(graph.op('Equal', [value, missingValue]), NaN, value), surrogates[i]),
    );
  }
  if (stage instanceof RescalingModel) {
    const { centre = [0], factor, shift = [0] } = stage.rescaling();
    return each(({ value }) =>
      graph.op('Add', [
        graph.op('Mul', [graph.op('Sub', [value, graph.doubles(centre)]), graph.doubles(factor)]),
        graph.doubles(shift),
      ]),
    );
  }
  if (!(stage instanceof IndexToString)) return undefined;
  return each((wire) => {
    const labels = stage.labelsOf(wire.field);
    const position = positionAmong(graph, wire, range(labels.length).map(String));
    return graph.op('Gather', [graph.strings([...labels, '']), graph.cast(position, 'int64')]);
  });
}
