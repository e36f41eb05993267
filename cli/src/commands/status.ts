import { OWN_KINDS } from '@turnout/crds';
import { ApiError, Client, fromKubeconfig, hasStatus, list } from '@turnout/kube';
import { collectionPath, type Resource } from '@turnout/operator';

export interface StatusFlags {
  namespace?: string;
  allNamespaces?: boolean;
  kubeconfig?: string;
  context?: string;
}

export async function status({ namespace: given, allNamespaces, ...where }: StatusFlags): Promise<void> {
  const connection = await fromKubeconfig(where);
  const client = new Client(connection);
  const namespace = allNamespaces ? undefined : (given ?? client.namespace);
  const lists = await Promise.all(
    OWN_KINDS.map((kind) => list<Resource>(client, { path: collectionPath(kind, namespace) })),
  ).catch((error) => {
    if (hasStatus(error, 404))
      throw new Error('Turnout is not installed in this cluster: its CRDs are missing.');
    throw error instanceof ApiError
      ? error
      : new Error(`The cluster at ${connection.server} cannot be reached: ${error.message || error.code}`);
  });

  const resources = lists.flatMap(({ items }) => items);
  if (resources.length === 0) {
    console.log(
      `There are no Turnout resources in ${namespace ? `namespace "${namespace}". Try -A` : 'this cluster'}.`,
    );
    return;
  }
  const rows = resources.map((resource) => {
    const { namespace = '', name } = resource.metadata;
    const { state, message } = judge(resource);
    return { cells: [namespace, resource.kind, name, state], message };
  });
  const header = ['NAMESPACE', 'KIND', 'NAME', 'STATE'];
  const widths = header.map((title, i) =>
    rows.reduce((most, { cells }) => Math.max(most, cells[i]?.length ?? 0), title.length),
  );
  const line = (cells: string[]) =>
    cells
      .map((cell, i) => cell.padEnd(widths[i] ?? 0))
      .join('  ')
      .trimEnd();

  console.log(line(header));
  // A message may quote a spec, and must not be able to steer the terminal.
  for (const { cells, message } of rows)
    console.log(line(cells) + (message ? `\n    ${message.replace(/\p{Cc}/gu, ' ')}` : ''));
  const troubled = rows.filter(({ message }) => message).length;
  console.log(
    troubled > 0 ? `\n${troubled} of ${rows.length} need attention.` : `\nAll ${rows.length} are working.`,
  );
  if (troubled > 0) process.exitCode = 1;
}

function judge({ metadata, status }: Resource): { state: string; message?: string } {
  if (!status || status.observedGeneration !== metadata.generation) {
    return {
      state: 'Waiting',
      message:
        'The operator has not seen this version. If that lasts, check that it runs and watches this namespace.',
    };
  }
  const failed = ['Ready', 'Available']
    .map((type) => status.conditions?.find((condition) => condition.type === type))
    .find((condition) => condition && condition.status !== 'True');
  return failed ? { state: failed.reason, message: failed.message } : { state: 'Ready' };
}
