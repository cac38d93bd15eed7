import { findTemporalBinary } from '../../workers/temporal-binary.js';

/** Fetches the server before any test's clock runs. */
export default async function setup() {
  await findTemporalBinary(console.log);
  // Or the AWS SDK would ask the network for credentials that a test leaves out.
  process.env.AWS_EC2_METADATA_DISABLED = 'true';
  // The tests stay on loopback, and each of their thousands of processes would parse these certificates.
  delete process.env.NODE_EXTRA_CA_CERTS;
}
