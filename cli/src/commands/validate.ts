import { loadValid } from '../manifests/load.ts';

export async function validate({ file }: { file: string[] }): Promise<void> {
  const { backends, routes, consumers } = (await loadValid(file)).config;
  const count = ({ length }: unknown[], noun: string) => `${length} ${noun}${length === 1 ? '' : 's'}`;
  console.log(
    `Valid: ${count(backends, 'backend')}, ${count(routes, 'route')}, ${count(consumers, 'consumer')}.`,
  );
}
