# One model name, shared 90 to 10 between two providers, with a local model behind them.
# Try: turnout explain -f examples/fallback --model chat --consumer search
apiVersion: v1
kind: Secret
metadata:
  name: providers
stringData:
  openai: ${OPENAI_API_KEY:-replace-me}
  groq: ${GROQ_API_KEY:-replace-me}
---
apiVersion: turnout.dev/v1alpha1
kind: LLMBackend
metadata:
  name: openai
spec:
  provider: openai
  auth:
    apiKey:
      secretRef: { name: providers, key: openai }
  limits: { tokensPerMinute: 2000000 }
---
apiVersion: turnout.dev/v1alpha1
kind: LLMBackend
metadata:
  name: groq
spec:
  provider: groq
  auth:
    apiKey:
      secretRef: { name: providers, key: groq }
---
apiVersion: turnout.dev/v1alpha1
kind: LLMBackend
metadata:
  name: local
spec:
  provider: ollama
  url: http://ollama:11434
  healthCheck: { interval: 30s }
---
apiVersion: turnout.dev/v1alpha1
kind: ModelRoute
metadata:
  name: chat
spec:
  targets:
    - { backend: openai, model: gpt-5-mini, weight: 90 }
    - { backend: groq, model: openai/gpt-oss-120b, weight: 10 }
    - { backend: local, model: "gpt-oss:20b", priority: 1 }
  forwardHeaders: ["x-team-*"]
---
apiVersion: turnout.dev/v1alpha1
kind: ModelRoute
metadata:
  name: openai
spec:
  models: ["openai/*"] # "openai/gpt-5" asks OpenAI for "gpt-5"
  targets:
    - { backend: openai, model: "*" }
---
apiVersion: turnout.dev/v1alpha1
kind: Consumer
metadata:
  name: search
spec:
  apiKeys: [] # add the entry that `turnout keygen search` prints
  models: [chat]
  limits: { requestsPerMinute: 600, tokensPerMinute: 100000, concurrency: 20 }
