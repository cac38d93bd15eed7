import * as ort from 'onnxruntime-web';

ort.env.wasm.numThreads = 1;

/** What ONNX Runtime gives for the rows. `graph` has the model's `inputs`, and gives its bytes. */
export async function runOnnx(graph, rows) {
  const runtime = await ort.InferenceSession.create(graph.serialise('test'));
  const tensor = (name, type) =>
    type === 'string'
      ? new ort.Tensor(
          'string',
          rows.map((row) => row[name] ?? ''),
          [rows.length, 1],
        )
      : new ort.Tensor(
          'float64',
          Float64Array.from(rows, (row) => row[name] ?? NaN),
          [rows.length, 1],
        );
  const results = await runtime.run(
    Object.fromEntries(graph.inputs.map(({ name, type }) => [name, tensor(name, type)])),
  );
  await runtime.release();
  const valueOf = ({ type, data }, i) => (type === 'bool' ? Boolean(data[i]) : data[i]);
  return rows.map((_, i) =>
    Object.fromEntries(Object.entries(results).map(([name, values]) => [name, valueOf(values, i)])),
  );
}
