{{- if not .Values.redis.externalUrl }}
apiVersion: v1
kind: Service
metadata: {{- include "turnout.metadata" (list . "redis") }}
spec:
  selector: {{- include "turnout.selector" (list . "redis") | nindent 4 }}
  ports:
    - {name: redis, port: 6379, targetPort: redis}
{{- end }}
