import { create, toBinary, type MessageInitShape } from '@bufbuild/protobuf';
import {
  AttributeProto_AttributeType as AttributeType,
  ModelProtoSchema,
  TensorProto_DataType as DataType,
} from 'onnx-buf';
import type { AttributeProtoSchema, NodeProtoSchema, TensorProtoSchema, ValueInfoProtoSchema } from 'onnx-buf';

type Tensor = MessageInitShape<typeof TensorProtoSchema>;
type Numbers = ArrayLike<number>;

/** The type of a tensor's elements. */
export type ElementType = 'double' | 'string' | 'bool' | 'int64';
/** An operator's attribute. A number is an integer, and `doubles` is a tensor. */
export type Attribute = number | string | { ints: Numbers } | { strings: string[] } | { doubles: Numbers };

const TYPES = { double: DataType.DOUBLE, string: DataType.STRING, bool: DataType.BOOL, int64: DataType.INT64 };
const ML_OPERATORS = ['LabelEncoder', 'TreeEnsembleRegressor'];

const TEXT_OPERATORS = ['RegexFullMatch', 'StringSplit', 'StringConcat'];

const bytesOf = (text: string): Uint8Array<ArrayBuffer> => new TextEncoder().encode(text);
const bigints = (values: Numbers): bigint[] => Array.from(values, (value) => BigInt(value));

function doubleTensor(values: Numbers, shape = [values.length]): Tensor {
  return { dataType: DataType.DOUBLE, dims: bigints(shape), rawData: new Uint8Array(Float64Array.from(values).buffer) };
}

function attributeOf(name: string, value: Attribute): MessageInitShape<typeof AttributeProtoSchema> {
  if (typeof value === 'number') return { name, type: AttributeType.INT, i: BigInt(value) };
  if (typeof value === 'string') return { name, type: AttributeType.STRING, s: bytesOf(value) };
  if ('ints' in value) return { name, type: AttributeType.INTS, ints: bigints(value.ints) };
  if ('strings' in value) return { name, type: AttributeType.STRINGS, strings: value.strings.map(bytesOf) };
  return { name, type: AttributeType.TENSOR, t: doubleTensor(value.doubles) };
}

/** What a learner's `toOnnx` adds its nodes to. Each method gives the name of a new value. */
export interface OnnxGraph {
  /** An operator of opset 17, such as `MatMul`. A number among the inputs stands for a constant. */
  op(opType: string, inputs: (string | number)[], attributes?: Record<string, Attribute>): string;
  /** A constant. The default shape is `[values.length]`. */
  doubles(values: ArrayLike<number>, shape?: number[]): string;
  /** A constant list of 64-bit integers, as for axes and shapes. */
  integers(values: ArrayLike<number>): string;
  /** The same values in another type. */
  cast(value: string, to: ElementType): string;
  /** The value with `fill` in place of each blank. */
  filled(value: string, fill: string | number): string;
  /** @internal */
  flags(values: Uint8Array<ArrayBuffer>, shape: number[]): string;
  /** @internal */
  concat(values: string[]): string;
  /** @internal */
  column(matrix: string, position: number): string;
  /** @internal */
  rowSums(matrix: string): string;
  /** @internal */
  where(condition: string, then: string | number, otherwise: string | number): string;
}

/** Builds an ONNX model. A value is known by its name, and is a matrix with a line for each row. */
export class Graph implements OnnxGraph {
  readonly inputs: { name: string; type: ElementType; width: number }[] = [];
  readonly outputs: Graph['inputs'] = [];
  private readonly nodes: MessageInitShape<typeof NodeProtoSchema>[] = [];
  private readonly constants: Tensor[] = [];
  private names = 0;

  private newName(): string {
    return `braise/${this.names++}`;
  }

  input(name: string, type: ElementType, width: number): string {
    if (!this.inputs.some((input) => input.name === name)) this.inputs.push({ name, type, width });
    return name;
  }

