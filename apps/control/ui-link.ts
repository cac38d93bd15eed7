/** A run's page in the Temporal UI. */
export function runUrl(ui: string, workflowId: string): string {
  return `${ui}/namespaces/default/workflows/${encodeURIComponent(workflowId)}`;
}
