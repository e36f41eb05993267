{{- if not (or .Values.redis.externalUrl .Values.redis.existingSecret) }}
{{- $existing := lookup "v1" "Secret" .Release.Namespace (printf "%s-redis" (include "turnout.name" .)) -}}
apiVersion: v1
kind: Secret
metadata: {{- include "turnout.metadata" (list . "redis") }}
data:
  password: {{ dig "data" "password" (randAlphaNum 40 | b64enc) $existing }}
{{- end }}
