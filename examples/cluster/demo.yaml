# A backend, a route and a caller, for any one namespace. The chart's notes say how to start the demo model.
apiVersion: turnout.dev/v1alpha1
kind: LLMBackend
metadata:
  name: demo
spec:
  url: http://demo:8081/v1 # the Service "demo" of this namespace
---
apiVersion: turnout.dev/v1alpha1
kind: ModelRoute
metadata:
  name: demo
spec:
  targets:
    - backend: demo
---
apiVersion: turnout.dev/v1alpha1
kind: Consumer
metadata:
  name: demo-app
spec:
  serviceAccounts: [demo-app] # its pods need no key
  limits: { requestsPerMinute: 600 }
