/** Writes all that is derived from the schemas. With `--check`, fails instead if any of it is out of date. */
import { readFileSync, writeFileSync } from 'node:fs';
import { fieldReference } from '../crds/src/generate/field-reference.ts';

const GENERATED_PART = /(?<=<!-- generated: make generate -->\n).*?(?=<!-- end -->)/s;

const files = new Map<string, string>();
for (const kind of ['LLMBackend', 'ModelRoute', 'Consumer'] as const) {
  const page = `docs/${kind.toLowerCase()}.md`;
  files.set(
    page,
    readFileSync(page, 'utf8').replace(GENERATED_PART, () => `${fieldReference(kind)}\n`),
  );
}

for (const [file, content] of files) {
  if (!process.argv.includes('--check')) {
    writeFileSync(file, content);
  } else if (readFileSync(file, 'utf8') !== content) {
    console.error(`${file} is out of date. Run: make generate`);
    process.exitCode = 1;
  }
}
