type Content = string | { text?: string }[] | null;

export interface Message {
  role?: string;
  content?: Content;
}

/** The fields that the demo reads. A request that has them in another shape gets a 400. */
export interface DemoRequest {
  model?: string;
  stream?: boolean;
  stream_options?: { include_usage?: boolean };
  max_tokens?: number;
  max_completion_tokens?: number;
  max_output_tokens?: number;
  messages?: Message[];
  tools?: { function?: { name: string } }[];
  tool_choice?: unknown;
  prompt?: string;
  input?: string | (string | Message)[];
  encoding_format?: string;
  query?: string;
  documents?: string[];
  file?: File;
}

export type Answer =
  { json: object; status?: number } | { bytes: Buffer; contentType: string } | { events: string[] };

/** The demo's tokens are words, each with the space before it. */
export function tokenize(text: string): string[] {
  return text.match(/\s*\S+/g) ?? [];
}

export function textOf(item: string | Message): string {
  const content = typeof item === 'string' ? item : (item.content ?? '');
  return typeof content === 'string' ? content : content.map((part) => part.text ?? '').join(' ');
}

export function inputsOf({ input = [] }: DemoRequest): string[] {
  return [input].flat().map(textOf);
}