  output(name: string, value: string, type: ElementType): void {
    this.nodes.push({ opType: 'Identity', name: this.newName(), input: [value], output: [name] });
    this.outputs.push({ name, type, width: 1 });
  }

  /** Whether an input or a node has this name. */
  has(value: string): boolean {
    return this.inputs.some(({ name }) => name === value) || this.nodes.some(({ output }) => output?.includes(value));
  }

  private constant(tensor: Tensor): string {
    const name = this.newName();
    this.constants.push({ ...tensor, name });
    return name;
  }

  doubles(values: Numbers, shape?: number[]): string {
    return this.constant(doubleTensor(values, shape));
  }

  integers(values: Numbers): string {
    return this.constant({ dataType: DataType.INT64, dims: bigints([values.length]), int64Data: bigints(values) });
  }

  integer(value: number): string {
    return this.constant({ dataType: DataType.INT64, dims: [], int64Data: [BigInt(value)] });
  }

  flags(values: Uint8Array<ArrayBuffer>, shape: number[]): string {
    return this.constant({ dataType: DataType.BOOL, dims: bigints(shape), rawData: values });
  }

  strings(values: string[]): string {
    return this.constant({
      dataType: DataType.STRING,
      dims: bigints([values.length]),
      stringData: values.map(bytesOf),
    });
  }

  /** A number among the inputs stands for a constant. A runtime's errors quote the `label`. */
  op(opType: string, inputs: (string | number)[], attributes: Record<string, Attribute> = {}, label?: string): string {
    const input = inputs.map((value) => (typeof value === 'number' ? this.doubles([value], []) : value));
    const name = this.newName();
    const attribute = Object.entries(attributes).map(([key, value]) => attributeOf(key, value));
    this.nodes.push({
      opType,
      name: label ? `${name}: ${label}` : name,
      domain: ML_OPERATORS.includes(opType) ? 'ai.onnx.ml' : '',
      input,
      // It also counts the pieces, which must have a name.
      output: opType === 'StringSplit' ? [name, this.newName()] : [name],
      attribute,
    });
    return name;
  }

  cast(value: string, to: ElementType): string {
    return this.op('Cast', [value], { to: TYPES[to] });
  }

  concat(values: string[]): string {
    return values.length === 1 ? values[0] : this.op('Concat', values, { axis: 1 });
  }

  column(matrix: string, position: number): string {
    return this.op('Gather', [matrix, this.integers([position])], { axis: 1 });
  }

  rowSums(matrix: string): string {
    return this.op('ReduceSum', [matrix, this.integers([1])]);
  }

  /** `then` where the condition holds, and else `otherwise`. */
  where(condition: string, then: string | number, otherwise: string | number): string {
    return this.op('Where', [condition, then, otherwise]);
  }

  /** The value with `fill` in place of each blank. */
  filled(value: string, fill: string | number): string {
    return this.where(this.op('IsNaN', [value]), fill, value);
  }

  serialise(name: string): Uint8Array {
    const describe = ({
      name,
      type,
      width,
    }: Graph['inputs'][number]): MessageInitShape<typeof ValueInfoProtoSchema> => {
      const dim = [
        { value: { case: 'dimParam', value: 'rows' } as const },
        { value: { case: 'dimValue', value: BigInt(width) } as const },
      ];
      return { name, type: { value: { case: 'tensorType', value: { elemType: TYPES[type], shape: { dim } } } } };
    };
    const graph = {
      name,
      node: this.nodes,
      initializer: this.constants,
      input: this.inputs.map(describe),
      output: this.outputs.map(describe),
    };
    // Older runtimes can load a graph that reads no text.
    const readsText = this.nodes.some(({ opType }) => TEXT_OPERATORS.some((name) => name === opType));
    const opsetImport = [
      { domain: '', version: readsText ? 20n : 17n },
      { domain: 'ai.onnx.ml', version: 3n },
    ];
    return toBinary(
      ModelProtoSchema,
      create(ModelProtoSchema, { irVersion: readsText ? 9n : 8n, producerName: 'braise', opsetImport, graph }),
    );
  }
}
