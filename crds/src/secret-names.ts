/** The names of the Secrets that a spec refers to, whatever else is wrong with it. */
export function secretNames(spec: unknown): string[] {
  if (typeof spec !== 'object' || spec === null) return [];
  return Object.entries(spec).flatMap(([field, value]) =>
    /secretRef$/i.test(field) && typeof value?.name === 'string' ? [value.name] : secretNames(value),
  );
}
