// Interactive Query Service: real Postgres, behind a front that insists on TLS and has Adobe's rules for LIMIT.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { TLSSocket } from 'node:tls';
import pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { PASSWORD, startPostgres } from '../postgres.js';
import type { Lake } from './lake.js';

const SSL_REQUEST = 80877103;
const DATABASE = 'prod:all?FLATTEN';
export const QUERY_TOKEN = 'query-token-8d1f0c';

const TYPES = {
  string: 'text',
  number: 'float8',
  long: 'int8',
  int: 'int4',
  short: 'int2',
  byte: 'int2',
  boolean: 'bool',
  date: 'date',
  'date-time': 'timestamp',
};
/** As in Query Service, an array or a map prints as something other than JSON, unless `to_json` is asked for. */
const NESTED = `create type nested as (json text);
  create function to_json(value nested) returns text language sql as 'select value.json'`;

function leavesOf(field, path = []) {
  if (!field.properties) return [{ path, type: TYPES[field['meta:xdmType']] ?? 'nested' }];
  return Object.entries(field.properties).flatMap(([name, inner]) => leavesOf(inner, [...path, name]));
}

function queryMessage(text: string) {
  const message = Buffer.from(`Q....${text}\0`);
  message.writeInt32BE(message.length - 1, 1);
  return message;
}

export async function startQueryService(lake: Lake, settings, organization: string) {
  const postgres = await startPostgres();
  await postgres.query(`create role "${organization}" superuser login password '${QUERY_TOKEN}'`);
  await postgres.query(`create database "${DATABASE}"`);
  await postgres.query(`alter database "${DATABASE}" set datestyle = ISO`);
  async function connected() {
    const client = new pg.Client({
      host: '127.0.0.1',
      port: postgres.port,
      user: 'ann',
      password: PASSWORD,
      database: DATABASE,
    });
    await client.connect();
    return client;
  }
  const first = await connected();
  await first.query(NESTED).finally(() => first.end());
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -subj /CN=stand-in -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', request.split(' '), { cwd: lake.folder, stdio: 'pipe' });
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => readFileSync(join(lake.folder, name)));

  const statements: string[] = [];
  const capped = (text: string) => {
    statements.push(text);
    const uncapped = / LIMIT 0$/.test(text);
    if (!uncapped && / LIMIT \d+$/.test(text)) return text;
    return text.replace(/ LIMIT 0$/, '') + (uncapped && !settings.alwaysCaps ? '' : ' LIMIT 50000');
  };
  const front = createServer((socket) => {
    socket.on('error', () => undefined);
    socket.once('data', (hello) => {
      if (hello.readInt32BE(4) !== SSL_REQUEST) return socket.destroy();
      socket.write('S');
      const [client, server] = [
        new TLSSocket(socket, { isServer: true, key, cert }),
        connect(postgres.port, '127.0.0.1'),
      ];
      for (const [end, other] of [
        [client, server],
        [server, client],
      ])
        end.on('error', () => undefined).on('close', () => other.destroy());
      // Each of the client's messages is small, and it waits for the answer, so they arrive one by one.
      client.on('data', (message) => {
        // Postgres offers no channel binding on a plain connection, so the login passes through as it is.
        server.write(
          message[0] === 0x51 ? queryMessage(capped(message.toString('utf8', 5, message.length - 1))) : message,
        );
      });
      server.pipe(client);
    });
  }).listen(0, '127.0.0.1');
  await once(front, 'listening');

  return {
    statements,
    certificate: join(lake.folder, 'cert.pem'),
    connection: {
      host: '127.0.0.1',
      port: front.address().port,
      username: organization,
      token: QUERY_TOKEN,
      dbName: 'prod:all',
    },

    /** Makes a dataset's present rows its table, with the fields of objects as dotted columns. */
    async publish(datasetId: string) {
      const leaves = leavesOf(await lake.observableSchema(datasetId));
      const selection = leaves.map(({ path, type }) => {
        const value = path.map((name) => `"${name}"`).join('.');
        return type === 'nested'
          ? `case when r.${value} is not null then '("' || replace(to_json(r.${value}), '"', '""') || '")' end`
          : `r.${value}`;
      });
      const [flat, csv] = [`select ${selection.join()} from ${lake.scan(datasetId)} r`, join(lake.folder, 'table.csv')];
      const columns = leaves.map(({ path, type }) => `"${path.join('.')}" ${type}`);
      await lake.sql(`copy (${flat}) to '${csv}' (header false)`);
      const client = await connected();
      const { table } = lake.datasets.get(datasetId);
      await client.query(`drop table if exists ${table}; create table ${table} (${columns.join()})`);
      await pipeline(createReadStream(csv), client.query(copyStreams.from(`copy ${table} from stdin (format csv)`)));
      await client.end();
    },

    async stop() {
      front.close();
      await postgres.stop();
    },
  };
}
