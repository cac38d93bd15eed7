import { Endianness } from 'apache-arrow/fb/endianness';
import { Footer } from 'apache-arrow/fb/footer';
import { Schema } from 'apache-arrow/fb/schema';
import { Builder } from 'flatbuffers';
import { expect, test } from 'vitest';
import { useReading } from '../../support/reading.js';

const { parse } = useReading();

test('a big-endian Arrow file is refused, since its numbers would be read backwards', async () => {
  const builder = new Builder();
  Schema.startSchema(builder);
  Schema.addEndianness(builder, Endianness.Big);
  const schema = Schema.endSchema(builder);
  Footer.startFooter(builder);
  Footer.addSchema(builder, schema);
  builder.finish(Footer.endFooter(builder));
  const footer = builder.asUint8Array();
  const length = Buffer.alloc(4);
  length.writeInt32LE(footer.length);
  const content = Buffer.concat([Buffer.from('ARROW1\0\0'), footer, length, Buffer.from('ARROW1')]);
  await expect(parse(content, {}, 'arrow')).rejects.toThrow('It is big-endian');
});
