# The smallest set-up that works. Retries, a circuit breaker, metrics and trace ids are already on.
# `make run` serves it in front of `turnout demo-backend`. Save a change and it applies at once.
apiVersion: turnout.dev/v1alpha1
kind: LLMBackend
metadata:
  name: demo
spec:
  url: http://127.0.0.1:${TURNOUT_DEMO_PORT:-8081}/v1
---
apiVersion: turnout.dev/v1alpha1
kind: ModelRoute
metadata:
  name: demo # clients ask for the model "demo"
spec:
  targets:
    - backend: demo
