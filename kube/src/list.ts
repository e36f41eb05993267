import type { Client, KubeObject } from './client.ts';

const PAGE_SIZE = 500;

/** Some objects of one kind. */
export interface Collection {
  path: string;
  query?: Record<string, string>;
  /** Leaves out all but `metadata`. */
  metadataOnly?: boolean;
  /** Counts as empty once it has been forbidden for a while, as when its namespace and our Role there are deleted. */
  mayBeLost?: boolean;
}

/** The one Secret of this name, asked for in the only way that a Role with `resourceNames` allows. */
export function namedSecret(namespace: string, name: string): Collection {
  return {
    path: `/api/v1/namespaces/${namespace}/secrets`,
    query: { fieldSelector: `metadata.name=${name}` },
  };
}

export function pathOf({ path, query }: Collection, more: Record<string, string>): string {
  return `${path}?${new URLSearchParams({ ...query, ...more })}`;
}

export function acceptOf({ metadataOnly }: Collection, as: string): string | undefined {
  return metadataOnly ? `application/json;as=${as};g=meta.k8s.io;v=v1` : undefined;
}

interface Page<T> {
  metadata: { resourceVersion: string; continue?: string };
  items: T[] | null;
}

/** Every page of a collection, as of one version. `trim` drops what need not be kept, page by page. */
export async function list<T extends KubeObject>(
  client: Client,
  collection: Collection,
  trim: (object: T) => T = (object) => object,
): Promise<{ items: T[]; resourceVersion: string }> {
  const items: T[] = [];
  const accept = acceptOf(collection, 'PartialObjectMetadataList');
  for (let next: string | undefined; ; ) {
    const path = pathOf(collection, { limit: String(PAGE_SIZE), ...(next && { continue: next }) });
    const page: Page<T> = await client.call('GET', path, { accept });
    items.push(...(page.items ?? []).map(trim));
    next = page.metadata.continue;
    if (!next) return { items, resourceVersion: page.metadata.resourceVersion };
  }
}
