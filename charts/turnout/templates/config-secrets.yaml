{{- /* The operator fills these. They have no `data` here, so no upgrade or rollback resets it. */}}
{{- range include "turnout.configSecrets" . | fromJsonArray }}
---
apiVersion: v1
kind: Secret
metadata:
  name: {{ . }}
  namespace: {{ $.Release.Namespace }}
  labels: {{- include "turnout.labels" (list $ "config") | nindent 4 }}
{{- end }}
