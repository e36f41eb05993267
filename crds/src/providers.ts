export interface Preset {
  /** The default base URL. Servers that people host themselves have none. */
  url?: string;
  /** The value of `gen_ai.provider.name` in traces. */
  telemetryName: string;
  /** False where the API refuses `stream_options`. */
  streamUsage?: boolean;
  /** Request fields through which a caller could pick a model other than the authorized one. */
  modelOverrideFields?: readonly string[];
}

export const PRESETS = {
  'openai-compatible': { telemetryName: 'openai' },
  openai: { url: 'https://api.openai.com/v1', telemetryName: 'openai' },
  ollama: { telemetryName: 'ollama' },
  vllm: { telemetryName: 'vllm' },
  'llama-cpp': { telemetryName: 'llama_cpp' },
  // `models` lists OpenRouter's own fallbacks, and a `preset` may name models too.
  openrouter: {
    url: 'https://openrouter.ai/api/v1',
    telemetryName: 'openrouter',
    modelOverrideFields: ['models', 'preset'],
  },
  deepseek: { url: 'https://api.deepseek.com/v1', telemetryName: 'deepseek' },
  groq: { url: 'https://api.groq.com/openai/v1', telemetryName: 'groq' },
  // Mistral answers 422 to `stream_options`, and puts usage on the last chunk unasked.
  mistral: { url: 'https://api.mistral.ai/v1', telemetryName: 'mistral_ai', streamUsage: false },
  xai: { url: 'https://api.x.ai/v1', telemetryName: 'x_ai' },
} as const satisfies Record<string, Preset>;

export type Provider = keyof typeof PRESETS;

/** Where each operation lives below a base URL, on the gateway and on an OpenAI-compatible backend. */
export const PATHS = {
  chat: '/chat/completions',
  completions: '/completions',
  responses: '/responses',
  embeddings: '/embeddings',
  rerank: '/rerank',
  moderations: '/moderations',
  imageGenerations: '/images/generations',
  imageEdits: '/images/edits',
  imageVariations: '/images/variations',
  speech: '/audio/speech',
  transcriptions: '/audio/transcriptions',
  translations: '/audio/translations',
  models: '/models',
} as const;

export type Operation = keyof typeof PATHS;
