import * as z from 'zod';
import type { PlatformDataset } from './catalog.js';
import { Refusal } from './http.js';
import { route, type Platform } from './platform.js';
import { shapeOfXdm, type Shape } from './shape.js';

/** The dataset's schema. A credential may have the right to ingest and lack the one to view schemas, which only warns. */
export async function schemaOf(
  platform: Platform,
  { id: datasetId, schemaRef }: PlatformDataset,
  warn?: (message: string) => void,
): Promise<Shape | undefined> {
  if (!schemaRef?.id) return undefined;
  const container = schemaRef.id.startsWith('https://ns.adobe.com/xdm/') ? 'global' : 'tenant';
  const version = /version=(\d+)/.exec(schemaRef.contentType ?? '')?.[1] ?? '1';
  const headers = { accept: `application/vnd.adobe.xed-full-notext+json; version=${version}` };
  try {
    const path = route`/schemaregistry/${container}/schemas/${schemaRef.id}`;
    return shapeOfXdm(await platform.json(z.looseObject({}), path, { headers }));
  } catch (error) {
    if (!(error instanceof Refusal && [403, 404].includes(error.status))) throw error;
    warn?.(
      `The schema of aep://${datasetId} could not be read (HTTP ${error.status}), so the columns were not checked against it. Give the credential's role the right to view schemas.`,
    );
    return undefined;
  }
}
