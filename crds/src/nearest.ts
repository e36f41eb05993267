import { distance } from 'fastest-levenshtein';

/** The candidate that `name` most plausibly is a slip for, if any is close enough. */
export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  const typed = name.toLowerCase();
  let best: string | undefined;
  let bestDistance = Number.POSITIVE_INFINITY;
  for (const candidate of candidates) {
    const meant = candidate.toLowerCase();
    const edits = distance(typed, meant);
    const shorter = Math.min(typed.length, meant.length);
    const isPart = shorter >= 3 && (meant.includes(typed) || typed.includes(meant));
    if ((isPart || edits <= Math.max(2, shorter / 3)) && edits < bestDistance) {
      best = candidate;
      bestDistance = edits;
    }
  }
  return best;
}

/** A sentence to append to a complaint about `name`: the nearest candidate, else the first few. */
export function suggest(name: string, candidates: readonly string[]): string {
  const meant = nearest(name, candidates);
  if (meant) return ` Did you mean "${meant}"?`;
  if (candidates.length === 0) return '';
  return ` Known: ${candidates.slice(0, 16).join(', ')}${candidates.length > 16 ? ', ...' : '.'}`;
}
