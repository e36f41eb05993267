{{- with .Values.httpRoute }}
{{- if .enabled }}
{{- if not .parentRefs }}{{ fail "Set httpRoute.parentRefs to the Gateway that it attaches to." }}{{ end -}}
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {{- include "turnout.metadata" (list $ "gateway") }}
spec:
  parentRefs: {{ toJson .parentRefs }}
  {{- with .hostnames }}
  hostnames: {{ toJson . }}
  {{- end }}
  rules:
    - backendRefs:
        - {name: {{ include "turnout.name" $ }}, port: {{ include "turnout.port" $ }}}
      # None: some implementations would cut a stream after 15 seconds, and routes have their own timeout.
      timeouts: {request: 0s}
{{- end }}
{{- end }}
