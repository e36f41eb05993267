/** Whether `text` fits a pattern in which `*` stands for any run of characters. Never backtracks. */
function fits(parts: readonly string[], text: string): boolean {
  const first = parts[0] ?? '';
  const last = parts.at(-1) ?? '';
  if (!text.startsWith(first) || !text.endsWith(last)) return false;
  let at = first.length;
  for (let i = 1; i < parts.length - 1; i++) {
    const part = parts[i] as string;
    const found = text.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return at <= text.length - last.length;
}

const matchesNothing = () => false;

/** A test for "matches any of these patterns". */
export function globMatcher(patterns: readonly string[]): (text: string) => boolean {
  if (patterns.length === 0) return matchesNothing;
  const exact = new Set(patterns.filter((pattern) => !pattern.includes('*')));
  const wild = patterns.filter((pattern) => pattern.includes('*')).map((pattern) => pattern.split('*'));
  return (text) => exact.has(text) || wild.some((parts) => fits(parts, text));
}

/** What the one `*` of `pattern` stands for in `text`: at least one character, or no match. */
export function captureWildcard(pattern: string, text: string): string | undefined {
  const star = pattern.indexOf('*');
  if (star < 0 || text.length < pattern.length) return undefined;
  const suffix = pattern.slice(star + 1);
  if (!text.startsWith(pattern.slice(0, star)) || !text.endsWith(suffix)) return undefined;
  return text.slice(star, text.length - suffix.length);
}

export function fillWildcard(pattern: string, value: string): string {
  return pattern.replace('*', () => value);
}
