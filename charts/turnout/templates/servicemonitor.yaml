{{- with .Values.serviceMonitor }}
{{- if .enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "turnout.metadata" (list $ "metrics") }}
    {{- with .labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: turnout
      app.kubernetes.io/instance: {{ $.Release.Name | quote }}
  endpoints:
    - port: admin
      interval: {{ .interval }}
      # Or the Prometheus Operator's own `endpoint` label would displace the gateway's.
      honorLabels: true
{{- end }}
{{- end }}
